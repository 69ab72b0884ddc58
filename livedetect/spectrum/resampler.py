"""A streaming resampler with a short, fixed delay.

soxr converts the examples, but its stream hands out audio in bursts, late (docs/performance.md). This windowed sinc
gives each sample as soon as it can: 16 samples of the lower rate after its time.
"""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, joined
from livedetect.core.kernels.compiled import kernel

ZERO_CROSSINGS = 16
MOST_PHASES = 1024
KAISER_SHAPE = 7.0


class ResamplerState(NamedTuple):
    taps: np.ndarray  # (phases, width)
    up: int
    down: int
    kept: np.ndarray  # the input that is still needed,
    filled: np.ndarray  # how much of it there is,
    position: np.ndarray  # and where in it the next output lies, in steps of 1 / up


@kernel
def resample(samples: np.ndarray, state: ResamplerState) -> np.ndarray:
    """Return the output that these samples complete. With no taps, the rates are the same."""
    taps, kept, up, down = state.taps, state.kept, state.up, state.down
    filled, position = state.filled[0], state.position[0]
    phases, width = taps.shape
    if not width:
        return samples
    source = joined(kept[:filled], samples)
    reachable = (len(source) - width + 1) * up - position
    count = -(-reachable // down)  # rounded up
    out = np.empty(max(0, count), np.float32)
    start = 0
    phase = position
    for j in range(len(out)):
        row = taps[phase if phases == up else phase * phases // up]
        stretch = source[start:]
        total = np.float32(0)
        for i in range(width):
            total += row[i] * stretch[i]
        out[j] = total
        phase += down
        while phase >= up:
            start += 1
            phase -= up
    copy(source[start:], kept)
    state.filled[0] = len(source) - start
    state.position[0] = phase
    return out


@kernel
def input_missing(outputs: int, state: ResamplerState) -> int:
    """Return how many more samples must go in before this many more come out."""
    width = state.taps.shape[1]
    if not width:
        return outputs
    return ((outputs - 1) * state.down + state.position[0]) // state.up + width - state.filled[0]


class Resampler:
    """Output sample j lies at time j / target, whatever the blocks. It is flat up to 0.43 of the lower rate."""

    def __init__(self, source: int, target: int) -> None:
        common = math.gcd(source, target)
        self._up, self._down = target // common, source // common
        cutoff = min(1.0, target / source)
        phases = min(self._up, MOST_PHASES)
        reach = 0 if source == target else 4 * math.ceil(ZERO_CROSSINGS / cutoff / 4)  # a row is whole vectors of 8
        self._reach = reach
        distance = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases
        taps = np.sinc(cutoff * distance) * np.i0(KAISER_SHAPE * np.sqrt(1 - (distance / max(reach, 1)) ** 2))
        taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
        kept = np.zeros(2 * reach, np.float32)
        filled = np.array([reach - 1], np.int64)
        self.state = ResamplerState(taps, self._up, self._down, kept, filled, np.zeros(1, np.int64))

    def input_needed(self, outputs: int) -> int:
        """Return how many samples must have gone in before this many have come out."""
        return (outputs - 1) * self._down // self._up + self._reach + 1

    def process(self, samples: np.ndarray) -> np.ndarray:
        return resample(samples, self.state)
