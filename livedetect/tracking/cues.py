"""Cues: the levels that the learned tracker looks at, one byte each, in steps of half a decibel."""

import math

import numpy as np

from livedetect.compiled import kernel

STEPS_PER_DB = 2
LOWEST_DB = -125.0
REFERENCE, SILENT = 0, 1
"""The first two columns: the slowly falling peak level, and a cue that stands in for a note that does not exist."""
RESERVED = 2


@kernel
def _encode(levels: np.ndarray, pulls: np.ndarray, fall: float, smoothed: np.ndarray, out: np.ndarray) -> None:
    scale, least = np.float32(20 * STEPS_PER_DB / math.log(10)), np.float32(10 ** (LOWEST_DB / 20))
    for t in range(len(levels)):
        peak = max(levels[t, REFERENCE], smoothed[REFERENCE] * np.float32(fall), least)
        for k in range(len(pulls)):
            smoothed[k] = max(pulls[k] * levels[t, k] + (np.float32(1) - pulls[k]) * smoothed[k], least)
        smoothed[REFERENCE] = peak
        for k in range(len(pulls)):
            out[t, k] = min(scale * np.log(smoothed[k] / least) + np.float32(0.5), np.float32(255))


class CueEncoder:
    """Each cue moves towards its level by its `pull` a frame; the reference falls by the factor `fall`."""

    def __init__(self, pulls: np.ndarray, fall: float) -> None:
        self._pulls, self._fall = pulls, fall
        self._smoothed = np.zeros(len(pulls), np.float32)

    def process(self, levels: np.ndarray) -> np.ndarray:
        out = np.empty(levels.shape, np.uint8)
        _encode(levels, self._pulls, self._fall, self._smoothed, out)
        return out
