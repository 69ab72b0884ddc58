"""The name of the chord, from the notes that sound and those that have just sounded.

A note is remembered after its end, so that an arpeggio adds up to its chord. It is forgotten soon if it was left by a
step, as a passing note is, if the figure does not come back to it, or if a whole chord sounds without it. Another name
takes over only once its lead has added up.
"""

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from livedetect.core.labels import note_name

NO_CHORD = "-"
QUALITIES = {
    "": (0, 4, 7),
    "m": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "m7": (0, 3, 7, 10),
    "maj7": (0, 4, 7, 11),
    "dim": (0, 3, 6),
    "m7b5": (0, 3, 6, 10),
    "dim7": (0, 3, 6, 9),
    "aug": (0, 4, 8),
    "sus4": (0, 5, 7),
}
NAMES = (*(note_name(60 + root)[:-1] + quality for quality in QUALITIES for root in range(12)), NO_CHORD)
STEP_SECONDS = 0.04
RISE_SECONDS = 0.06  # these three are time constants of a note's weight
MEMORY_SECONDS = 1.5
FORGETTING_SECONDS = 0.08
FIGURE_NOTES = 6  # a seventh chord, up and down
FAINTEST = 0.05
# A chord's fit is the weight of its own pitch classes, less these.
FOREIGN_COST = 0.4  # times the weight of the others
TONE_COST = 0.5  # for each tone that it has, so that a seventh must be heard
RARE_COST = 0.2  # for the qualities that a passing note easily makes of a plain triad
BASS_REWARD = 0.15  # if the lowest note is its root
LEAST_FIT = 0.7  # which two notes do not reach
KEEPING_FIT = -0.2  # a chord that has its name keeps it down to this,
UNFIT_SECONDS = 0.8  # and for so long below
LEAD_TO_CHANGE = 0.3  # fit times seconds
LEAD_TO_BEGIN = 0.04


def _templates() -> tuple[np.ndarray, np.ndarray]:
    """Return what each pitch class adds to each chord's fit, and each chord's cost."""
    gains = np.full((len(NAMES) - 1, 12), -FOREIGN_COST)
    costs = np.zeros(len(gains))
    for index, (quality, intervals) in enumerate(QUALITIES.items()):
        for root in range(12):
            gains[12 * index + root, (root + np.array(intervals)) % 12] = 1
            costs[12 * index + root] = TONE_COST * len(intervals) + RARE_COST * (quality in ("aug", "sus4"))
    return gains, costs


class ChordNamer:
    """Names the chord. `step` must be called every STEP_SECONDS."""

    def __init__(self) -> None:
        self._gains, self._costs = _templates()
        self._weights: dict[int, float] = {}  # by pitch
        self._latest: deque[int] = deque(maxlen=FIGURE_NOTES)
        self._left: set[int] = set()  # the pitches that are forgotten as soon as they end
        self._leads = np.zeros(len(self._costs))  # of each chord over the named one
        self._named: int | None = None
        self._unfit_seconds = 0.0

    @property
    def name(self) -> str:
        return NO_CHORD if self._named is None else NAMES[self._named]

    def hear_onset(self, pitch: int) -> None:
        self._latest.append(pitch)
        stepped_from = {other % 12 for other in self._weights if 0 < abs(other - pitch) <= 2}
        self._left |= {other for other in self._weights if other % 12 in stepped_from or other not in self._latest}
        self._left.discard(pitch)

    def step(self, sounding: Collection[int]) -> None:
        self._weigh(sounding)
        if not self._weights:
            self._named = None
            return
        fits = self._fits()
        standing = LEAST_FIT if self._named is None else fits[self._named]
        self._leads = np.maximum(self._leads + STEP_SECONDS * (fits - standing), 0)
        best = int(fits.argmax())
        if fits[best] >= LEAST_FIT and self._leads[best] >= (LEAD_TO_BEGIN if self._named is None else LEAD_TO_CHANGE):
            self._named = best
            self._leads[:] = 0
            standing = fits[best]
        self._unfit_seconds = self._unfit_seconds + STEP_SECONDS if standing < KEEPING_FIT else 0.0
        if self._unfit_seconds > UNFIT_SECONDS:
            self._named = None

    def _weigh(self, sounding: Collection[int]) -> None:
        is_whole_chord = len({pitch % 12 for pitch in sounding}) >= 3
        for pitch in {*self._weights, *sounding}:
            weight = self._weights.get(pitch, 0.0)
            if pitch in sounding:
                self._weights[pitch] = 1 - (1 - weight) * math.exp(-STEP_SECONDS / RISE_SECONDS)
                continue
            is_over = is_whole_chord or pitch in self._left
            self._weights[pitch] = weight * math.exp(
                -STEP_SECONDS / (FORGETTING_SECONDS if is_over else MEMORY_SECONDS)
            )
            if self._weights[pitch] < FAINTEST:
                del self._weights[pitch]
                self._left.discard(pitch)

    def _fits(self) -> np.ndarray:
        classes = [0.0] * 12
        for pitch, weight in self._weights.items():
            classes[pitch % 12] = max(classes[pitch % 12], weight)
        fits = self._gains @ classes - self._costs
        strongest = max(classes)
        bass = min(pitch for pitch, weight in self._weights.items() if weight >= strongest / 3)
        fits[bass % 12 :: 12] += BASS_REWARD
        return fits
