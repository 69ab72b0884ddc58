"""What is left of the echo has the echo's spectrum, times what each band lets through. An onset must outgrow that."""

from collections import deque

import numpy as np

EDGES = 0, 150, 300, 500, 800, 1200, 1800, 2700, 4000, 6000, 9000  # Hz
MEMORY = 0.93  # a block that is all echo
MARGIN = 1.6  # in power, over the residue, in the bands that have risen
SHORTEST = 0.008  # seconds of an onset that are judged, at least
LONGEST = 0.5  # and at most


class Residue:
    """Learns how much echo leaks past the canceller in each band, from blocks of `size` samples."""

    def __init__(self, rate: int, size: int) -> None:
        self._rate = rate
        self._size = size
        self._edges = np.array([hz for hz in EDGES if hz < 0.45 * rate])
        self._sums = np.zeros((2, len(self._edges)))
        self._leak = np.ones(len(self._edges))
        self._blocks: deque[tuple[np.ndarray, np.ndarray]] = deque()

    def _bands(self, spectra: np.ndarray, length: int) -> np.ndarray:
        powers = spectra.real**2 + spectra.imag**2
        return np.add.reduceat(powers, np.round(self._edges * length / self._rate).astype(int), axis=-1) + 1e-14

    def add(self, signals: np.ndarray, spectra: np.ndarray) -> None:
        """Learn from a block. Both arrays have two rows: what was left, and the echo that was taken off."""
        self._blocks.append((signals, self._leak))
        left, echo = self._bands(spectra, 2 * self._size)
        weights = (echo / (echo + left)) ** 2  # the player's sound says nothing about the leak
        self._sums = MEMORY**weights * self._sums + (weights * np.log(left / echo), weights)
        self._leak = np.exp(0.5 * self._sums[0] / (self._sums[1] + 0.3))  # half its usual dB: strokes leak more

    def forget(self) -> None:
        """Drop the blocks that no later onset can ask for."""
        while (len(self._blocks) - 2) * self._size > 2 * LONGEST * self._rate:
            self._blocks.popleft()

    def explains(self, unfinished: np.ndarray, age: int, length: int) -> bool:
        """Return whether leaked echo explains the `length` samples that ended `age` samples ago."""
        length = round(np.clip(length, SHORTEST * self._rate, LONGEST * self._rate))
        blocks = [*self._blocks, (unfinished, self._leak)]
        end = len(self._blocks) * self._size + unfinished.shape[1] - age
        if end < 2 * length:
            return False
        first, last = (end - 2 * length) // self._size, end // self._size
        signals = np.hstack([block for block, _ in blocks[first : last + 1]])[:, : end - first * self._size]
        (before, left), (_, echo) = signals[:, -2 * length :].reshape(2, 2, length)
        window = np.sqrt(np.sin(np.pi * (np.arange(length) + 0.5) / length))
        size = max(length, self._size // 4)
        old, new, expected = self._bands(np.fft.rfft(np.array([before, left, echo]) * window, size), size)
        rises = np.sqrt(np.maximum(new - old, 0)) + 1e-12
        _, leak = blocks[last]
        return bool(echo.any() and np.average(new / (expected * leak), weights=rises) < MARGIN)
