"""Writes the dictionary for each Save, and says so."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from livedetect.core.errors import UserError, explanation
from livedetect.dictionary import Dictionary
from livedetect.dictionary.slots import GAP, with_slots
from livedetect.files.atomic import keep_backup, make_folder
from livedetect.teaching.protocol import Save, Written


def base_beside(path: Path) -> Path:
    """Beside an unfinished dictionary lies the one that it was learned from, so that the rehearsal can be repeated."""
    return path.with_name(f"{path.name}.base")


class Writer:
    def __init__(self, tell: Callable[[Written], None]) -> None:
        self._tell = tell
        self._waiting: list[tuple[Save, Written | None]] = []

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def add(self, save: Save) -> None:
        self._waiting.append((save, None))

    def write(
        self, dictionary: Dictionary | None, slots: Sequence[str], unfinished: bool, base: Dictionary | None
    ) -> None:
        """Saves of an unfinished dictionary go on waiting, but a crash can no longer lose them."""
        waiting, self._waiting = self._waiting, []
        for save, earlier in waiting:
            written = Written(save.stream, save.request, time.time(), unfinished, more=unfinished)
            try:
                if dictionary is None:
                    raise UserError("There is nothing to save yet. Teach a sound first.")
                assert dictionary.labels == tuple(label for label in slots if label != GAP)
                make_folder(save.path.parent)
                if not earlier:
                    keep_backup(save.path)
                if unfinished and base:
                    base.save(base_beside(save.path))
                replace(with_slots(dictionary, slots), midi_notes=save.notes, midi_channels=save.channels).save(
                    save.path
                )
                if not (unfinished and base):
                    base_beside(save.path).unlink(missing_ok=True)
            except Exception as error:
                written = written._replace(more=False, problem=explanation(error))
            self._tell(written)
            self._waiting += [(save, written)] * written.more

    def give_up(self, problem: str) -> None:
        """Nothing better will be written."""
        waiting, self._waiting = self._waiting, []
        for save, earlier in waiting:
            self._tell(
                earlier._replace(more=False) if earlier else Written(save.stream, save.request, 0, problem=problem)
            )
