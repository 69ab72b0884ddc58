"""Records takes, counts their hits as they come, and says what is doubtful about them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, folded, pitch_of, spell
from livedetect.dictionary.kit import PLAYING, StoredExample
from livedetect.ipc.messages import Advice, Command, Take, Teaching
from livedetect.kits.hits import HitList, Sounds
from livedetect.kits.keeper import Keeper
from livedetect.kits.takes import LONGEST_SECONDS, OpenTake
from livedetect.kits.verbs import label_in_words
from livedetect.learning.examples.preset_choice import choose_preset
from livedetect.learning.examples.sources import SourceFile
from livedetect.learning.examples.stored import without_spans

COUNT_SECONDS = 0.2  # between two counts of a take's hits,
COUNT_SHARE = 0.02  # or this share of its length, since each reads all of it
NOTHING_HEARD = "Nothing stood out from the room. Check the channel and the gain."
ONLY_TALK = "That sounded like talk, so it was left out. If it is the sound that you mean, record it once more."


class Recorder:
    """Records one stream's takes, each into the kit that it was begun in."""

    def __init__(self, stream: str, tell: Callable[[Any], None]) -> None:
        self.hits = HitList()
        self.take: OpenTake | None = None
        self._stream = stream
        self._tell = tell
        self._count_due = 0.0  # seconds into the take
        self._said = 0, False  # its count, and whether it had clipped
        self._taken_for_talk = ""

    def _say(self, state: str, take: OpenTake, hits: int = 0, remark: str = "") -> None:
        if take.clipped and not remark:
            remark = "clipping"
        self._tell(Teaching(self._stream, state, take.label, hits, remark))

    def start(self, keeper: Keeper, kind: str, label: str) -> None:
        keeper.begin_take(kind, label, keeper.copies.new_name(kind, label))
        self.resume(keeper)

    def resume(self, keeper: Keeper) -> None:
        """Record the take that is open in the journal from its beginning. After a crash, its audio is sent again."""
        kind, label, name = keeper.entries.open_take
        keeper.copies.set_aside(name)
        self.take = OpenTake(kind, label, keeper.copies.folder, name)
        self._count_due = COUNT_SECONDS
        self._said = 0, False
        self._say("recording", self.take)

    def hear(self, keeper: Keeper, piece: Take) -> None:
        take = self.take
        if take is None or folded(take.label) != folded(piece.label):
            return
        try:
            take.add(piece.samples, piece.rate)
        except UserError:
            self._tell(Command(self._stream, "teach/stop"))
            raise
        if take.seconds < self._count_due:
            return
        self._count_due = take.seconds + max(COUNT_SECONDS, COUNT_SHARE * take.seconds)
        count = _count(take, *self._sounds(keeper, take))
        if self._said != (count, take.clipped):
            self._said = count, take.clipped
            self._say("recording", take, count)
        if take.seconds > LONGEST_SECONDS:
            self._tell(Command(self._stream, "teach/stop"))

    def _sounds(self, keeper: Keeper, take: OpenTake) -> tuple[Sounds, list[int]]:
        """Return a take's sounds, and which are talk. A voice may be an everyday sound, so only hits have any."""
        kind = _kind_of(take.label, keeper)
        has_none = take.label == BACKGROUND or take.kind == PLAYING
        sounds = Sounds(take.samples[:0] if has_none else take.samples, max(take.rate, 1), kind)
        among_hits = kind == "hits" and keeper.kind in ("", "hits") and take.label != self._taken_for_talk
        return sounds, sounds.talk() if among_hits else []

    def stop(self, keeper: Keeper) -> None:
        """Add the take to the kit, if it holds anything."""
        take = self.take
        if take is None:
            return
        self.take = None
        take.close()
        sounds, talk = self._sounds(keeper, take)
        if not keeper.chosen_kind and len(sounds.spans) - len(talk) < 2:
            talk = []  # the voice is what is being taught
        hits = _count(take, sounds, talk)
        self._taken_for_talk = take.label if talk and not hits else ""
        is_empty = not take.seconds or not (hits or take.label == BACKGROUND or take.kind == PLAYING)
        if is_empty or talk:
            keeper.copies.set_aside(take.name)
        if is_empty:
            keeper.end_take()
            self._say("empty", take, 0, ONLY_TALK if talk else NOTHING_HEARD)
            return
        example = without_spans(take.example(), [sounds.stretch(i) for i in talk]) if talk else take.example()
        example = _add(example, sounds, keeper)
        take.label = example.label
        self._advise(example, sounds, len(talk), keeper)
        self._say("taken", take, hits)

    def _advise(self, example: StoredExample, sounds: Sounds, talk: int, keeper: Keeper) -> None:
        label = example.label
        kind = _kind_of(label, keeper)
        self.hits.update(keeper.now.kit.examples, keeper.kind or kind)
        advice = []
        if talk:
            advice.append(("talk", f"Left out {talk} sound(s) of talk."))
        played = sounds.other_note(label) if kind == "notes" else ""
        if played:
            advice.append(("note", f"That sounded like {played}, not {label}."))
        for about, text in (*advice, *self.hits.doubts(example)):
            self._tell(Advice(self._stream, label, about, text))

    def close(self) -> None:
        if self.take:
            self.take.close()


def _count(take: OpenTake, sounds: Sounds, talk: list[int]) -> int:
    return int(take.seconds) if take.kind == PLAYING else len(sounds.spans) - len(talk)


def _kind_of(label: str, keeper: Keeper) -> str:
    """Return the kind of sounds to cut a take into. Where nothing has settled that, a note's name does."""
    if keeper.chosen_kind:
        return keeper.chosen_kind
    return "notes" if pitch_of(label) is not None and keeper.kind in ("", "notes") else "hits"


def _add(example: StoredExample, sounds: Sounds, keeper: Keeper) -> StoredExample:
    """End the take with its example. A name such as b2 is a note's only among notes, or if it sounds like that note."""
    label = example.label
    preset = keeper.now.kit.preset
    if pitch_of(label) is not None and label not in keeper.now.slots:
        if keeper.kind == "notes" or (not keeper.kind and (label == spell(label) or sounds.could_be(label))):
            example = replace(example, label=spell(label))
        elif not keeper.chosen_kind:  # by the names alone, notes would be chosen
            examples = (*keeper.now.kit.examples, example)
            files = [SourceFile.of(each) for each in examples if each.labels]
            preset = choose_preset([file._replace(label=f"sound {file.label}") for file in files])
    version = keeper.with_added([example]).with_kit(preset=preset)
    keeper.end_take(f"the take of {label_in_words(example.label)}", version)
    return example
