"""A take that is being recorded."""

import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.dictionary.kit import StoredExample
from livedetect.files.audio import is_clipped
from livedetect.learning.examples.stored import encoded

LONGEST_SECONDS = 120
FLUSH_SECONDS = 0.5


class OpenTake:
    """A take's audio, in memory. Its plain copy is written as it is heard, so that a crash loses none of it."""

    def __init__(self, kind: str, label: str, folder: Path, name: str) -> None:
        self.kind = kind
        self.label = label
        self.name = name
        self.clipped = False
        self.rate = 0
        self._path = folder / name
        self._began = time.time()
        self._flushed = 0.0  # seconds
        self._pieces: list[np.ndarray] = []
        self._file: soundfile.SoundFile | None = None

    @property
    def seconds(self) -> float:
        return sum(map(len, self._pieces)) / max(self.rate, 1)

    def add(self, samples: np.ndarray, rate: int) -> None:
        if self.rate not in (0, rate):
            raise UserError("The sample rate changed during the take.")
        is_first = not self.rate
        self.rate = rate
        samples = samples.clip(-1, 1)
        self._pieces.append(samples)
        self.clipped |= is_clipped(samples)
        try:
            if is_first:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file = soundfile.SoundFile(self._path, "x", rate, 1, "PCM_24")
            if self._file is not None:
                self._file.write(samples)
                if self.seconds > self._flushed + FLUSH_SECONDS:
                    self._flushed = self.seconds
                    self._file.flush()
        except (OSError, soundfile.SoundFileError, AssertionError):  # soundfile asserts that all was written
            self.close()

    @property
    def samples(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, np.float32), *self._pieces])

    def example(self) -> StoredExample:
        return StoredExample(encoded(self.samples, self.rate), self.label, self.kind, self.name, self._began)

    def close(self) -> None:
        if self._file is not None:
            with suppress(soundfile.SoundFileError):
                self._file.close()
        self._file = None
