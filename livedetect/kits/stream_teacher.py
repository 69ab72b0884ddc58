"""One stream's teaching. Each order makes a new version of a kit, and the daemon is then told to listen with that."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError, explanation, suggestion
from livedetect.core.labels import BACKGROUND
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import CORRECTION, PLAYING, TAKE, Example, Values
from livedetect.dictionary.slots import known_spelling
from livedetect.ipc.messages import Excerpt, Hits, Progress, Snapshot, Teaching
from livedetect.kits.keeper import Keeper
from livedetect.kits.kit_file import as_copy, write_whole
from livedetect.kits.opening import Opened, opened
from livedetect.kits.places import Place
from livedetect.kits.protocol import PLAYING_LABEL, Kept, Learned, Opening, Order, Written
from livedetect.kits.recorder import Recorder
from livedetect.kits.rehearsal import Rehearsal, Result
from livedetect.kits.unsaved import described_leftovers
from livedetect.kits.versions import Version
from livedetect.learning.command import with_preset
from livedetect.learning.examples.preset_choice import PURPOSES
from livedetect.learning.examples.stored import encoded, without_spans

ADVICE = ("Adapted", "Confuses", "Left out", "Record next")


class StreamTeacher:
    """One thread calls it. `later` takes a function from any thread, and has that one call it."""

    def __init__(
        self, opening: Opening, tell: Callable[[Any], None], later: Callable[[Callable[[], None]], None]
    ) -> None:
        self._opening, self._stream, self._tell = opening, opening.stream, tell
        self._keepers: dict[str, Keeper] = {}
        self._home = self.keeper = self._keeper_for(opened(opening.start.place) if opening.is_again else opening.start)
        self.recorder, self.rehearsal = Recorder(self._stream, tell, self._kinds), Rehearsal(later, self._rehearsed)
        self.may_learn = True
        """While the kernels are being compiled, takes are recorded and counted, and later learned together."""
        self._saves: list[tuple[int, Keeper, Path | None]] = []  # that wait for the rehearsal
        self._heard: Any = None if opening.is_again else self._listening()
        self._kept: Kept | None = None
        self._request, self._told_values = -1, dict[str, Any]()
        self._set(opening.values)
        if opening.is_again:
            self.keeper.recover(broken_off=False)
        elif self.keeper.now.kit.unfinished:
            self._saves.append((-1, self.keeper, None))

    def _keeper_for(self, start: Opened) -> Keeper:
        keeper = self._keepers[start.place.name] = Keeper(start, self._opening.given)
        if not start.dictionary:
            keeper.saved = keeper.now = replace(keeper.now, kit=replace(keeper.now.kit, preset=self._opening.preset))
        return keeper

    @property
    def progress(self) -> Progress:
        return self.rehearsal.progress._replace(stream=self._stream)

    def _say(self, state: str, remark: str = "") -> None:
        self._tell(Teaching(self._stream, state, "", 0, remark))

    def _kinds(self) -> tuple[str, str]:
        now = self.keeper.now
        kind = latest.settings.sounds if (latest := now.stand_in or now.main) else ""
        chosen = kind if now.kit.base else load_preset(now.kit.preset).sounds if now.kit.preset else ""
        return chosen, chosen or kind

    def obey(self, order: Order) -> None:
        try:
            if order.verb not in ("set", "hits", "correct", "store", "erase"):
                self.recorder.stop(self.keeper)
            self._request = order.number
            getattr(self, f"_{order.verb}")(*order.arguments)
        finally:
            self.settle(may_learn=order.verb not in ("set", "hits"))

    def settle(self, may_learn: bool = True) -> None:
        """Learns what has changed, and tells the daemon."""
        keeper, was_stale = self.keeper, self.keeper.now.is_stale and may_learn and self.may_learn
        try:
            if was_stale:
                self._learn()
        finally:
            self._announce()
            now = keeper.now
            if self.rehearsal.lesson != now.lesson or not now.kit.unfinished:
                self.rehearsal.cancel()
                if now.kit.unfinished and not now.is_stale and may_learn and self.may_learn:
                    self.rehearsal.start(now, self._changes())
            if not self.rehearsal.lesson or keeper.saved.lesson != now.lesson:
                self._end_saves(lambda request: request >= 0 or self.may_learn)
        if was_stale:
            self._say("learning" if now.kit.unfinished else "ready", self._choice())

    def _learn(self) -> None:
        keeper = self.keeper
        if keeper.now.is_stale:
            keeper.change(keeper.now.learned_at_once(self._changes(), keeper.earlier_slots), is_step=False)

    def _changes(self) -> Values:
        return {"effort": self._opening.effort} | {
            k: v for k, v in self.keeper.now.values.items() if k == "tuning_hz" and v
        }

    def _choice(self) -> str:
        now = self.keeper.now
        was_chosen = now.preset in PURPOSES and not now.kit.preset
        return f"Learned as {PURPOSES[now.preset]} (the preset '{now.preset}')." if was_chosen else ""

    def _listening(self) -> tuple[str, tuple[str, ...], Dictionary | None, Dictionary | None]:
        now = self.keeper.now
        return self.keeper.start.place.name, now.slots, now.main, now.stand_in

    def _announce(self) -> None:
        keeper, now, listening = self.keeper, self.keeper.now, self._listening()
        if not now.is_stale and (listening != self._heard or now.values != self._told_values):
            self._tell(Learned(self._stream, *listening, now.values, listening != self._heard))
            self._heard, self._told_values = listening, now.values
        titles = {own.program: own.title for own in self._home.snapshots}
        offer = described_leftovers(keeper.start.path)
        kept = Kept(self._stream, keeper.has_changes or bool(keeper.waiting), keeper.saved.values, titles, offer)
        if self._kept != kept:
            self._kept = kept
            self._tell(kept)
        if self.recorder.hits.examples not in (None, now.kit.examples) or self.recorder.hits.is_news:
            self._hits()

    def _rehearsed(self, result: Result) -> None:
        keeper, (dictionary, lines) = self.keeper, result
        if dictionary:
            keeper.change(keeper.now.rehearsed(dictionary), is_step=False)
        elif playing := [own for own in keeper.now.kit.examples if own.kind == PLAYING][-1:]:
            keeper.change(
                keeper.now.with_examples([own for own in keeper.now.kit.examples if own != playing[0]]), False
            )
            self._say("failed", f"The playing was left out. {lines[0]}")  # or it would fail every later learning too
            self._learn()
        else:
            keeper.change(replace(keeper.now, kit=replace(keeper.now.kit, unfinished=False)), is_step=False)
            self._say("failed", f"Learning failed, and the quick result stays in use: {lines[0]}")
        self._announce()
        if dictionary:
            self._say(
                "ready", " ".join(filter(None, [self._choice(), *(own for own in lines if own.startswith(ADVICE))]))
            )
        if self._saves:  # they are of this very lesson
            saves, self._saves, saved = self._saves, [], keeper.saved
            examples = tuple(
                own for own in saved.kit.examples if own.kind == CORRECTION or own in keeper.now.kit.examples
            )
            final = replace(keeper.now, kit=replace(keeper.now.kit, examples=examples), values=saved.values)
            for request, _, named in saves:
                self._write(request, final, named, backup=False)
        self.settle()

    def _write(self, request: int, version: Version, named: Path | None, backup: bool = True) -> None:
        try:
            path = self.keeper.save(version, backup)
            if named and named != path:
                write_whole(named, as_copy(self.keeper.whole(version)), backup)
        except Exception as error:
            self._tell(Written(self._stream, request, None, problem=explanation(error)))
            return
        self._saves += [(request, self.keeper, named)] * version.kit.unfinished
        self._tell(Written(self._stream, request, named or path, more=version.kit.unfinished))

    def _end_saves(self, chosen: Callable[[int], bool]) -> None:
        """Nothing better will be written for these. The next start rehearses again."""
        for request, keeper, named in (own for own in self._saves if chosen(own[0])):
            self._tell(Written(self._stream, request, named or keeper.file.path))
        self._saves = [own for own in self._saves if not chosen(own[0])]

    def close(self) -> None:
        self.recorder.close()
        self.rehearsal.cancel()
        for keeper in self._keepers.values():
            keeper.close()

    # The orders, by their verbs.

    def _set(self, values: Values) -> None:
        self.keeper.now = replace(self.keeper.now, values=self.keeper.now.values | values)
        self._told_values = self.keeper.now.values

    def _start(self, label: str) -> None:
        self.recorder.start(self.keeper, TAKE, known_spelling(label, [BACKGROUND, *self.keeper.now.slots]))

    def _background(self) -> None:
        self._start(BACKGROUND)

    def _play(self) -> None:
        self.recorder.start(self.keeper, PLAYING, PLAYING_LABEL)

    def _stop(self) -> None:
        pass

    def _hits(self) -> None:
        keeper, hits = self.keeper, self.recorder.hits
        hits.update(keeper.now.kit.examples, self._kinds()[1] or "hits")
        self._tell(Hits(self._stream, hits.listed(keeper.on_disk), hits.alike, keeper.now.kit.preset))

    def _delete(self, key: str) -> None:
        now = self.keeper.now
        self.recorder.hits.update(now.kit.examples, self._kinds()[1] or "hits")
        example, stretch = self.recorder.hits.find(key)
        rest = [without_spans(example, [stretch])] if stretch else []
        self.keeper.change(
            now.with_examples([new for own in now.kit.examples for new in (rest if own == example else [own])])
        )

    def _correct(self, label: str, excerpt: Excerpt) -> None:
        name = self.keeper.copies.new_name(CORRECTION, label)
        self.keeper.add([Example(encoded(excerpt.samples, excerpt.rate), label, CORRECTION, name, time.time())])
        self._announce()
        self._say("ready", f"Added {'a sound to ignore' if label == BACKGROUND else f'an example of {label}'}.")

    def _known(self, label: str, purpose: str, *more: str) -> str:
        labels = self.keeper.now.labels
        if (label := known_spelling(label, [*more, *labels])) not in (*labels, *more):
            raise UserError(f"There is no label '{label}' to {purpose}. {suggestion(label, labels)}")
        return label

    def _forget(self, label: str) -> None:
        self.keeper.change(self.keeper.now.without(self._known(label, "forget", BACKGROUND)))

    def _rename(self, old: str, new: str) -> None:
        old, now = self._known(old, "rename"), self.keeper.now
        if known_spelling(new, [BACKGROUND, *now.labels]) in {BACKGROUND, *now.labels} - {old}:
            raise UserError(f"There is a sound named '{new}' already. Choose another name.")
        self.keeper.change(now.renamed(old, new))

    def _undo(self) -> None:
        self.keeper.undo()

    def _preset(self, preset: str) -> None:
        now = self.keeper.now
        kit = with_preset(now.kit, "" if preset == "auto" else preset)
        self.keeper.change(replace(now, kit=kit, main=None, stand_in=None, is_stale=True))

    def _recover(self) -> None:
        self.keeper.recover()

    def _resume(self) -> None:
        """For `teach`, which does not ask: a take that was broken off stays only as its plain copy."""
        self.keeper.recover(broken_off=False)

    def _discard(self) -> None:
        self.keeper.discard()

    def _save(self, named: Path | None = None) -> None:
        try:
            self.keeper.take_in()
            self._learn()
        except Exception as error:
            self._tell(Written(self._stream, self._request, None, problem=explanation(error)))
            return
        self._announce()
        self._end_saves(lambda request: self.keeper.saved.lesson != self.keeper.now.lesson)
        self._write(self._request, self.keeper.now, named)

    def _store(self, title: str, program: int) -> None:
        self._learn()
        if not self.keeper.now.labels:
            raise UserError("There is nothing to store yet. Teach a sound first.")
        name = "" if self.keeper is self._home else self.keeper.start.place.name  # a copy has another name
        self._home.set_snapshot(program, self.keeper.snapshot(title, program, name))
        self._tell(Snapshot(self._stream, "stored", title, program))

    def _erase(self, title: str, program: int) -> None:
        self._home.set_snapshot(program, None)
        self._tell(Snapshot(self._stream, "erased", title, program))

    def _recall(self, title: str, program: int, place_for: Callable[[str], Place]) -> None:
        """A snapshot of another dictionary goes into that one's kit, so that a Save cannot put it over this one."""
        if not (snapshot := next((own for own in self._home.snapshots if own.program == program), None)):
            raise UserError(f"The snapshot '{title}' could not be stored, or read. Store it again.")
        keeper = self._keepers.get(snapshot.name, self._home)
        if snapshot.name not in ("", *self._keepers) and (place := place_for(snapshot.name)).dictionary:
            keeper = self._keeper_for(opened(place))
        keeper.recall(snapshot)
        self.keeper = keeper
        self._learn()
        self._announce()
        self._tell(Snapshot(self._stream, "recalled", title, program))

    def _switch(self, place: Place) -> None:
        """A kit that is left keeps what is unsaved in it."""
        keeper = self._keepers.get(place.name)
        if not keeper or (keeper.file.has_changed and not keeper.has_changes):
            keeper = self._reopened(keeper, opened(place))
        elif keeper is self.keeper:
            keeper.now = replace(keeper.now, values=keeper.saved.values)
        self.keeper = keeper

    def _reload(self, opening: Opening) -> None:
        """What was taught stays, and the settings are those that a restart would bring."""
        self._opening, home, start = opening, self._home, opened(opening.start.place)
        if (start.path, start.place.dictionary) != (home.start.path, home.start.place.dictionary) or not (
            home.has_changes or self._saves
        ):
            self._reopened(home, start)
        self._home = self.keeper = self._keepers[start.place.name]
        values, self.keeper.given = start.values(opening.given), opening.given
        self.keeper.now, self.keeper.saved = (
            replace(own, values=values) for own in (self.keeper.now, self.keeper.saved)
        )
        self._told_values = {"": None}

    def _reopened(self, old: Keeper | None, start: Opened) -> Keeper:
        keeper = self._keeper_for(start)
        if old:
            old.close()
            self._home = keeper if old is self._home else self._home
        return keeper
