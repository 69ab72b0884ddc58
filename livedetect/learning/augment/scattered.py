"""Plays everyday sounds."""

import numpy as np

from livedetect.core.events import Event
from livedetect.core.settings import Settings
from livedetect.learning.augment.synthesis import (
    Rendition,
    decibels,
    play,
    random_echoes,
    random_filters,
)
from livedetect.learning.examples.material import Example, Material, Recording


class EventPlayer:
    """Plays sounds at random times, a few of them overlapping."""

    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate = settings.rate
        self._variation = settings.variation
        self._groups = material.by_label()
        self._levels = {e: float(np.sqrt(np.mean(np.square(e.samples)))) + 1e-9 for e in material.examples}

    def scene(self, rng: np.random.Generator, seconds: float) -> Recording:
        rate, variation = self._rate, self._variation
        labels = list(self._groups)
        samples = np.zeros(round(seconds * rate), np.float32)
        events = []
        free_at: dict[str, float] = {}
        count = 1 + rng.poisson(seconds * rng.uniform(0.3, 0.9))
        for onset in np.sort(rng.uniform(0.3, seconds, count)).tolist():
            label = labels[rng.integers(len(labels))]
            if onset < free_at.get(label, 0):
                continue
            example = self._groups[label][rng.integers(len(self._groups[label]))]
            source = self._recut(rng, example)
            rendition = Rendition(
                gain=decibels(rng.normal(0, 3)) / self._levels[example],
                speed=2 ** (rng.normal(0, 1.3 * variation) / 12),
                attack=16.0,
            )
            filters = random_filters(rng, rate, 4, 3 * variation)
            echoes = random_echoes(rng, rate, 0.3 * variation, 0.004)
            play(samples, round(onset * rate), source, rendition, filters, echoes)
            events.append(Event(onset, onset + len(source) / rendition.speed / rate, label))
            free_at[label] = events[-1].end + 0.4
        return Recording(samples, events)

    def _recut(self, rng: np.random.Generator, example: Example) -> np.ndarray:
        """Return an example's samples, sometimes from one of its later bursts, or running on into another example.

        A few examples would otherwise give too few beginnings.
        """
        source = example.samples
        step = self._rate // 100
        if rng.random() < 0.45 * min(1, self._variation) and len(source) > 50 * step:
            levels = np.abs(source[: len(source) // step * step]).reshape(-1, step).max(axis=1)
            starts = np.flatnonzero((levels[3:-25] > 2.5 * levels[:-28]) & (levels[3:-25] > 0.25 * levels.max()))
            if len(starts):
                source = source[rng.choice(starts) * step + step :]
        if rng.random() < 0.15 and len(source) > 100 * step:
            group = self._groups[example.label]
            other = group[rng.integers(len(group))]
            source = np.concatenate((source, other.samples * np.float32(self._levels[example] / self._levels[other])))
        return source
