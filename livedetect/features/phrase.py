"""A phrase begins with its first onset, and ends after a rest that is long for the present pace."""

import math
import statistics
from collections import deque

USUAL_PACE = 0.5  # seconds between onsets, until some have been heard
REMEMBERED_GAPS = 7
SHORTEST_GAP, LONGEST_GAP = 0.06, 4.0  # seconds. Closer onsets are one chord, and a longer gap says nothing of the pace
PACES_TO_END = 2.5  # since the last onset
SHORTEST_REST, LONGEST_REST = 0.45, 1.5  # seconds since the last sound has ended. Between these, it is one pace


class Phrase:
    def __init__(self) -> None:
        self.is_open = False
        self._gaps = deque([USUAL_PACE], REMEMBERED_GAPS)
        self._pace = USUAL_PACE
        self._last_onset = self._last_offset = -math.inf

    def hear_onset(self, time: float) -> None:
        gap = time - self._last_onset
        self.is_open = True
        if gap < SHORTEST_GAP:
            return
        self._last_onset = time
        if gap < LONGEST_GAP:
            self._gaps.append(gap)
            self._pace = statistics.median(self._gaps)

    def hear_offset(self, time: float) -> None:
        self._last_offset = max(self._last_offset, time)

    def rest_until(self, now: float) -> None:
        """Nothing sounds. End the phrase if that has lasted long enough."""
        rest = min(max(self._pace, SHORTEST_REST), LONGEST_REST)
        if now >= max(self._last_onset + PACES_TO_END * self._pace, self._last_offset + rest):
            self.is_open = False
