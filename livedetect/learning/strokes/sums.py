"""Sums of the user's strokes, as the kit's network sees them: pairs and triples, flams, and strokes under a ring.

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

# The ages, in frames, that strokes are heard at.
FRESH = np.arange(-1, 20)
RINGING = np.array([22, 26, 30, 35, 41, 48, 56, 66, 78])
LEAD = 22  # frames before a stroke,
SLOT = 104  # and for all of it
STROKES_A_MINUTE = 24  # of rehearsal
ROOM_SHARE = 0.5
WETTEST_DB = 0.0
TOGETHER = ((0.95, 0.0), (0.3, 2.6), (0.05, 2.6), (0.06, 8.0))
"""The chance of a first, a second and a third stroke, and of a flam; and how many frames they stray."""
RINGS = (0.7, 0.35)  # the chances that one earlier stroke still rings, and another
BAND_SHARE = 0.3
# How much the colours vary.
STROKE_DB = 3.0
CELL_DB = 2.0
MICROPHONE_DB = 3.0
# A label's right answer is 0, or one of these.
STRUCK = 1
UNDECIDED = -1  # it was struck a little too long ago
_PLACES = np.concatenate((np.linspace(0, 1, MAIN), np.linspace(0, 1, SHORT)))[BANDS]


def _powers(decibels: np.ndarray) -> np.ndarray:
    return (10 ** (decibels / 10)).astype(np.float32)


def _colours(rng: np.random.Generator, count: int, smooth_db: float, cell_db: float = 0.0) -> np.ndarray:
    """Return random gains (count, cells), each a smooth curve over the bands with some roughness on top."""
    waves = np.arange(1, 7)
    smooth = rng.normal(0, smooth_db / waves**0.7, (count, len(waves))) @ np.cos(np.pi * waves[:, None] * _PLACES)
    rough = (
        rng.normal(0, 1, (count, len(BANDS))) * np.where(BANDS < MAIN, 1, 1.5) + rng.normal(0, 0.07, (count, 1)) * LAGS
    )
    return _powers(smooth + cell_db * rough)


def _played(examples: Sequence[Example], count: int, settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """Return powers (strokes, ages, cells). The strokes differ in pitch, attack and decay, and some in their room."""
    hop, rate = settings.hop, settings.rate
    ages = np.concatenate((FRESH, RINGING))[:, None]
    slots = np.zeros((count, SLOT * hop), np.float32)
    for slot, index in zip(slots, np.resize(rng.permutation(len(examples)), count).tolist(), strict=True):
        stroke = examples[index].samples[: len(slot)] / examples[index].level
        variation = rng.uniform(0.25, 1.9)
        start = LEAD * hop + int(rng.integers(hop))
        level = -abs(rng.normal(0, 3))
        add_stroke(slot, start, stroke.astype(np.float32), level, variation * settings.variation, rng, rate)
        if rng.random() < ROOM_SHARE:
            slot[:] = in_room(slot, rng, rate, 0.0, WETTEST_DB)
    slots[:, -2 * hop :] *= np.linspace(1, 0, 2 * hop)
    rows = listener_for(settings).rows(slots.ravel())
    cells = _powers(rows[(HISTORY + LEAD + SLOT * np.arange(count))[:, None, None] + ages - LAGS, BANDS])
    cells[:, ages + 1 < LAGS] = 0  # these lie before the stroke
    return cells / cells[:, : AGES + 2].max(axis=(1, 2), keepdims=True)


def _notes(rng: np.random.Generator, count: int) -> np.ndarray:
    """Return powers (notes, ages, cells) of a band beside the player: uneven spectra that swell and hold."""
    main = _powers(rng.normal(0, 8, (count, MAIN))) * _colours(rng, count, 10)[:, :MAIN]
    short = np.array([np.convolve(spectrum, np.ones(6) / 6, "same")[::2] for spectrum in main])
    times = np.concatenate((FRESH, RINGING))[:, None] + 1 - LAGS
    attacks = rng.uniform(1, 10, (count, 1, 1))
    decays = rng.uniform(0, 0.05, (count, 1, 1))
    cells = np.hstack((main, short))[:, None, BANDS] * np.clip(times / attacks, 0, 1) ** 2 * np.exp(-times * decays)
    return (cells / cells.max(axis=(1, 2), keepdims=True)).astype(np.float32)


class Sums:
    """Makes batches for the kit's network. `groups` has each label's examples."""

    def __init__(self, groups: Sequence[Sequence[Example]], settings: Settings, rng: np.random.Generator) -> None:
        count = int(np.clip(STROKES_A_MINUTE * settings.rehearsal_minutes / len(groups), 8, 200))
        self._rng = rng
        self._strokes = np.array([_played(group, count, settings, rng) for group in groups])
        self._notes = _notes(rng, 96)
        self._noises = _colours(rng, 512, 8, 2.5)
        self._noises /= self._noises.max(axis=1, keepdims=True)
        self._colours = _colours(rng, 1024, STROKE_DB, CELL_DB)
        self._microphones = _colours(rng, 256, MICROPHONE_DB)

    def _some(self, table: np.ndarray, decibels: np.ndarray) -> np.ndarray:
        """Return a random row of the table at each of these levels."""
        return table[self._rng.integers(len(table), size=len(decibels))] * _powers(decibels)[:, None]

    def _some_strokes(self, labels: np.ndarray, ages: np.ndarray, decibels: np.ndarray) -> np.ndarray:
        """Return a random stroke of each of these labels, at its age and its level, in a random colour."""
        chosen = self._rng.integers(self._strokes.shape[1], size=len(labels))
        return self._strokes[labels, chosen, ages] * self._some(self._colours, decibels)

    def make(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the network's inputs for `count` sums, and each label's right answer in each."""
        rng = self._rng
        label_count, _, age_count, _ = self._strokes.shape
        powers = self._some(self._noises, rng.uniform(-65, -22, count))
        answers = np.zeros((count, label_count), np.int8)
        first = rng.integers(2, AGES + 3, size=count)  # like all ages here, an index
        for chance, stray in TOGETHER:
            rows = np.flatnonzero(rng.random(count) < chance)
            labels = rng.integers(label_count, size=len(rows))
            ages = np.rint(rng.normal(first[rows], stray)).clip(0, len(FRESH) - 1).astype(int)
            known = answers[rows, labels]
            answers[rows, labels] = np.select(
                [(ages == 0) | (known == STRUCK), ages <= AGES], [known, STRUCK], UNDECIDED
            )
            powers[rows] += self._some_strokes(labels, ages, -np.abs(rng.normal(0, 6, len(rows))))
        for chance in RINGS:
            rows = np.flatnonzero(rng.random(count) < chance)
            labels = rng.integers(label_count, size=len(rows))
            ages = rng.integers(len(FRESH), age_count, len(rows))
            powers[rows] += self._some_strokes(labels, ages, rng.normal(-2, 7, len(rows)))
        rows = np.flatnonzero(rng.random(count) < BAND_SHARE)
        ages = np.where(rng.random(len(rows)) < 0.5, first[rows], rng.integers(age_count, size=len(rows)))
        notes = self._notes[rng.integers(len(self._notes), size=len(rows)), ages]
        powers[rows] += notes * self._some(self._colours, rng.uniform(-25, 0, len(rows)))
        return against_peak(10 * np.log10(powers * self._some(self._microphones, np.zeros(count)))), answers
