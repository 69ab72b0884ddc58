"""Plays the hits that a user has taught, as one player would."""

import numpy as np

from livedetect.core.settings import Settings
from livedetect.learning.augment.strokes import StruckSound, play_strokes
from livedetect.learning.augment.synthesis import log_uniform
from livedetect.learning.examples.material import Material, Recording

LONGEST_SECONDS = 0.6


class SoloPlayer:
    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate = settings.rate
        self._variation = settings.variation
        length = round(LONGEST_SECONDS * settings.rate)
        groups = material.by_label()
        self._takes = {
            label: [e.samples[:length] / np.float32(e.level) for e in group] for label, group in groups.items()
        }
        self._strays = [StruckSound("", [e.samples[:length] / np.float32(e.level)], 1, -10) for e in material.strays]

    def scene(self, rng: np.random.Generator, seconds: float) -> Recording:
        variation = self._variation * log_uniform(rng, 0.4, 2.5)
        sounds = [StruckSound(label, takes, variation, rng.normal(0, 3)) for label, takes in self._takes.items()]
        strays = [self._strays[rng.integers(len(self._strays))]] if self._strays and rng.random() < 0.4 else []
        samples, events, _ = play_strokes(sounds, strays, rng, self._rate, round(seconds * self._rate))
        return Recording(samples, [event for event in events if event.label])
