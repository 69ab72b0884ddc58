"""The events of the files that `detect` has finished, kept so that a stopped run can go on."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.core.events import Event


class JournalFull(UserError):
    """The journal cannot be written. That ends the run, since no later file would fare better."""


class Journal:
    """A folder with an entry for each file. `recipe` is all else that the events depend on.

    An entry's name stands for the recipe and for the file as it was, so one that is out of date is never found.
    """

    def __init__(self, folder: Path, recipe: str, paths: Iterable[Path]) -> None:
        self.folder = folder
        self._entries = {path: folder / _entry_name(recipe, path) for path in paths}

    def has(self, path: Path) -> bool:
        return self._entries[path].exists()

    def add(self, path: Path, events: Iterable[Event]) -> None:
        """Store a file's events, whole or not at all. Several threads may each add a file."""
        entry = self._entries[path]
        partial = entry.with_suffix(".partial")
        try:
            self.folder.mkdir(exist_ok=True)
            with partial.open("w", encoding="ascii") as file:
                for event in events:
                    print(json.dumps([event.onset, event.end, event.label, event.velocity, event.emitted]), file=file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(entry)
        except OSError as error:
            raise JournalFull(
                f"Cannot write in {self.folder}: {error.strerror}. Free some space, and the same command goes on."
            ) from None

    def events(self, path: Path) -> Iterator[Event]:
        try:
            with self._entries[path].open(encoding="ascii") as file:
                yield from (Event(*json.loads(line)) for line in file)
        except (OSError, ValueError, TypeError):
            raise UserError(f"{self._entries[path]} is damaged. Delete it, and run the same command again.") from None

    def remove(self) -> None:
        """Delete the journal's entries, and its folder unless that holds anything else."""
        with suppress(OSError):
            for entry in self.folder.iterdir():
                if re.fullmatch(r"[0-9a-f]{32}\.(events|partial)", entry.name):
                    entry.unlink()
            self.folder.rmdir()


def _entry_name(recipe: str, path: Path) -> str:
    try:
        status = path.stat()
        state = status.st_size, status.st_mtime_ns
    except OSError:  # reported when it is read
        state = 0, 0
    return hashlib.sha256(ascii((recipe, os.path.abspath(path), state)).encode()).hexdigest()[:32] + ".events"
