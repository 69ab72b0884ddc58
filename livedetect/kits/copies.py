"""Plain copies of the takes, as a folder that `learn` can read. The kit does not need them, so no failure counts."""

import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import soundfile

from livedetect.core.errors import UserError
from livedetect.dictionary.kit import Example
from livedetect.learning.examples.stored import folder_of, read_blob

LIST, REMOVED = ".copies", ".removed"
_FAILURES = OSError, UserError, soundfile.SoundFileError, AssertionError  # soundfile asserts that all was written


def listed_copies(folder: Path) -> set[str]:
    with suppress(OSError, ValueError):
        return set((folder / LIST).read_text("utf-8").split("\n"))
    return set()


class Copies:
    """An example's `source` is its copy's name. The list of those tells them from the takes of earlier releases."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._names = folder, listed_copies(folder)

    def new_name(self, kind: str, label: str) -> str:
        names = ((folder_of(kind, label) / f"{number:03}.wav").as_posix() for number in range(1, 1 << 30))
        name = next(name for name in names if name not in self._names and not (self.folder / name).is_file())
        self.adopt([name])
        return name

    def adopt(self, names: Iterable[str]) -> None:
        new = set(names) - self._names
        self._names |= new
        with suppress(OSError):
            if new:
                self.folder.mkdir(parents=True, exist_ok=True)
                with (self.folder / LIST).open("a", encoding="utf-8", newline="") as file:
                    file.writelines(f"{name}\n" for name in sorted(new))

    def follow(self, before: Iterable[Example], after: Iterable[Example]) -> None:
        """One that has left the kit, or is not there under that label, moves to `.removed`."""
        old, new = ({own for own in examples if self._is_copied(own)} for examples in (before, after))
        for example in old - new:
            self.set_aside(example.source)
        for example in new - old:
            with suppress(*_FAILURES):
                if not (path := self.folder / example.source).exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    soundfile.write(path, *read_blob(example.audio), "PCM_24")

    def _is_copied(self, example: Example) -> bool:
        return example.source in self._names and Path(example.source).parent == folder_of(example.kind, example.label)

    def set_aside(self, name: str) -> None:
        with suppress(OSError):
            if (self.folder / name).exists():
                (target := self.folder / REMOVED / str(time.time_ns()) / name).parent.mkdir(parents=True)
                (self.folder / name).rename(target)
