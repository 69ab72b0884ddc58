"""Each label's level for a fader: its smoothed activation while its event is open, on a scale of decibels."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.spans import SpanMatrix, multiply
from livedetect.tracking.rules import OFFSET, ONSET

RANGE_DB = 54.0  # from 0 to 1, which is as loud as the loud examples
RISE_SECONDS, FALL_SECONDS, CLOSING_SECONDS = 0.015, 0.07, 0.02
REMEMBERED = 256  # frames
_LABEL = np.dtype([(name, float) for name in ("envelope", "is_open", "gate")], align=True)


class LevelState(NamedTuple):
    by_label: SpanMatrix
    scales: np.ndarray  # from each label's activation to a share of its full level
    labels: np.ndarray
    rise: float  # these three are shares of the way, a frame
    fall: float
    closing: float
    frames: np.ndarray  # frame t is in row t % REMEMBERED,
    activations: np.ndarray  # and so are the labels' activations


@kernel
def follow_levels(
    frames: np.ndarray, activations: np.ndarray, changes: np.ndarray, first: int, state: LevelState
) -> None:
    summed, labels, seen = multiply(activations, state.by_label), state.labels, 0
    for t in range(len(frames)):
        copy(frames[t], state.frames[(first + t) % REMEMBERED])
        copy(summed[t], state.activations[(first + t) % REMEMBERED])
        while seen < len(changes) and changes[seen, 0] <= first + t:
            if changes[seen, 2] == ONSET or changes[seen, 2] == OFFSET:
                labels[int(changes[seen, 1])].is_open = changes[seen, 2] == ONSET
            seen += 1
        for index in range(len(labels)):
            own, now = labels[index], summed[t, index] * state.scales[index] + 1e-9
            own.envelope += (state.rise if now > own.envelope else state.fall) * (now - own.envelope)
            own.gate = 1.0 if own.is_open else max(own.gate - state.closing, 0.0)


def level_state(by_label: SpanMatrix, scales: np.ndarray, bands: int, hop_seconds: float) -> LevelState:
    rise, fall = (1 - math.exp(-hop_seconds / seconds) for seconds in (RISE_SECONDS, FALL_SECONDS))
    frames, activations = (np.zeros((REMEMBERED, width), np.float32) for width in (bands, len(scales)))
    labels = np.zeros(len(scales), _LABEL)
    return LevelState(by_label, scales, labels, rise, fall, hop_seconds / CLOSING_SECONDS, frames, activations)


@kernel
def read_levels(labels: np.ndarray) -> np.ndarray:
    out = np.empty(len(labels), np.float32)
    for index in range(len(labels)):
        height = 1 + 20 / RANGE_DB * math.log10(labels[index].envelope + 1e-9)
        out[index] = labels[index].gate * min(max(height, 0.0), 1.0)
    return out
