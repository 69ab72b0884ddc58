"""Finds candidates: moments at which any sound may have begun. It errs towards too many."""

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.changes import record_type
from livedetect.tracking.layout import InputLayout
from livedetect.tracking.matching.rows import COARSE, MAIN, RECENT, REFERENCE, SHORT

AGES = 4  # frames in which an onset can be found. The network's last output is for none
REACH = 10  # rows that it reads
SPACING = 4  # frames between two candidates, at least
LEAST_PROBABILITY = 0.12
DEPTH = np.float32(75)  # dB below the reference
NEVER = -1e6  # the frame of a candidate that there has not been

_inputs = InputLayout()
SHORT_RISES = _inputs.add(AGES * SHORT)  # by age and band: how far the short spectrum has risen,
SHORT_BEFORE = _inputs.add(SHORT)  # and from where
MAIN_RISES = _inputs.add(2 * SHORT)  # by pairs of bands: the main spectrum's rise now, and two frames ago
MEANS = _inputs.add(2 * COARSE)  # both running means, before the onset
INPUTS = _inputs.size

_LATEST = record_type("frame", "probability", "frame_before")


@kernel
def onset_inputs(rows: np.ndarray, first: int) -> np.ndarray:
    """Make the network's inputs for each row from `first` on."""
    out = np.empty((len(rows) - first, INPUTS), np.float32)
    for t in range(first, len(rows)):
        inputs = out[t - first]
        floor = rows[t, REFERENCE] - DEPTH
        for i in range(SHORT):
            before = floor
            for lag in range(AGES, REACH):
                before = max(before, rows[t - lag, MAIN + i])
            for lag in range(AGES):
                inputs[SHORT_RISES + lag * SHORT + i] = min(max(rows[t - lag, MAIN + i] - before, -12), 36) / 12
            inputs[SHORT_BEFORE + i] = (before - floor) / 25 - 1.5
            before = max(rows[t - AGES - 1, 2 * i], rows[t - AGES - 1, 2 * i + 1], floor)
            for j in range(2):
                level = max(rows[t - 2 * j, 2 * i], rows[t - 2 * j, 2 * i + 1])
                inputs[MAIN_RISES + j * SHORT + i] = min(max(level - before, -6), 36) / 12
        for i in range(2 * COARSE):
            inputs[MEANS + i] = max(rows[t - AGES, RECENT + i] - floor, 0) / 25 - 1.5
    return out


@kernel
def onset_at(logits: np.ndarray, now: int, earliest: int) -> tuple[float, float]:
    """Give the probability of an onset in a frame from `earliest` to `now`, and the frame in which it is expected."""
    largest = logits[AGES]
    for age in range(AGES):
        largest = max(largest, logits[age])
    total = moment = 0.0
    mass = 1e-12
    for age in range(AGES + 1):
        share = np.exp(max(logits[age] - largest, -30))
        total += share
        if age < AGES and now - age >= earliest:
            mass += share
            moment += age * share
    return mass / total, now - moment / mass


def no_candidate() -> np.ndarray:
    """Make the one record in which `follow_onsets` keeps the latest candidate."""
    return np.full(1, NEVER, _LATEST)


@kernel
def follow_onsets(logits: np.ndarray, now: int, latest_candidate: np.ndarray) -> bool:
    """Say whether a new candidate opens. Its first two frames say little, so it may still move until its third."""
    latest = latest_candidate[0]
    if now - latest.frame < AGES - 1:
        probability, frame = onset_at(logits, now, int(latest.frame_before) + SPACING)
        if probability > LEAST_PROBABILITY:
            latest.frame = round(frame)
            latest.probability = max(probability, latest.probability)
        return False
    probability, frame = onset_at(logits, now, int(latest.frame) + SPACING)
    if probability <= LEAST_PROBABILITY:
        return False
    latest.frame_before = latest.frame
    latest.frame = round(frame)
    latest.probability = probability
    return True


@kernel
def _follow_recording(logits: np.ndarray, first: int, latest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    frames = np.empty(len(logits), np.int64)
    probabilities = np.empty(len(logits))
    count = 0
    for t in range(len(logits)):
        if follow_onsets(logits[t], first + t, latest):
            count += 1
        if count:
            frames[count - 1] = latest[0].frame
            probabilities[count - 1] = latest[0].probability
    return frames[:count], probabilities[:count]


def all_onsets(logits: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the frames and probabilities of the candidates in a recording, whose logits start at frame `first`."""
    return _follow_recording(logits, first, no_candidate())
