"""Onsets a second, smooth enough for a fader."""

import math

SMOOTHING_SECONDS = 0.6


class Density:
    """Smooths the onsets twice in a row, so that a single one makes a swell and not a step."""

    def __init__(self) -> None:
        self._rough = self._smooth = 0.0

    def hear_onset(self) -> None:
        self._rough += 1 / SMOOTHING_SECONDS

    def after(self, seconds: float) -> float:
        """Let time pass, and return the density."""
        share = 1 - math.exp(-seconds / SMOOTHING_SECONDS)
        self._smooth += share * (self._rough - self._smooth)
        self._rough -= share * self._rough
        if self._smooth < 1e-6:
            self._rough = self._smooth = 0.0
        return self._smooth
