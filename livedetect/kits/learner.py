"""Keeps what is heard in step with a kit: quickly at once, then by a rehearsal. A Save waits for that too."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, explanation
from livedetect.dictionary.kit import PLAYING, Kit, Snapshot, Values
from livedetect.ipc.messages import Teaching
from livedetect.kits import snapshots
from livedetect.kits.keeper import Keeper
from livedetect.kits.protocol import Written
from livedetect.kits.rehearsal import Rehearsal, Rehearsed
from livedetect.kits.results import Result
from livedetect.kits.versions import Version
from livedetect.learning.examples.preset_choice import PURPOSES

ADVICE = ("Adapted", "Confuses", "Left out", "Record next")
"""How the lines of a report begin that the user is told."""


class _Save(NamedTuple):
    """A Save whose quick result is written, and which is answered when the rehearsed one is."""

    request: int
    keeper: Keeper
    path: Path  # that the answer names
    is_copy: bool


class Learner:
    """Learns for one stream. `settle` is called when a rehearsal has changed what is heard."""

    def __init__(
        self,
        stream: str,
        tell: Callable[[Any], None],
        later: Callable[[Callable[[], None]], None],
        settle: Callable[[bool, str], None],
    ) -> None:
        self.rehearsal = Rehearsal(later, self._rehearsed)
        self.has_kernels = True
        """While the kernels are being compiled, takes are recorded and counted, and later learned together."""
        self._stream = stream
        self._tell = tell
        self._settle = settle
        self._rehearsing: Keeper | None = None
        self._wanted: Hashable = None  # the lesson to rehearse, even if that cannot begin yet
        self._saves: list[_Save] = []
        self._prepared_for: object = None
        self._unprepared: list[Snapshot] = []

    @property
    def is_saving(self) -> bool:
        return bool(self._saves)

    def learn(self, keeper: Keeper) -> Result:
        return keeper.learn(_changes(keeper))

    def catch_up(self, keeper: Keeper, may_learn: bool, remark: str) -> Teaching | None:
        """Learn the kit if need be, and start or end its rehearsal. Returns what the user should be told."""
        may_learn = may_learn and self.has_kernels
        before = keeper.heard
        try:
            if may_learn or keeper.result:
                self.learn(keeper)
        finally:
            self._follow(keeper, may_learn)
        if keeper.heard is before and not remark:
            return None
        if before.preset != keeper.heard.preset or not remark:
            remark = f"{remark} {_choice(keeper)}".strip()
        return Teaching(self._stream, "learning" if self.rehearsal.lesson else "ready", "", 0, remark)

    def _follow(self, keeper: Keeper, may_start: bool) -> None:
        result = keeper.result
        wanted = self._wanted = keeper.now.lesson if result and result.unfinished else None
        if (self._rehearsing, self.rehearsal.lesson) != (keeper, wanted):
            self.rehearsal.cancel()
            self._rehearsing = keeper
            if wanted and may_start:
                self.rehearsal.start(keeper.now, _changes(keeper))

    def answer_saves(self) -> None:
        """Answer the Saves that no rehearsal will improve on. If theirs was broken off, the next start rehearses."""
        going_on = self._rehearsing, self._wanted
        self._answer([save for save in self._saves if (save.keeper, save.keeper.saved.lesson) != going_on])

    def _answer(self, saves: Sequence[_Save], problem: str = "") -> None:
        for save in saves:
            self._saves.remove(save)
            self._tell(Written(self._stream, save.request, save.path, problem=problem))

    def save(self, keeper: Keeper, request: int, copy: Path | None, announce: Callable[[], None]) -> None:
        """Write the kit, and with `copy` a second file too."""
        path = keeper.save(_changes(keeper))
        if copy:
            path = keeper.file.write_copy(keeper.saved_dictionary(), copy, backup=True)
        announce()
        unfinished = keeper.heard.unfinished
        if unfinished:
            self._saves.append(_Save(request, keeper, path, copy is not None))
        self._tell(Written(self._stream, request, path, more=unfinished))

    def _rehearsed(self, rehearsed: Rehearsed) -> None:
        keeper = self._rehearsing
        assert keeper
        playing = [example for example in keeper.now.kit.examples if example.kind == PLAYING]
        if not rehearsed.dictionary and playing:  # it would fail every later learning too
            examples = tuple(example for example in keeper.now.kit.examples if example != playing[-1])
            keeper.change("leaving out the playing", keeper.now.with_kit(examples=examples))
            self._say_failed(f"The playing was left out. {rehearsed.lines[0]}")
            self._keep(keeper, None)
            self._settle(True, "")
        elif not rehearsed.dictionary:
            self._keep(keeper, keeper.heard._replace(unfinished=False))
            self._settle(True, "")
            self._say_failed(f"Learning failed, and the quick result stays in use: {rehearsed.lines[0]}")
        else:
            result = Result(replace(rehearsed.dictionary, kit=Kit()), preset=keeper.heard.preset)
            self._keep(keeper, result)
            advice = [line for line in rehearsed.lines if line.startswith(ADVICE)]
            self._settle(True, " ".join([_choice(keeper), *advice]).strip())

    def _keep(self, keeper: Keeper, result: Result | None) -> None:
        """Keep a rehearsal's result, and write again the Saves that have waited for it."""
        try:
            if result:
                keeper.take_rehearsed(result)
            elif self._saves:
                keeper.save(_changes(keeper))
            for save in self._saves:
                if save.is_copy:
                    keeper.file.write_copy(keeper.saved_dictionary(), save.path, backup=False)
        except Exception as error:
            self._answer(list(self._saves), explanation(error))

    def _say_failed(self, remark: str) -> None:
        self._tell(Teaching(self._stream, "failed", "", 0, remark))

    def recalled(self, keeper: Keeper, snapshot: Snapshot) -> Version:
        """Return the version that a recall leads to. If nothing was taught since, the snapshot's dictionary serves."""
        stored = snapshots.stored(snapshot)
        if not keeper.results.find(stored.version):
            keeper.results.keep(stored.version, stored.result)
        return snapshots.recalled(snapshot, keeper.now)

    def prepare_one(self, keeper: Keeper, stored: list[Snapshot]) -> bool:
        """Learn what recalling one more of these snapshots would bring. Returns False if none is left."""
        occasion = keeper, keeper.now.kit.examples, keeper.now.slots, keeper.now.kit.preset, stored
        if occasion != self._prepared_for:
            self._prepared_for = occasion
            self._unprepared = list(stored)
        if not self._unprepared or not self.has_kernels or not keeper.result:
            return False
        with suppress(UserError):  # the recall will say why
            keeper.results.learn(self.recalled(keeper, self._unprepared.pop(0)), _changes(keeper), keeper.heard)
        return True


def _changes(keeper: Keeper) -> Values:
    """Return what learning takes from the config and the live settings."""
    tuning = keeper.now.values.get("tuning_hz")
    return {"effort": keeper.opening.effort} | ({"tuning_hz": tuning} if tuning else {})


def _choice(keeper: Keeper) -> str:
    preset = keeper.heard.preset
    if preset in PURPOSES and keeper.now.labels and not keeper.now.kit.preset:
        return f"Learned as {PURPOSES[preset]} (the preset '{preset}')."
    return ""
