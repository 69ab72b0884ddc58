"""One stream's teaching: a method for each verb, and what the daemon is told after it."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import BACKGROUND
from livedetect.dictionary.kit import PLAYING, TAKE, Snapshot, Values
from livedetect.dictionary.slots import GAP, known_spelling
from livedetect.ipc.messages import Correction, Hits, KitState, Marks, Progress, SnapshotNews, Take, Teaching
from livedetect.kits import corrections, snapshots
from livedetect.kits.keeper import Keeper
from livedetect.kits.learner import Learner
from livedetect.kits.marks import marks_of
from livedetect.kits.opening import Opened, changed_notice, opened
from livedetect.kits.protocol import Learned, Opening, Order
from livedetect.kits.recorder import Recorder
from livedetect.kits.unsaved import SOUNDS, in_effect
from livedetect.kits.verbs import PLAYING_LABEL, REORDERING, VERBS, label_in_words
from livedetect.kits.versions import Version
from livedetect.learning.command import with_preset
from livedetect.learning.examples.stored import without_spans

log = logging.getLogger("livedetect")


class StreamTeacher:
    """Carries out one stream's orders. `later` takes a function from any thread, and has the teacher's call it.

    A stream starts with its home kit, which holds the snapshots. `keeper` has the kit that is heard.
    """

    def __init__(
        self, opening: Opening, tell: Callable[[Any], None], later: Callable[[Callable[[], None]], None]
    ) -> None:
        self._opening = opening
        self._stream = opening.stream
        self._tell = tell
        self._keepers: dict[str, Keeper] = {}
        self._number = -1  # of the order that is being carried out
        self._home = self.keeper = self._open(opening.start)
        for name in opening.resumes:
            self.keeper = self._keeper_of(name)
        self.recorder = Recorder(self._stream, tell)
        self.learner = Learner(self._stream, tell, later, self.settle)
        self._told: Learned | None = None if opening.resumes else self._listening()
        self._state: KitState | None = None
        self._marks: Marks | None = None
        self._title = ""  # of the snapshot that was last stored or recalled
        if self.keeper.entries.open_take:
            self.recorder.resume(self.keeper)
        if opening.resumes:
            self._tell(
                Teaching(self._stream, "ready", "", 0, "Teaching was interrupted, and has gone on. Nothing is lost.")
            )
        if self._home.now.kit.snapshots != self._home.saved.kit.snapshots:
            self._home.write_snapshots()

    def _open(self, start: Opened) -> Keeper:
        keeper = self._keepers[start.place.name] = Keeper(start, self._opening)
        keeper.order = self._number
        return keeper

    def _keeper_of(self, name: str) -> Keeper:
        return self._keepers.get(name) or self._open(opened(self._opening.place_for(name)))

    @property
    def progress(self) -> Progress:
        return self.learner.rehearsal.progress._replace(stream=self._stream)

    def hear(self, piece: Take) -> None:
        self.recorder.hear(self.keeper, piece)

    def obey(self, order: Order) -> None:
        """Carry out an order, unless a teacher that has crashed had done so."""
        verb = VERBS[order.verb]
        is_done = any(keeper.entries.order == order.number for keeper in self._keepers.values())
        remark = None
        try:
            if verb.chooses_kit or not is_done:
                for keeper in self._keepers.values():
                    keeper.order = order.number
                self._number = order.number
                if verb.ends_take:
                    self.recorder.stop(self.keeper)
                remark = getattr(self, f"_{order.verb}")(*order.arguments)
        finally:
            self.settle(verb.learns, remark or "")

    def settle(self, may_learn: bool = True, remark: str = "") -> None:
        """Learn what has changed, and tell the daemon. `remark` says what has just been done."""
        try:
            news = self.learner.catch_up(self.keeper, may_learn, remark)
            self._announce()
            if news:
                self._tell(news)
        finally:
            self._announce()
            self.learner.answer_saves()

    def prepare_a_recall(self) -> bool:
        """Learn what one snapshot would bring, so that recalling it is instant. Returns False if none is left."""
        return not self.recorder.take and self.learner.prepare_one(self.keeper, self._snapshots_of(self.keeper))

    def close(self) -> None:
        self.recorder.close()
        self.learner.rehearsal.cancel()
        for keeper in self._keepers.values():
            keeper.close()

    # What the daemon is told.

    def _listening(self) -> Learned:
        now = self.keeper.now
        heard = self.keeper.heard
        return Learned(self._stream, self.keeper.name, now.heard_slots, heard.main, heard.stand_in, now.values, False)

    def _announce(self) -> None:
        listening = self._listening()
        if listening != self._told and self.keeper.result is self.keeper.heard:
            is_new = self._told is None or listening._replace(values={}) != self._told._replace(values={})
            self._tell(listening._replace(is_new=is_new))
            self._told = listening
        state = self._kit_state()
        if state != self._state:
            self._tell(state)
            self._state = state
        now = self.keeper.now
        present = marks_of(self._stream, self.keeper.name, now.kit, now.heard_slots)
        if present != self._marks:
            self._tell(present)
            self._marks = present
        hits = self.recorder.hits
        if hits.is_news or hits.examples not in (None, self.keeper.now.kit.examples):
            self._hits()

    def _kit_state(self) -> KitState:
        keeper = self.keeper
        others = [other for other in self._keepers.values() if other is not keeper]
        undo = self._next_to("undo").entries.undo
        redo = self._next_to("redo").entries.redo
        return KitState(
            self._stream,
            unsaved=keeper.unsaved(),
            unsaved_kits=[other.name for other in others if other.unsaved()],
            kits=(*(other.name for other in others), keeper.name),
            snapshots={snapshot.program: snapshot.title for snapshot in self._home.now.kit.snapshots},
            program=self._present_program(),
            leftovers=keeper.offer,
            left_out=keeper.now.kit.left_out,
            preset=keeper.preset,
            undo=undo[-1].title if undo else "",
            redo=redo[-1].title if redo else "",
        )

    def _snapshots_of(self, keeper: Keeper) -> list[Snapshot]:
        name = "" if keeper is self._home else keeper.name
        return [snapshot for snapshot in self._home.now.kit.snapshots if snapshot.name in (name, keeper.name)]

    def _present_program(self) -> int:
        """Return the number of the snapshot that was last stored or recalled, for as long as it is what is heard."""
        now = self.keeper.now
        dictionary = self.keeper.heard.whole
        for snapshot in self._snapshots_of(self.keeper):
            if snapshot.title == self._title:
                then = snapshots.recalled(snapshot, now)
                is_set_alike = in_effect(then.values, now, dictionary) == in_effect(now.values, now, dictionary)
                return snapshot.program if then.labels == now.labels and is_set_alike else 0
        return 0

    def _next_to(self, action: str) -> Keeper:
        """Return whose step Undo or Redo takes. It is the home kit's if that is a later change of the snapshots."""
        home_steps = getattr(self._home.entries, action)
        steps = getattr(self.keeper.entries, action)
        if not home_steps or not home_steps[-1].changes_snapshots:
            return self.keeper
        if not steps:
            return self._home
        is_later = home_steps[-1].order > steps[-1].order
        return self._home if is_later == (action == "undo") else self.keeper

    def _known(self, label: str, purpose: str, choices: tuple[str, ...]) -> str:
        label = known_spelling(label, choices)
        if label not in choices or label == GAP:
            named = [choice for choice in choices if choice not in (GAP, BACKGROUND)]
            raise UserError(f"There is no label '{label}' to {purpose}. {suggestion(label, named)}")
        return label

    # The verbs. One may return a sentence that says what it did.

    def _set(self, values: Values) -> None:
        self.keeper.set(values)

    def _start(self, label: str) -> None:
        label = known_spelling(self.keeper.spelled(label), [BACKGROUND, *self.keeper.now.slots])
        self.recorder.start(self.keeper, TAKE, label)

    def _background(self) -> None:
        self._start(BACKGROUND)

    def _play(self) -> None:
        self.recorder.start(self.keeper, PLAYING, PLAYING_LABEL)

    def _stop(self) -> None:
        """Do nothing more: every verb that ends a take has done so before its method is called."""

    def _hits(self) -> None:
        keeper = self.keeper
        hits = self.recorder.hits
        hits.update(keeper.now.kit.examples, keeper.kind or "hits")
        self._tell(Hits(self._stream, hits.listed(keeper.on_disk), hits.alike))

    def _delete(self, key: str) -> str:
        now = self.keeper.now
        self.recorder.hits.update(now.kit.examples, self.keeper.kind or "hits")
        example, stretch, label = self.recorder.hits.find(key)
        place = now.kit.examples.index(example)
        rest = [without_spans(example, [stretch])] if stretch else []
        version = now.with_kit(examples=(*now.kit.examples[:place], *rest, *now.kit.examples[place + 1 :]))
        remark = f"Deleted a hit of {label_in_words(label)}."
        if label in now.kit.labels - version.kit.labels and self.keeper.kind != "notes":
            version = self._forgotten(label, version)
            remark = f"That was the last hit of {label}, so its pad has gone. Undo brings it back."
        self.keeper.change(f"deleting a hit of {label_in_words(label)}", version)
        return remark

    def _correct(self, correction: Correction) -> str:
        return corrections.mark(self.keeper, correction)

    def _titles_using(self, label: str) -> list[str]:
        now = self.keeper.now
        found = self._snapshots_of(self.keeper)
        return [snapshot.title for snapshot in found if label in snapshots.present_names(snapshot, now).values()]

    def _forgotten(self, label: str, version: Version) -> Version:
        """Return a version without a sound. One that a snapshot has is only left out, and keeps its index."""
        if not self._titles_using(label):
            return version.without([label])
        kit = version.with_heard([label]).kit
        return version.with_kit(left_out=(*kit.left_out, label), forgotten=(*kit.forgotten, label))

    def _forget(self, label: str) -> str:
        label = self._known(label, "forget", (BACKGROUND, *self.keeper.now.slots))
        titles = self._titles_using(label)
        self.keeper.change(f"forgetting {label_in_words(label)}", self._forgotten(label, self.keeper.now))
        if titles:
            return f"Forgot {label}. It stays in the file, because the snapshot '{titles[0]}' has it."
        return f"Forgot {label_in_words(label)}."

    def _restore(self, label: str) -> str:
        now = self.keeper.now
        label = self._known(label, "bring back", now.kit.left_out)
        if label not in now.kit.labels and self.keeper.kind != "notes":
            raise UserError(f"No hit of {label} is left. Record it again, or recall a snapshot that has it.")
        self.keeper.change(f"bringing back {label}", snapshots.brought_back(label, now))
        return f"Brought back {label}."

    def _rename(self, old: str, new: str) -> str:
        now = self.keeper.now
        old = self._known(old, "rename", now.labels)
        if known_spelling(new, [BACKGROUND, *now.slots]) in {BACKGROUND, *now.slots} - {old}:
            raise UserError(f"There is a sound named '{new}' already. Choose another name.")
        new = self.keeper.spelled(new)
        self.keeper.heard.renamed({old: new})  # raises for a tracker that depends on its labels' pitches
        self.keeper.change(f"renaming {old} to {new}", now.renamed({old: new}))
        return f"Renamed {old} to {new}."

    def _undo(self) -> str:
        return f"Undid {self._next_to('undo').undo()}."

    def _redo(self) -> str:
        return f"Redid {self._next_to('redo').redo()}."

    def _preset(self, preset: str) -> None:
        now = self.keeper.now
        kit = with_preset(now.kit, "" if preset == "auto" else preset)
        self.keeper.change("the change of what these sounds are", replace(now, kit=kit))
        self.keeper.results.forget(self.keeper.now)  # also the same preset learns them anew

    def _recover(self) -> str:
        offer = self.keeper.offer
        self.keeper.recover(open_takes=True)
        return f"Brought back what was not saved: {offer}." if offer else ""

    def _resume(self) -> None:
        """Recover for `teach`, which does not ask. A take that was broken off stays only as its plain copy."""
        self.keeper.recover(open_takes=False)

    def _discard(self) -> None:
        self.keeper.discard()

    def _save(self, copy: Path | None = None) -> None:
        self.learner.save(self.keeper, self._number, copy, self._announce)

    def _store(self, title: str, program: int) -> str:
        result = self.learner.learn(self.keeper)
        if not self.keeper.now.labels:
            raise UserError("There is nothing to store yet. Teach a sound first.")
        name = "" if self.keeper is self._home else self.keeper.name  # a copy of the home kit has another name
        snapshot = snapshots.snapshot_of(self.keeper.now, result, title, program, name)
        others = [other for other in self._home.now.kit.snapshots if other.program != program]
        is_replacing = len(others) < len(self._home.now.kit.snapshots)
        self._home.change(f"storing '{title}'", self._home.now.with_kit(snapshots=(*others, snapshot)))
        self._title = title
        self._tell(SnapshotNews(self._stream, "stored", title, program))
        return f"Stored '{title}' anew. Undo brings the earlier one back." if is_replacing else f"Stored '{title}'."

    def _erase(self, title: str, program: int) -> str:
        others = tuple(other for other in self._home.now.kit.snapshots if other.program != program)
        self._home.change(f"erasing '{title}'", self._home.now.with_kit(snapshots=others))
        self._tell(SnapshotNews(self._stream, "erased", title, program))
        return f"Erased '{title}'."

    def _swap(self, first: int, second: int) -> None:
        """Let two program numbers change places. The kit may have a snapshot for only one of them."""
        numbers = {first: second, second: first}
        now = self._home.now
        moved = tuple(replace(each, program=numbers.get(each.program, each.program)) for each in now.kit.snapshots)
        self._home.change(REORDERING, now.with_kit(snapshots=moved))

    def _recall(self, title: str, program: int) -> str:
        """Recall a snapshot. One of another kit switches to that, so that a Save cannot put it over this one."""
        snapshot = next((each for each in self._home.now.kit.snapshots if each.program == program), None)
        if not snapshot:
            raise UserError(f"The snapshot '{title}' could not be stored, or read. Store it again.")
        keeper = self._home
        if snapshot.name in self._keepers or (snapshot.name and self._opening.place_for(snapshot.name).dictionary):
            keeper = self._keeper_of(snapshot.name)
        version = self.learner.recalled(keeper, snapshot)
        keeper.change(f"recalling '{title}'", version)
        self.keeper = keeper
        self._title = snapshot.title
        self.learner.learn(keeper)
        self._announce()
        self._tell(SnapshotNews(self._stream, "recalled", title, program))
        return f"Recalled '{title}'."

    def _switch(self, name: str) -> str:
        """Listen with another kit. The one that is left keeps what is unsaved in it."""
        keeper = self._keeper_of(name)
        if keeper.heard.main:  # it may have to fetch something, which can fail
            keeper.heard.main.tracker.equipped()
        if keeper.file.has_changed:
            keeper = self._read_again(keeper, opened(keeper.start.place))
        elif keeper is self.keeper:
            keeper.set(dict.fromkeys(keeper.now.values) | keeper.saved.values)
        self.keeper = keeper
        return f"Switched to {name}."

    def _reload(self, opening: Opening) -> None:
        """Go back to the home kit. What was taught stays, and the settings are those that a restart would bring."""
        self._opening = opening
        start = opened(opening.start.place)
        home = self._keepers.get(start.place.name)
        if home and (start.path, start.place.dictionary) != (home.start.path, home.start.place.dictionary):
            self._keepers.pop(home.name).close()
            home = None
        if not home:
            home = self._open(start)
        elif home.file.has_changed or (
            start.path != start.place.dictionary and start.stands_for != home.start.stands_for
        ):
            home = self._read_again(home, start)
        home.reconfigure(opening, start.values(opening.given))
        self._home = self.keeper = home

    def _read_again(self, old: Keeper, start: Opened) -> Keeper:
        """Return a keeper of the file as another program has written it, unless that would lose unsaved sounds."""
        if SOUNDS in old.unsaved() or self.learner.is_saving:
            log.warning("Another program has changed %s. It was not read, since sounds are unsaved here.", start.path)
            return old
        old.close(keeps_journal=False)
        keeper = self._open(start)
        keeper.remember("reading the kit again", old.now)
        if old is self._home:
            self._home = keeper
        self._tell(changed_notice(start, " Undo brings back the sounds that you had."))
        return keeper
