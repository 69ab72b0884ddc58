"""Plain copies of the takes, as a folder that `learn` can read. The kit does not need them, so no failure counts."""

import itertools
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import soundfile

from livedetect.core.errors import UserError
from livedetect.dictionary.kit import StoredExample
from livedetect.learning.examples.stored import folder_of, read_blob

LIST = ".copies"
REMOVED = ".removed"
_FAILURES = OSError, UserError, soundfile.SoundFileError, AssertionError  # soundfile asserts that all was written


def listed_copies(folder: Path) -> set[str]:
    with suppress(OSError, ValueError):
        return set((folder / LIST).read_text("utf-8").split("\n"))
    return set()


class Copies:
    """The copies in one folder. An example's `source` is its copy's name. A list tells them from the user's files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def new_name(self, kind: str, label: str) -> str:
        listed = listed_copies(self.folder)
        names = ((folder_of(kind, label) / f"{number:03}.wav").as_posix() for number in itertools.count(1))
        name = next(name for name in names if name not in listed and not os.path.isfile(self.folder / name))
        self.adopt([name])
        return name

    def adopt(self, names: Iterable[str]) -> None:
        """Put files on the list, so that they follow the kit."""
        new = set(names) - listed_copies(self.folder)
        with suppress(OSError):
            if new:
                self.folder.mkdir(parents=True, exist_ok=True)
                with (self.folder / LIST).open("a", encoding="utf-8", newline="") as file:
                    file.writelines(f"{name}\n" for name in sorted(new))

    def follow(self, before: Sequence[StoredExample], after: Sequence[StoredExample]) -> None:
        """Follow a change of the kit. A copy whose example has left it, or has another label, moves to `.removed`."""
        if before == after:
            return
        listed = listed_copies(self.folder)
        old = {example for example in before if _is_copied(example, listed)}
        new = {example for example in after if _is_copied(example, listed)}
        for example in old - new:
            self.set_aside(example.source)
        for example in new - old:
            path = self.folder / example.source
            with suppress(*_FAILURES):
                if not path.exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    soundfile.write(path, *read_blob(example.audio), "PCM_24")

    def set_aside(self, name: str) -> None:
        target = self.folder / REMOVED / str(time.time_ns()) / name
        with suppress(OSError):
            if (self.folder / name).exists():
                target.parent.mkdir(parents=True)
                (self.folder / name).rename(target)


def _is_copied(example: StoredExample, listed: set[str]) -> bool:
    return example.source in listed and Path(example.source).parent == folder_of(example.kind, example.label)
