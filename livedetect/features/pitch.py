"""The pitch of one voice or instrument.

A period has a dip at each of its multiples, and a strong overtone has one at a part of it. So the dip is chosen that
is deep, high, and near a note that the tracker hears.
"""

import math

import numpy as np

from livedetect.core.kernels.compiled import kernel, unchecked
from livedetect.features.periods import DEPTH, PITCH, PeriodState, find_dips, period_state

DEEPEST = 0.06  # is added to each depth, since deeper says no more
OCTAVE_COST = 0.25  # for each octave down, in the units of a depth's logarithm
NOTE_SHARE = 0.35  # of its depth counts for a dip at a note. So a wrong note cannot outweigh a period that is exact
NEAR_NOTE = 1.0  # semitones
CLEAR_TO_BEGIN, CLEAR_TO_GO_ON = 0.65, 0.4
UNDER_PEAK_DB = 40.0  # below that, it is the room that is heard
PEAK_FALL_DB = 0.01  # a reading


@kernel
def _likeliest_pitch(samples: np.ndarray, notes: np.ndarray, state: PeriodState) -> tuple[float, float]:
    dips = find_dips(samples, state)
    pitch = clarity = 0.0
    least_cost = 1e9
    for i in range(len(dips)):
        share = 1.0
        for note in notes:
            if abs(dips[i, PITCH] - note) < NEAR_NOTE:
                share = NOTE_SHARE
        cost = math.log(share * dips[i, DEPTH] + DEEPEST) - OCTAVE_COST * dips[i, PITCH] / 12
        if cost < least_cost:
            least_cost = cost
            pitch = dips[i, PITCH]
            clarity = 1 - dips[i, DEPTH]
    return pitch, clarity


class PitchFollower:
    def __init__(self, rate: int) -> None:
        self._state = period_state(rate)
        self._likeliest = unchecked(_likeliest_pitch, np.zeros(1, np.float32), np.zeros(1), self._state)
        self._peak_db = -math.inf
        self._has_pitch = False

    def hear(self, samples: np.ndarray, notes: np.ndarray, loudness: float, floor_db: float) -> tuple[float, float]:
        """Hear the next 10 ms, as contiguous float32. `notes` are the tracker's, as float64.

        Return a MIDI pitch with its fraction, or 0, and its clarity from 0 to 1.
        """
        pitch, clarity = self._likeliest(samples, notes, self._state)
        self._peak_db = max(loudness, self._peak_db - PEAK_FALL_DB)
        if loudness <= max(floor_db, self._peak_db - UNDER_PEAK_DB):
            clarity = 0.0
        self._has_pitch = clarity > (CLEAR_TO_GO_ON if self._has_pitch else CLEAR_TO_BEGIN)
        return pitch if self._has_pitch else 0.0, clarity
