"""Several channels to one, without looking ahead."""

import math

import numpy as np

from livedetect.compiled import strict_kernel

MEMORY_SECONDS = 2.0
DEAD_SHARE = 1e-3  # of the loudest channel's energy: 30 dB down


@strict_kernel
def _mix(block: np.ndarray, keep: float, state: np.ndarray, out: np.ndarray) -> None:
    energies, agreements, mixed_energies, values = state[0], state[1], state[2], state[3]
    for t in range(len(block)):
        loudest = mixed = weights = 0.0
        for c in range(len(values)):
            values[c] = min(max(block[t, c], -8.0), 8.0) if math.isfinite(block[t, c]) else 0.0
            energies[c] = keep * energies[c] + values[c] ** 2 + 1e-30
            loudest = max(loudest, energies[c])
        for c in range(len(values)):
            mixed_energies[c] = keep * mixed_energies[c] + mixed * mixed + 1e-30
            agreements[c] = keep * agreements[c] + values[c] * mixed + 1e-60
            correlation = agreements[c] / math.sqrt(energies[c] * mixed_energies[c])
            # Sign and weight glide, so that a change makes no click.
            sign = min(1.0, max(-1.0, 3 + 5 * correlation))
            weight = min(1.0, energies[c] / (DEAD_SHARE * loudest))
            weights += weight
            mixed += (sign * values[c] - mixed) * weight / weights
        out[t] = mixed


class Mixdown:
    """The mean of the channels that are not dead, with any in opposite phase turned over."""

    def __init__(self, channels: int, rate: int) -> None:
        self._keep = math.exp(-1 / (MEMORY_SECONDS * rate))
        self._state = np.zeros((4, channels))

    def process(self, block: np.ndarray) -> np.ndarray:
        if block.shape[1] == 1:
            return block[:, 0]
        out = np.empty(len(block), np.float32)
        _mix(block, self._keep, self._state, out)
        return out


def channel_bytes(block: np.ndarray, channels: list[int], mixdown: Mixdown) -> bytes:
    """These channels, one after the other. They count from 1, and 0 is the mix."""
    mix = mixdown.process(block) if 0 in channels else block[:, 0]
    return b"".join((block[:, channel - 1] if channel else mix).tobytes() for channel in channels)
