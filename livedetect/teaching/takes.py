"""The takes, kept as an ordinary folder of examples. None is ever deleted."""

import time
from pathlib import Path

import numpy as np
import soundfile

from livedetect.errors import UserError
from livedetect.files.atomic import make_folder
from livedetect.files.audio import is_clipped
from livedetect.files.names import name_for
from livedetect.learning.examples.reading import SILENT_PEAK
from livedetect.learning.examples.segments import envelope, find_sounds

LONGEST_SECONDS = 120
LEAST_RISE_DB = 14  # over the quietest moments, or it is only the room
REMOVED = ".removed"


class OpenTake:
    """Written as it is heard, so that a crash loses none of it."""

    def __init__(self, folder: Path, label: str) -> None:
        self.label, self.clipped, self.rate = label, False, 0
        own = make_folder(folder / name_for(label))
        self.path = next(path for n in range(1, 100000) if not (path := own / f"{n:03}.wav").exists())
        self._pieces: list[np.ndarray] = []
        self._file: soundfile.SoundFile | None = None

    @property
    def seconds(self) -> float:
        return sum(map(len, self._pieces)) / max(self.rate, 1)

    def add(self, samples: np.ndarray, rate: int) -> None:
        if self.rate not in (0, rate):
            raise UserError("The sample rate changed during the take.")
        try:
            if self._file is None:
                self._file, self.rate = soundfile.SoundFile(self.path, "x", rate, 1, "PCM_24"), rate
            self._file.write(samples.clip(-1, 1))
        except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that all was written
            raise UserError(f"Cannot write {self.path} ({error}). Is the disk full?") from None
        self._pieces.append(samples)
        self.clipped |= is_clipped(samples.clip(-1, 1))

    def count(self, sounds: str) -> int:
        """How many sounds it holds so far."""
        if self.seconds < 0.1:
            return 0
        samples = np.concatenate(self._pieces)
        samples = samples - np.median(samples)
        levels = envelope(samples, self.rate // 50)
        if np.abs(samples).max() < SILENT_PEAK or levels.max() < np.percentile(levels[:-1], 5) + LEAST_RISE_DB:
            return 0
        return len(find_sounds(samples, self.rate, sounds))

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def set_aside(path: Path, folder: Path) -> Path:
    """Moves a take, or a label's folder, to where `learn` does not look. Returns that place."""
    target = folder / REMOVED / str(time.time_ns()) / path.relative_to(folder)
    make_folder(target.parent)
    return path.rename(target)


def bring_back(path: Path, original: Path) -> None:
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file():
            target = original / file.relative_to(path)
            make_folder(target.parent)
            file.rename(target.with_stem(f"{target.stem}-{time.time_ns()}") if target.exists() else target)
