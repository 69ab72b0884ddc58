"""One stream's Saves and snapshots, and what is not yet in one."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from livedetect.config.file import Config, StreamConfig
from livedetect.config.setup import Setup, setup_for
from livedetect.config.values import differences, given_in, values_of, with_values
from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.slots import slots_of, with_slots
from livedetect.engine.plan import load_plan
from livedetect.files.atomic import keep_backup, make_folder
from livedetect.ipc.errands import Errand
from livedetect.saving.places import places_for
from livedetect.saving.restoring import Restored
from livedetect.saving.saved_state import (
    MOST_PROGRAMS,
    Saved,
    SavedSnapshot,
    SavedState,
    relative_to_state,
    write_state,
)
from livedetect.teaching.protocol import Origin


def _listens_with(setup: Setup, dictionary: Dictionary) -> bool:
    own = setup.plan.dictionary
    if setup.stopgap or (setup.labels, own.settings) != (slots_of(dictionary), dictionary.settings):
        return False
    ours, theirs = ([each.templates.spectra, *each.tracker.stored()[1].values()] for each in (own, dictionary))
    return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def _write_snapshot(dictionary: Dictionary, path: Path) -> None:
    make_folder(path.parent)
    keep_backup(path)
    dictionary.save(path)


class Saves:
    """Only the supervisor calls it. `kept` is the setup that a restart would bring back."""

    def __init__(self, config: Config, name: str, start: Restored, errand: Errand) -> None:
        self._errand = errand
        self._stream, self.places = config.streams[name], places_for(config, name)
        self._state, self._checksum, self.kept = start.state, start.checksum, start.setup

    def unsaved(self, setup: Setup) -> list[str]:
        keys = differences(values_of(self.kept), values_of(setup))
        relearned = setup.plan is not self.kept.plan or setup.labels != self.kept.labels
        return ["labels"] * relearned + list(dict.fromkeys(key.partition(".")[0] for key in keys))

    def save(self, setup: Setup, dictionary: Path | None, unfinished: bool, when: float) -> None:
        """`dictionary` is where the teacher has written the setup's. With none, only the values are saved."""
        configured = replace(
            setup_for(self._stream.only(setup.plan.dictionary.labels), setup.plan), labels=setup.labels
        )
        configured = with_values(replace(configured, notes={}, channels={}), given_in(self._stream))
        values = values_of(setup)
        changed = differences(values_of(configured), values)
        if dictionary:  # it holds the MIDI keys, where `edit` can change them; only those over the config's are needed
            keys = ("note.", "channel.")
            changed = {k: v for k, v in changed.items() if not k.startswith(keys) or k in self._stream.keys}
        saved = Saved(
            name=setup.name,
            dictionary=relative_to_state(dictionary, self.places.state) if dictionary else "",
            labels=list(setup.labels),
            values=changed,
            given=given_in(self._stream),
            configured_name=self._stream.name,
            configured_checksum=self._checksum,
            time=when,
            unfinished=unfinished,
        )
        if not dictionary and self.kept.origin.saved_at and self._state.saved:
            saved = replace(self._state.saved, values=saved.values, given=saved.given)
        self._write(replace(self._state, saved=saved))
        self.kept = replace(setup, origin=Origin(when)) if dictionary else with_values(self.kept, values)

    @property
    def titles(self) -> dict[int, str]:
        """Of the snapshots, by program number."""
        return {own.program: own.title for own in self._state.snapshots}

    def store(self, setup: Setup, title: str, program: int) -> None:
        dictionary = replace(
            with_slots(setup.plan.dictionary, setup.labels), midi_notes=setup.notes, midi_channels=setup.channels
        )
        self._errand(_write_snapshot, dictionary, self._path(program))
        others = [own for own in self._state.snapshots if own.program != program]
        snapshot = SavedSnapshot(title, program, setup.name, values_of(setup), time.time())
        self._write(replace(self._state, snapshots=sorted([*others, snapshot], key=lambda own: own.program)))

    def recalled(self, setup: Setup, program: int) -> Setup:
        """A plan that is in use is kept, so that no event ends and nothing counts as unsaved that is not."""
        snapshot = next(own for own in self._state.snapshots if own.program == program)
        plan = self._errand(load_plan, self._path(program))
        plain = next((own for own in (setup, self.kept) if _listens_with(own, plan.dictionary)), None)
        plain = plain or replace(setup_for(StreamConfig(), plan), origin=Origin(snapshot.time))
        recalled = with_values(plain, dict.fromkeys(values_of(plain)) | snapshot.values)
        return replace(recalled, name=snapshot.name, paused=setup.paused)

    def erase(self, program: int) -> None:
        self._write(replace(self._state, snapshots=[own for own in self._state.snapshots if own.program != program]))
        with suppress(OSError):
            self._path(program).replace(self._path(program).with_suffix(".ldict.bak"))

    def _path(self, program: int) -> Path:
        return self.places.snapshots / f"{program}.ldict"

    def _write(self, state: SavedState) -> None:
        self._errand(write_state, self.places.state, state)
        self._state = state


def program_of(title: str, titles: dict[int, str]) -> int | None:
    return next((program for program, own in titles.items() if own.casefold() == title.casefold()), None)


def free_program(titles: dict[int, str]) -> int:
    for program in range(1, MOST_PROGRAMS + 1):
        if program not in titles:
            return program
    raise UserError(f"There are {MOST_PROGRAMS} snapshots already, as many as MIDI has programs. Erase one.")
