"""Makes raw samples safe for everything that keeps state."""

import math

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel

DC_CUTOFF_HZ = 8.0
FAINT_OFFSET = 0.003
LOUDEST = 8.0  # 18 dB over full scale: one wild sample must not deafen the level follower for long
_STATE = np.dtype([("gain", float), ("step", float), ("offset", float), ("power", float)], align=True)


@strict_kernel
def safe_sample(sample: float) -> float:
    """Clamp a sample to `LOUDEST`, and turn NaN and infinity into silence."""
    if not math.isfinite(sample):
        return 0.0
    return min(max(sample, -LOUDEST), LOUDEST)


@strict_kernel
def clean(samples: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Return safe samples, with the gain applied and the DC offset taken off."""
    gain, step, offset, power = state[0].gain, state[0].step, state[0].offset, state[0].power
    out = np.zeros(len(samples), np.float32)
    for i in range(len(samples)):
        sample = safe_sample(samples[i] * gain)
        if math.isnan(offset):  # start on the first sample, or a DC offset would sound as a click
            offset = sample
        centred = sample - offset
        if abs(centred) < 1e-12:  # denormals are slow
            centred = 0.0
        # A dropout's zeros lack the offset, and would thump. They are told by lying three deviations away from it.
        is_dropout = sample == 0 and offset * offset >= 9 * power + FAINT_OFFSET**2
        if not is_dropout:
            offset += step * centred
            power += step * (centred * centred - power) + 1e-40
            out[i] = centred
    state[0].offset, state[0].power = offset, power
    return out


class Cleaner:
    """Applies the input gain, turns NaN and infinity into silence, and removes DC."""

    def __init__(self, rate: int, offset: float = math.nan) -> None:
        self.state = np.array([(1.0, 2 * math.pi * DC_CUTOFF_HZ / rate, offset, 0.0)], _STATE)

    def set_gain(self, gain: float) -> None:
        self.state["gain"] = gain

    def process(self, samples: np.ndarray) -> np.ndarray:
        return clean(samples, self.state)
