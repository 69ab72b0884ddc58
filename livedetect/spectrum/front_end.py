"""A stream of samples at any rate, in blocks of any size, to frames."""

from collections.abc import Sequence

import numpy as np

from livedetect.spectrum.cleaner import Cleaner
from livedetect.spectrum.resampler import Resampler
from livedetect.spectrum.transform import Transform


class FrontEnd:
    """Frame t ends at time (t + 1) * hop / rate, and holds the bands of each transform side by side."""

    def __init__(self, input_rate: int, rate: int, hop: int, transforms: Sequence[Transform]) -> None:
        self.cleaner = Cleaner(input_rate)
        self._resampler = Resampler(input_rate, rate)
        self._hop = hop
        self._transforms = transforms
        self._longest = max(hop, *(transform.length for transform in transforms))
        self._kept = np.zeros(self._longest - hop, np.float32)
        self._no_frames = np.empty((0, sum(len(transform.centres) for transform in transforms)), np.float32)

    def input_needed(self, frame: int) -> int:
        """How many input samples it takes to complete a frame."""
        return self._resampler.input_needed((frame + 1) * self._hop)

    def process(self, samples: np.ndarray) -> np.ndarray:
        buffered = np.concatenate((self._kept, self._resampler.process(self.cleaner.process(samples))))
        count = (len(buffered) - self._longest) // self._hop + 1
        self._kept = buffered[count * self._hop :]
        if not count:
            return self._no_frames
        return np.concatenate([t.frames(buffered, self._longest, self._hop, count) for t in self._transforms], axis=1)
