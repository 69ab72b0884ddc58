"""A streaming resampler with a short, fixed delay.

soxr converts the examples, but its stream hands out audio in bursts, many milliseconds late. This windowed sinc
gives each sample as soon as it can: 16 samples of the lower rate after its time.
"""

import math

import numpy as np

from livedetect.compiled import kernel

ZERO_CROSSINGS = 16
MOST_PHASES = 1024
KAISER_SHAPE = 7.0


@kernel
def _convolve(source: np.ndarray, taps: np.ndarray, position: int, up: int, down: int, out: np.ndarray) -> None:
    phases, width = taps.shape
    for j in range(len(out)):
        start = position // up
        row = taps[(position - start * up) * phases // up]
        stretch = source[start : start + width]
        total = np.float32(0)
        for i in range(width):
            total += row[i] * stretch[i]
        out[j] = total
        position += down


class Resampler:
    """Output sample j lies at time j / target, whatever the blocks. Flat up to 0.43 of the lower rate."""

    def __init__(self, source: int, target: int) -> None:
        common = math.gcd(source, target)
        self._up, self._down = target // common, source // common
        cutoff = min(1.0, target / source)
        self._reach = 0 if source == target else 4 * math.ceil(ZERO_CROSSINGS / cutoff / 4)
        if self._reach:
            phases = min(self._up, MOST_PHASES)
            distance = np.arange(1 - self._reach, self._reach + 1) - np.arange(phases)[:, None] / phases
            taps = np.sinc(cutoff * distance) * np.i0(KAISER_SHAPE * np.sqrt(1 - (distance / self._reach) ** 2))
            self._taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
            self._kept = np.zeros(self._reach - 1, np.float32)
            self._position = 0  # of the next output within `_kept`, in steps of 1 / up

    def input_needed(self, outputs: int) -> int:
        """How many samples must have gone in before this many have come out."""
        return (outputs - 1) * self._down // self._up + self._reach + 1

    def process(self, samples: np.ndarray) -> np.ndarray:
        if not self._reach:
            return samples
        source = np.concatenate((self._kept, samples))
        starts = len(source) - 2 * self._reach + 1
        out = np.empty(max(0, -((self._position - starts * self._up) // self._down)), np.float32)
        _convolve(source, self._taps, self._position, self._up, self._down, out)
        used, self._position = divmod(self._position + len(out) * self._down, self._up)
        self._kept = source[used:]
        return out
