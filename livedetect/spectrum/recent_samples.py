"""The last samples of a stream, for measuring a sound once its onset is known."""

import numpy as np


class RecentSamples:
    """Keeps the latest block, and `kept` samples before it. Samples count from the stream's start."""

    def __init__(self, kept: int, channels: int = 1) -> None:
        self.count = 0
        self._kept = kept
        self._buffer = np.zeros((channels, 4 * kept), np.float32)
        self._filled = kept  # with the silence before the start

    def add(self, samples: np.ndarray) -> None:
        """Add a block, which is (channels, samples), or just the samples of the only channel."""
        length = samples.shape[-1]
        if self._filled + length > self._buffer.shape[1]:
            last = self._buffer[:, self._filled - self._kept : self._filled]
            if self._kept + length > self._buffer.shape[1]:
                self._buffer = np.zeros((len(last), self._kept + length), np.float32)
            self._buffer[:, : self._kept] = last
            self._filled = self._kept
        self._buffer[:, self._filled : self._filled + length] = samples
        self._filled += length
        self.count += length

    def between(self, start: int, end: int) -> np.ndarray:
        """Return samples that are kept, as (channels, samples). Any that are not finite are zeros."""
        offset = self._filled - self.count
        samples = self._buffer[:, start + offset : end + offset].astype(float)
        samples[~np.isfinite(samples)] = 0
        return samples
