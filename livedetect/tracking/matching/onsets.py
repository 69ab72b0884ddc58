"""Finds candidates: moments at which any sound may have begun. It errs towards too many."""

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.matching.rows import COARSE, MAIN, RECENT, REFERENCE, SHORT

AGES = 4  # frames in which an onset can be found. The network's last output is for none
REACH = 10  # rows that it reads
INPUTS = (AGES + 3) * SHORT + 2 * COARSE
SPACING = 4  # frames between two candidates, at least
LEAST_PROBABILITY = 0.12
DEPTH = np.float32(75)  # dB below the reference


@kernel
def onset_inputs(rows: np.ndarray, first: int) -> np.ndarray:
    """For each row from `first` on: how far each band has risen, and from where."""
    out = np.empty((len(rows) - first, INPUTS), np.float32)
    for t in range(first, len(rows)):
        own, floor = out[t - first], rows[t, REFERENCE] - DEPTH
        for i in range(SHORT):
            before = floor
            for lag in range(AGES, REACH):
                before = max(before, rows[t - lag, MAIN + i])
            for lag in range(AGES):
                own[lag * SHORT + i] = min(max(rows[t - lag, MAIN + i] - before, -12), 36) / 12
            own[AGES * SHORT + i] = (before - floor) / 25 - 1.5
            before = max(rows[t - 5, 2 * i], rows[t - 5, 2 * i + 1], floor)
            for j in range(2):
                now = max(rows[t - 2 * j, 2 * i], rows[t - 2 * j, 2 * i + 1])
                own[(AGES + 1 + j) * SHORT + i] = min(max(now - before, -6), 36) / 12
        for i in range(2 * COARSE):
            own[(AGES + 3) * SHORT + i] = max(rows[t - AGES, RECENT + i] - floor, 0) / 25 - 1.5
    return out


@kernel
def onset_at(logits: np.ndarray, now: int, earliest: int) -> tuple[float, float]:
    """The probability of an onset in a frame from `earliest` to `now`, and the frame in which it is expected."""
    largest, total, mass, age = logits[AGES], 0.0, 1e-12, 0.0
    for k in range(AGES):
        largest = max(largest, logits[k])
    for k in range(AGES + 1):
        share = np.exp(max(logits[k] - largest, -30))
        total += share
        if k < AGES and now - k >= earliest:
            mass, age = mass + share, age + k * share
    return mass / total, now - age / mass


@kernel
def follow_onsets(logits: np.ndarray, now: int, latest: np.ndarray) -> bool:
    """Whether a new candidate opens. `latest` holds its frame, its probability, and the frame of the one before.

    Its first two frames say little, so it may still move until its third.
    """
    if now - latest[0] < AGES - 1:
        probability, frame = onset_at(logits, now, int(latest[2]) + SPACING)
        if probability > LEAST_PROBABILITY:
            latest[0], latest[1] = round(frame), max(probability, latest[1])
        return False
    probability, frame = onset_at(logits, now, int(latest[0]) + SPACING)
    if probability > LEAST_PROBABILITY:
        latest[0], latest[1], latest[2] = round(frame), probability, latest[0]
    return probability > LEAST_PROBABILITY


@kernel
def all_onsets(logits: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    """The frames and probabilities of the candidates in a whole recording, whose logits start at frame `first`."""
    frames, probabilities = np.empty(len(logits), np.int64), np.empty(len(logits))
    latest, count = np.full(3, -1e6), 0
    for t in range(len(logits)):
        count += follow_onsets(logits[t], first + t, latest)
        if count:
            frames[count - 1], probabilities[count - 1] = latest[0], latest[1]
    return frames[:count], probabilities[:count]
