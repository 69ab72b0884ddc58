"""Plays random beats."""

from itertools import pairwise

import numpy as np

from livedetect.core.events import Event
from livedetect.core.settings import Settings
from livedetect.learning.augment.acoustics import dulled, rms
from livedetect.learning.augment.synthesis import (
    NO_ECHOES,
    Rendition,
    decibels,
    harmonic_tone,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)
from livedetect.learning.examples.material import Example, Material, Recording
from livedetect.learning.examples.segments import audible_length

# The share of the grid that a drummer fills. A hi-hat keeps time, so it sounds under most other strokes too.
USUAL_DENSITY = {
    "hihat": (0.4, 1.3),
    "tom": (0.03, 0.3),
    "cymbal": (0.02, 0.3),
    "kick": (0.12, 0.6),
    "snare": (0.1, 0.6),
}
# A drummer has two hands, so these seldom sound together.
SAME_HAND = ({"tom", "snare"}, {"tom", "hihat"}, {"tom", "cymbal"}, {"cymbal", "hihat"})


class HitPlayer:
    """Plays beats on a kit put together anew for each scene, sometimes with other instruments on the same grid."""

    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate = settings.rate
        self._variation = settings.variation
        self._groups = material.by_label()
        self._lengths = {e: min(audible_length(e.samples, self._rate, 20), 0.6) for e in material.examples}
        self._loud = {label: np.percentile([e.level for e in group], 80) for label, group in self._groups.items()}
        short = settings.kind.rehearsal.background.shortest_seconds * self._rate
        self._others = [Example("", s) for s in material.backgrounds if len(s) < short]
        rng = np.random.default_rng(settings.seed)
        self._tones = [self._random_tone(rng) for _ in range(24)]

    def _random_tone(self, rng: np.random.Generator) -> Example:
        hertz = log_uniform(rng, 45, 700)
        slope = rng.uniform(0.6, 2.5)
        decay = log_uniform(rng, 0.3, 3)
        return Example("", harmonic_tone(hertz, self._rate, 0.9, slope, decay))

    def scene(self, rng: np.random.Generator, seconds: float) -> Recording:
        rate, variation = self._rate, self._variation
        samples = np.zeros(round(seconds * rate), np.float32)
        events = []
        pulse = log_uniform(rng, 0.07, 0.35)
        grid = np.arange(rng.random() ** 3 * 1.5, seconds, pulse)
        loudest = max(self._loud.values())
        looseness = rng.choice([0.001, 0.004, 0.009])
        is_sparse = rng.random() < 0.15
        strokes: dict[str, np.ndarray] = {}  # where on the grid each label is struck
        for label, group in sorted(self._groups.items(), key=lambda item: USUAL_DENSITY.get(item[0], (1, 1))):
            if rng.random() > self._chance_of_playing(label):
                continue
            # Neighbours in a folder tend to be the same drum.
            first = rng.integers(len(group))
            drum = [group[(first + i) % len(group)] for i in range(rng.choice([1, 2, 4, 8]))]
            density = log_uniform(rng, *self._densities(label, drum, is_sparse))
            level = 10 * np.log10(self._loud[label] / loudest) * rng.uniform(1, 2.5) + rng.normal(0, 4)
            speed = 2 ** (rng.normal(0, 1.6 * variation) / 12)
            damping = rng.choice([0, log_uniform(rng, 2, 25) * variation])
            filters = random_filters(rng, rate, 4, 3.5 * variation)
            echoes = random_echoes(rng, rate, 0.3 * variation, 0.003)
            dynamics = rng.uniform(0.5, 4)
            ghost_share = rng.choice([0, 0, 0.3])
            strokes[label] = rng.random(len(grid)) < density
            for other in strokes:
                if {label, other} in SAME_HAND:
                    strokes[label] &= ~strokes[other] | (rng.random(len(grid)) < 0.05)
            times = _as_played(grid[strokes[label]], rng, pulse, looseness)
            for onset, following in pairwise([*times.tolist(), seconds + 1]):
                example = drum[rng.integers(len(drum))]
                loudness = level + rng.normal(0, dynamics)
                is_ghost = rng.random() < ghost_share
                ghost_db = rng.uniform(6, 18)
                if is_ghost:
                    loudness -= ghost_db
                rendition = Rendition(
                    gain=decibels(loudness) / example.level * rng.choice([-1, 1]),
                    speed=speed * rng.uniform(0.99, 1.01),
                    hold=(following - onset) * rate,
                    release=rng.choice([0.02, 0.3]) * rate,
                    damping=damping / rate,
                )
                play(samples, round(onset * rate), example.samples, rendition, filters, echoes)
                events.append(Event(onset, min(onset + self._lengths[example] / (1 + damping / 8), following), label))
        if rng.random() < (0.6 if self._others else 0.25):
            if rng.random() < 0.35 * self._variation:
                samples = dulled(samples, rng, rate, 7000, 14000)
            samples += self._band(rng, len(samples), grid, pulse)
        return Recording(samples, events)

    def _chance_of_playing(self, label: str) -> float:
        """Return the chance that a label is in a scene. Busy drums mostly are, and about four of any other sounds."""
        if label not in USUAL_DENSITY:
            return max(0.3, min(0.8, 4 / len(self._groups)))
        least_density, _ = USUAL_DENSITY[label]
        return 0.85 if least_density >= 0.1 else 0.5

    def _densities(self, label: str, drum: list[Example], is_sparse: bool) -> tuple[float, float]:
        """Return the least and the greatest share of the grid that a label may fill."""
        if is_sparse:
            return 0.02, 0.12
        if label in USUAL_DENSITY:
            return USUAL_DENSITY[label]
        rings = np.mean([self._lengths[example] for example in drum]) > 0.4
        return (0.04, 0.9) if rings else (0.12, 0.9)

    def _band(self, rng: np.random.Generator, length: int, grid: np.ndarray, pulse: float) -> np.ndarray:
        """Return a few lines of other sounds, some of them bent, and some through an overdriven amplifier."""
        rate = self._rate
        band = np.zeros(length, np.float32)
        for _ in range(rng.integers(1, 6)):
            line = np.zeros(length, np.float32)
            pool = self._others if self._others and rng.random() < 0.9 else self._tones
            first = rng.integers(len(pool))
            filters = random_filters(rng, rate, 3, 4)
            bend = rng.choice([0, 0, 0.03])
            times = grid[rng.random(len(grid)) < log_uniform(rng, 0.15, 0.9)]
            for onset, following in pairwise([*times.tolist(), grid[-1] + 1]):
                example = pool[(first + rng.integers(4)) % len(pool)]
                rendition = Rendition(
                    gain=decibels(rng.normal(0, 3)) / example.level,
                    speed=2 ** (rng.integers(-3, 6) / 12),
                    hold=max(pulse / 2, (following - onset) * rng.uniform(0.75, 1.3)) * rate,
                    release=0.02 * rate,
                    attack=rng.uniform(0.004, 0.02) * rate if pool is self._tones else 1.0,
                    vibrato=bend * rng.random(),
                    vibrato_step=rng.uniform(10, 40) / rate,
                    glide=bend * rng.uniform(-3, 3),
                )
                start = round(abs(onset + rng.normal(0, 0.015)) * rate)
                play(line, start, example.samples, rendition, filters, NO_ECHOES)
            if rng.random() < 0.25:
                line = dulled(np.tanh(line * np.float32(log_uniform(rng, 1, 15))), rng, rate, 3000, 6000)
            band += line * np.float32(decibels(rng.normal(0, 4)) / max(rms(line), 0.1))
        return band * np.float32(decibels(rng.uniform(-26, -3)))


def _as_played(times: np.ndarray, rng: np.random.Generator, pulse: float, looseness: float) -> np.ndarray:
    """Return times on the grid as a person would play them: each a little off, and a few with a second stroke."""
    rolls = times[rng.random(len(times)) < 0.05] + max(0.045, pulse / 2)
    times = np.concatenate((times, rolls))
    times = np.sort(np.abs(times + rng.normal(0, looseness, len(times))))
    return times[np.diff(times, prepend=-1) > 0.04]
