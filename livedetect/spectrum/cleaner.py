"""Makes raw samples safe for everything that keeps state."""

import math

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel

DC_CUTOFF_HZ = 8.0
FAINT_OFFSET = 0.003
LOUDEST = 8.0  # 18 dB over full scale: one wild sample must not deafen the level follower for long
_STATE = np.dtype([("gain", float), ("step", float), ("offset", float), ("power", float)], align=True)


@strict_kernel
def clean(samples: np.ndarray, state: np.ndarray) -> np.ndarray:
    gain, step, offset, power = state[0].gain, state[0].step, state[0].offset, state[0].power
    out = np.zeros(len(samples), np.float32)
    for i in range(len(samples)):
        sample = min(max(samples[i] * gain, -LOUDEST), LOUDEST) if math.isfinite(samples[i]) else 0.0
        if math.isnan(offset):  # start on the first sample, or a DC offset would sound as a click
            offset = sample
        centred = sample - offset
        if abs(centred) < 1e-12:  # denormals are slow
            centred = 0.0
        if (
            sample or offset * offset < 9 * power + FAINT_OFFSET**2
        ):  # a dropout's zeros lack the offset, and would thump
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
