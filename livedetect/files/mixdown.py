"""Several channels to one, without looking ahead."""

import math

import numpy as np

from livedetect.compiled import strict_kernel

MEMORY_SECONDS = 2.0


@strict_kernel
def _mix(block: np.ndarray, keep: float, state: np.ndarray, out: np.ndarray) -> None:
    energies, agreements, mixed_energies = state[0], state[1], state[2]
    for t in range(len(block)):
        mixed = weights = 0.0
        for c in range(block.shape[1]):
            value = min(max(block[t, c], -8.0), 8.0) if math.isfinite(block[t, c]) else 0.0
            energies[c] = keep * energies[c] + value * value + 1e-30
            mixed_energies[c] = keep * mixed_energies[c] + mixed * mixed + 1e-30
            agreements[c] = keep * agreements[c] + value * mixed + 1e-60
            correlation = agreements[c] / math.sqrt(energies[c] * mixed_energies[c])
            # The sign glides as the correlation falls from -0.4 to -0.8, so that turning over makes no click.
            sign = min(1.0, max(-1.0, 3 + 5 * correlation))
            weights += energies[c]
            mixed += (sign * value - mixed) * energies[c] / weights
        out[t] = mixed


class Mixdown:
    """A mean weighted by recent energy, so a dead side costs no level, with a side in opposite phase turned over."""

    def __init__(self, channels: int, rate: int) -> None:
        self._keep = math.exp(-1 / (MEMORY_SECONDS * rate))
        self._state = np.zeros((3, channels))

    def process(self, block: np.ndarray) -> np.ndarray:
        if block.shape[1] == 1:
            return block[:, 0]
        out = np.empty(len(block), np.float32)
        _mix(block, self._keep, self._state, out)
        return out
