"""Sums of the user's own strokes, as the kit's network sees them: pairs and triples, flams, and strokes under a ring.

They are summed as spectra, which is so cheap that no sum is ever heard twice.
"""

from collections.abc import Sequence

import numpy as np

from livedetect.core.settings import Settings
from livedetect.learning.augment.acoustics import in_room
from livedetect.learning.augment.strokes import add_stroke
from livedetect.learning.examples.material import Example
from livedetect.learning.matching.listener import listener_for
from livedetect.tracking.matching.comparison import HISTORY
from livedetect.tracking.matching.rows import MAIN, SHORT
from livedetect.tracking.strokes.decisions import AGES
from livedetect.tracking.strokes.kit_cues import BANDS, LAGS, against_peak

FRESH, RINGING = np.arange(-1, 20), np.array([22, 26, 30, 35, 41, 48, 56, 66, 78])  # the ages that strokes are heard at
LEAD, SLOT = 22, 104  # frames before a stroke, and for all of it
STROKES_A_MINUTE, ROOM_SHARE, WETTEST_DB = 24, 0.5, 0.0
TOGETHER = ((0.95, 0.0), (0.3, 2.6), (0.05, 2.6), (0.06, 8.0))
"""The chance of a first, a second and a third stroke, and of a flam; and how many frames they stray."""
RINGS, BAND_SHARE = (0.7, 0.35), 0.3
STROKE_DB, CELL_DB, MICROPHONE_DB = 3.0, 2.0, 3.0  # how much colours vary
_PLACES = np.concatenate((np.linspace(0, 1, MAIN), np.linspace(0, 1, SHORT)))[BANDS]


def _powers(decibels: np.ndarray) -> np.ndarray:
    return (10 ** (decibels / 10)).astype(np.float32)


def _colours(rng: np.random.Generator, count: int, smooth_db: float, cell_db: float = 0.0) -> np.ndarray:
    waves = np.arange(1, 7)
    smooth = rng.normal(0, smooth_db / waves**0.7, (count, len(waves))) @ np.cos(np.pi * waves[:, None] * _PLACES)
    rough = (
        rng.normal(0, 1, (count, len(BANDS))) * np.where(BANDS < MAIN, 1, 1.5) + rng.normal(0, 0.07, (count, 1)) * LAGS
    )
    return _powers(smooth + cell_db * rough)


def _played(examples: Sequence[Example], count: int, settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """(strokes, ages, cells). Each has a pitch, an attack and a decay of its own, and some are in another room."""
    hop, rate, ages = settings.hop, settings.rate, np.concatenate((FRESH, RINGING))[:, None]
    slots = np.zeros((count, SLOT * hop), np.float32)
    for slot, index in zip(slots, np.resize(rng.permutation(len(examples)), count).tolist(), strict=True):
        stroke, variation = examples[index].samples[: len(slot)] / examples[index].level, rng.uniform(0.25, 1.9)
        start, level = LEAD * hop + int(rng.integers(hop)), -abs(rng.normal(0, 3))
        add_stroke(slot, start, stroke.astype(np.float32), level, variation * settings.variation, rng, rate)
        slot[:] = in_room(slot, rng, rate, 0.0, WETTEST_DB) if rng.random() < ROOM_SHARE else slot
    slots[:, -2 * hop :] *= np.linspace(1, 0, 2 * hop)
    rows = listener_for(settings).rows(slots.ravel())
    cells = _powers(rows[(HISTORY + LEAD + SLOT * np.arange(count))[:, None, None] + ages - LAGS, BANDS])
    cells *= ages + 1 >= LAGS
    return cells / cells[:, : AGES + 2].max(axis=(1, 2), keepdims=True)


def _notes(rng: np.random.Generator, count: int) -> np.ndarray:
    """Likewise, of a band beside the player: uneven spectra that swell and hold."""
    main = _powers(rng.normal(0, 8, (count, MAIN))) * _colours(rng, count, 10)[:, :MAIN]
    short = np.array([np.convolve(own, np.ones(6) / 6, "same")[::2] for own in main])
    times = np.concatenate((FRESH, RINGING))[:, None] + 1 - LAGS
    attacks, decays = rng.uniform(1, 10, (count, 1, 1)), rng.uniform(0, 0.05, (count, 1, 1))
    cells = np.hstack((main, short))[:, None, BANDS] * np.clip(times / attacks, 0, 1) ** 2 * np.exp(-times * decays)
    return (cells / cells.max(axis=(1, 2), keepdims=True)).astype(np.float32)


class Sums:
    def __init__(self, groups: Sequence[Sequence[Example]], settings: Settings, rng: np.random.Generator) -> None:
        count = int(np.clip(STROKES_A_MINUTE * settings.rehearsal_minutes / len(groups), 8, 200))
        self._rng, self._strokes = rng, np.array([_played(group, count, settings, rng) for group in groups])
        self._notes, self._noises = _notes(rng, 96), _colours(rng, 512, 8, 2.5)
        self._noises /= self._noises.max(axis=1, keepdims=True)
        self._colours, self._microphones = _colours(rng, 1024, STROKE_DB, CELL_DB), _colours(rng, 256, MICROPHONE_DB)

    def _some(self, table: np.ndarray, decibels: np.ndarray) -> np.ndarray:
        return table[self._rng.integers(len(table), size=len(decibels))] * _powers(decibels)[:, None]

    def make(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Inputs, and for each label whether it has just been struck. That is -1 if it was, a little too long ago."""
        rng, (labels, strokes, ages, _) = self._rng, self._strokes.shape
        powers, answers = self._some(self._noises, rng.uniform(-65, -22, count)), np.zeros((count, labels), np.int8)
        first = rng.integers(2, AGES + 3, size=count)  # like all ages here, an index
        for chance, stray in (*TOGETHER, *((chance, None) for chance in RINGS)):
            rows = np.flatnonzero(rng.random(count) < chance)
            label, size = rng.integers(labels, size=len(rows)), len(rows)
            if stray is None:
                age, level = rng.integers(len(FRESH), ages, size), rng.normal(-2, 7, size)
            else:
                age = np.rint(rng.normal(first[rows], stray)).clip(0, len(FRESH) - 1).astype(int)
                level, known = -np.abs(rng.normal(0, 6, size)), answers[rows, label]
                answers[rows, label] = np.select([(age == 0) | (known == 1), age <= AGES], [known, 1], -1)
            powers[rows] += self._strokes[label, rng.integers(strokes, size=size), age] * self._some(
                self._colours, level
            )
        rows = np.flatnonzero(rng.random(count) < BAND_SHARE)
        age = np.where(rng.random(len(rows)) < 0.5, first[rows], rng.integers(ages, size=len(rows)))
        notes = self._notes[rng.integers(len(self._notes), size=len(rows)), age]
        powers[rows] += notes * self._some(self._colours, rng.uniform(-25, 0, len(rows)))
        return against_peak(10 * np.log10(powers * self._some(self._microphones, np.zeros(count)))), answers
