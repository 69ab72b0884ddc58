"""Each label's level for a fader: its smoothed activation while its event is open, on a scale of decibels."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.spans import SpanMatrix, multiply
from livedetect.tracking.changes import FRAME, KIND, LABEL, ONSET, UNKNOWN, record_type

RANGE_DB = 54.0  # from 0 to 1, which is as loud as the loud examples
RISE_SECONDS, FALL_SECONDS, CLOSING_SECONDS = 0.015, 0.07, 0.02
REMEMBERED = 256  # frames
_LABEL = record_type("envelope", "is_open", "gate")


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
    """Remember these frames, the first of which is frame `first`, and move each label's envelope and gate on."""
    summed = multiply(activations, state.by_label)
    labels = state.labels
    seen = 0
    for t in range(len(frames)):
        copy(frames[t], state.frames[(first + t) % REMEMBERED])
        copy(summed[t], state.activations[(first + t) % REMEMBERED])
        while seen < len(changes) and changes[seen, FRAME] <= first + t:
            kind = changes[seen, KIND]
            if kind != UNKNOWN:
                labels[int(changes[seen, LABEL])].is_open = kind == ONSET
            seen += 1
        for label in range(len(labels)):
            record = labels[label]
            level = summed[t, label] * state.scales[label] + 1e-9
            speed = state.rise if level > record.envelope else state.fall
            record.envelope += speed * (level - record.envelope)
            record.gate = 1.0 if record.is_open else max(record.gate - state.closing, 0.0)


def level_state(by_label: SpanMatrix, scales: np.ndarray, bands: int, hop_seconds: float) -> LevelState:
    return LevelState(
        by_label=by_label,
        scales=scales,
        labels=np.zeros(len(scales), _LABEL),
        rise=1 - math.exp(-hop_seconds / RISE_SECONDS),
        fall=1 - math.exp(-hop_seconds / FALL_SECONDS),
        closing=hop_seconds / CLOSING_SECONDS,
        frames=np.zeros((REMEMBERED, bands), np.float32),
        activations=np.zeros((REMEMBERED, len(scales)), np.float32),
    )


@kernel
def read_levels(labels: np.ndarray) -> np.ndarray:
    out = np.empty(len(labels), np.float32)
    for index in range(len(labels)):
        height = 1 + 20 / RANGE_DB * math.log10(labels[index].envelope + 1e-9)
        out[index] = labels[index].gate * min(max(height, 0.0), 1.0)
    return out
