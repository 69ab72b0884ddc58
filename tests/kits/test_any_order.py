"""Whatever was answered is never lost, and no index moves: any verbs, with any process killed at any step."""

import itertools
import random
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import pytest
from kit_rig import Killed, Rig, hits

from livedetect import Dictionary
from livedetect.dictionary.slots import slots_of
from livedetect.ipc.messages import Hits
from livedetect.kits.protocol import Done

TOYS = ("bell", "block", "drum", "shaker")
NAMES = (*TOYS, "tom", "rim", "egg")
VERBS = "record record delete forget rename restore undo undo redo mute gain room preset"
VERBS += " store store recall recall erase save copy switch restart"


class Sound(NamedTuple):
    name: str
    index: int
    hits: int
    state: str = "heard"  # or left out, or forgotten


@dataclass
class Kit:
    """The model. Sounds go by a number that nothing changes."""

    sounds: dict
    muted: frozenset = frozenset()
    gain: int = 0
    undo: list = field(default_factory=list)
    redo: list = field(default_factory=list)

    def named(self, name):
        return next((number for number, sound in self.sounds.items() if sound.name == name), None)

    def those(self, *states):
        return [number for number, sound in self.sounds.items() if sound.state in states]

    def slots(self):
        heard = {self.sounds[number].index: self.sounds[number].name for number in self.those("heard")}
        return tuple(heard.get(index, "-") for index in range(max(heard) + 1))


class Session:
    def __init__(self, seed, monkeypatch):
        self.rng, self.numbers = random.Random(seed), itertools.count(len(TOYS))
        self.kits = {
            name: Kit({number: Sound(toy, number, 5) for number, toy in enumerate(TOYS)}) for name in ("kit", "other")
        }
        self.name, self.snapshots, self.steps = "kit", {}, itertools.count()
        self.rig, self.fuse = Rig("kit.ldict", dictionaries="."), 0
        rename = Path.replace

        def rename_and_die(path, target):
            self.burn()
            rename(path, target)
            self.burn()

        monkeypatch.setattr(Path, "replace", rename_and_die)

    def burn(self):
        """The teacher dies just before or after one of its files takes its place."""
        self.fuse -= 1
        if self.fuse == 0:
            raise Killed

    @property
    def kit(self):
        return self.kits[self.name]

    def tell(self, *command):
        """One time in three, the teacher is killed on the way, or before it has said that it is done."""
        rig, how = self.rig, self.rng.randrange(6)
        self.fuse = self.rng.randint(1, 6) if how == 0 else 0
        tell = rig.process._tell

        def tell_or_die(message):
            if how == 1 and isinstance(message, Done):
                raise Killed
            tell(message)

        rig.process._tell = tell_or_die
        try:
            rig.tell(*command)
            rig.process._tell, self.fuse = tell, 0
        except Killed:
            rig.kill_teacher()

    def step(self, sounds=None, **values):
        """Undo takes back only what a step has changed."""
        kit = self.kit
        after = {"sounds": kit.sounds | (sounds or {}), "muted": kit.muted, "gain": kit.gain} | values
        after["sounds"] = {number: sound for number, sound in after["sounds"].items() if sound}
        before = {key: getattr(kit, key) for key in after}
        if before != after or (sounds is None and not values):
            kit.undo.append((next(self.steps), before, after))
            kit.redo = []
            self.go(before, after)

    def go(self, before, after):
        kit = self.kit
        if "snapshots" in after:
            self.snapshots = after["snapshots"]
            return
        kit.sounds = after["sounds"]
        kit.muted = kit.muted - (before["muted"] - after["muted"]) | (after["muted"] - before["muted"])
        kit.gain = kit.gain if before["gain"] == after["gain"] else after["gain"]

    def set_snapshots(self, snapshots):
        home = self.kits["kit"]
        home.undo.append((next(self.steps), {"snapshots": self.snapshots}, {"snapshots": snapshots}))
        home.redo, self.snapshots = [], snapshots

    def drop(self, number, hits_left):
        """A sound that a snapshot has is only left out."""
        kit = self.kit
        if any(name == self.name and number in sounds for name, sounds, *_ in self.snapshots.values()):
            self.step({number: kit.sounds[number]._replace(state="forgotten", hits=hits_left)})
        else:
            self.step({number: None}, muted=kit.muted - {number})

    def do(self, verb):
        rng, kit = self.rng, self.kit
        number, title = rng.choice(kit.those("heard")), rng.choice("ab")
        sound, free = kit.sounds[number], [name for name in NAMES if kit.named(name) is None]
        if verb == "record":
            self.record(rng.choice([sound.name for sound in kit.sounds.values() if sound.state != "forgotten"] + free))
        elif verb == "delete" and sound.hits > 1:
            self.tell("teach/delete", rng.choice(self.rig.hits(sound.name)).key)
            self.step({number: sound._replace(hits=sound.hits - 1)})
        elif verb == "forget" and len(kit.those("heard")) > 1:
            self.tell("teach/forget", sound.name)
            self.drop(number, sound.hits)
        elif verb == "rename" and free:
            self.tell("teach/rename", sound.name, free[0])
            self.step({number: sound._replace(name=free[0])})
        elif verb == "restore" and kit.those("left out", "forgotten"):
            number = rng.choice(kit.those("left out", "forgotten"))
            self.tell("teach/restore", kit.sounds[number].name)
            self.step({number: kit.sounds[number]._replace(state="heard")})
        elif verb in ("undo", "redo"):
            self.tell(f"teach/{verb}")
            self.take_step(verb)
        elif verb == "mute":
            self.tell("mute", sound.name, int(number not in kit.muted))
            kit.muted ^= {number}
        elif verb == "gain":
            kit.gain = next(self.steps) % 50 + 1
            self.tell("gain", kit.gain)
        elif verb == "room":
            self.rig.play("_background", *hits("shaker", 1, next(self.steps)))
            self.tell("teach/stop")
            self.step()
        elif verb == "preset":
            self.tell("teach/preset", "drums")
        elif verb == "store":
            self.do("gain")  # so that it differs from the one that it replaces
            self.tell("store", title)
            self.set_snapshots(self.snapshots | {title: (self.name, kit.those("heard"), kit.muted, kit.gain)})
        elif verb == "erase" and title in self.snapshots:
            self.tell("erase", title)
            self.set_snapshots({other: kept for other, kept in self.snapshots.items() if other != title})
        elif verb == "recall" and title in self.snapshots:
            self.recall(title)
        elif verb == "save":
            self.tell("teach/save")
            assert slots_of(Dictionary.load(f"{self.name}.ldict")) == kit.slots()
        elif verb == "copy":
            self.tell("teach/save", "taken")
            assert kit.slots() in [slots_of(Dictionary.load(path)) for path in Path().glob("taken-*.ldict")]
        elif verb == "switch":
            self.name = "other" if self.name == "kit" else "kit"
            self.tell("dictionary", self.name)
        elif verb == "restart":
            self.restart()

    def record(self, name):
        kit, number = self.kit, self.kit.named(name)
        self.rig.play(name, *hits(TOYS[NAMES.index(name) % 4], 2, next(self.steps)))
        self.tell("teach/stop")
        if number is not None:
            self.step({number: kit.sounds[number]._replace(hits=kit.sounds[number].hits + 2, state="heard")})
            return
        index = self.rig.labels.index(name)  # any that is free will do
        assert index not in [sound.index for sound in kit.sounds.values()]
        self.step({next(self.numbers): Sound(name, index, 2)})

    def take_step(self, verb):
        home, kit = self.kits["kit"], self.kit
        steps, at_home = getattr(kit, verb), getattr(home, verb)
        if (
            at_home
            and "snapshots" in at_home[-1][1]
            and (not steps or (at_home[-1][0] > steps[-1][0]) == (verb == "undo"))
        ):
            kit, steps = home, at_home
        if steps:
            step = steps.pop()
            (kit.redo if verb == "undo" else kit.undo).append(step)
            self.go(*(step[:0:-1] if verb == "undo" else step[1:]))

    def recall(self, title):
        name, numbers, muted, gain = self.snapshots[title]
        if not set(numbers) <= set(self.kits[name].sounds):  # Undo has taken one out: other tests have that
            return
        self.tell("recall", title)
        self.name = name
        sounds = {
            number: sound._replace(state="heard" if number in numbers else sound.state.replace("heard", "left out"))
            for number, sound in self.kit.sounds.items()
        }
        self.step(sounds, muted=self.kit.muted - set(numbers) | (muted & set(numbers)), gain=gain)

    def restart(self):
        """The daemon is killed, or stops. All that it had answered can be brought back."""
        self.rig.drop_teacher() if self.rng.random() < 0.7 else self.rig.__exit__()
        self.rig = Rig("kit.ldict", dictionaries=".")
        for self.name in ("other", "kit"):
            self.rig.tell("dictionary", self.name)
            self.tell("teach/recover")
            self.check("recover")
        for name, kit in self.kits.items():  # Undo of a recovery has a test of its own
            self.kits[name] = replace(kit, undo=[], redo=[])
        self.rig.tell("teach/hits")
        for keeper in self.rig.teacher._keepers.values():
            keeper.entries.undo.clear()
            keeper._write_journal()

    def check(self, verb):
        rig, kit = self.rig, self.kit
        rig.tell("teach/hits")
        listed = [hit.label for hit in rig.all(Hits)[-1].hits]
        setup, heard = rig.stream.setup, kit.those("heard")
        assert (setup.name, setup.labels) == (self.name, kit.slots()), verb
        assert {name: listed.count(name) for name in listed} == {s.name: s.hits for s in kit.sounds.values()}, verb
        assert set(rig.heard_with.labels) == {kit.sounds[number].name for number in heard}, verb
        assert setup.muted == {kit.sounds[number].name for number in kit.muted if number in heard}, verb
        assert setup.settings.gain_db == kit.gain and set(rig.state.snapshots.values()) == set(self.snapshots), verb


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))])
def test_any_order_of_verbs_and_kills_leaves_what_a_simple_model_says(seed, kit, learned, in_tmp_path, monkeypatch):
    for name in ("other", "taken"):
        learned.save(f"{name}.ldict")
    taken = Path("taken.ldict").read_bytes()
    session = Session(seed, monkeypatch)
    for verb in session.rng.choices(VERBS.split(), k=50):
        session.do(verb)
        session.check(verb)
    session.do("restart")
    session.rig.__exit__()
    assert Path("taken.ldict").read_bytes() == taken
