"""Makes raw samples safe for everything that keeps state."""

import math

import numpy as np

from livedetect.compiled import strict_kernel

DC_CUTOFF_HZ = 8.0
LOUDEST = 8.0  # 18 dB over full scale: one wild sample must not deafen the level follower for long


@strict_kernel
def _clean(samples: np.ndarray, gain: float, pull: float, offset: float, out: np.ndarray) -> float:
    for i in range(len(samples)):
        sample = min(max(samples[i] * gain, -LOUDEST), LOUDEST) if math.isfinite(samples[i]) else 0.0
        if math.isnan(offset):  # start on the first sample, or a DC offset would sound as a click
            offset = sample
        centred = sample - offset
        if abs(centred) < 1e-12:  # denormals are slow
            centred = 0.0
        offset += pull * centred
        out[i] = centred
    return offset


class Cleaner:
    """Applies the input gain, turns NaN and infinity into silence, and removes DC."""

    def __init__(self, rate: int, offset: float = math.nan) -> None:
        self.gain = 1.0
        self._pull = 2 * math.pi * DC_CUTOFF_HZ / rate
        self._offset = offset

    def process(self, samples: np.ndarray) -> np.ndarray:
        out = np.empty(len(samples), np.float32)
        self._offset = _clean(samples, self.gain, self._pull, self._offset, out)
        return out
