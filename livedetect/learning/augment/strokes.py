"""Plays strokes as a person would: each differs in pitch, colour, attack and decay, and most come one at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.learning.augment.synthesis import (
    NO_ECHOES,
    Playback,
    decibels,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)


class Sound(NamedTuple):
    label: str
    takes: Sequence[np.ndarray]  # each with a level of about 1
    variation: float
    level: float  # dB


def add_stroke(
    scene: np.ndarray,
    start: int,
    stroke: np.ndarray,
    level_db: float,
    variation: float,
    rng: np.random.Generator,
    rate: int,
    hold: float = 1e12,
) -> None:
    """Soft strokes are also duller. A `variation` of 1 is about that of a beatboxer, and 0.3 that of a drummer."""
    dullness = min(0.6, max(0.0, -level_db / 40 * rng.uniform(0, 1.5) * min(1, 2 * variation)))
    filters = np.vstack((random_filters(rng, rate, 3, 4 * variation), [1 - dullness, 0, 0, -dullness, 0]))
    playback = Playback(
        gain=decibels(level_db) * (1 if rng.random() < 0.5 else -1),
        speed=2 ** (rng.normal(0, 1.1 * variation) / 12),
        hold=hold,
        release=0.02 * rate,
        damping=max(0.0, rng.normal(0, 12 * variation)) / rate,
        attack=1 + rng.exponential(0.0012 * variation) * rate,
    )
    echoes = random_echoes(rng, rate, 0.3 * variation, 0.003) if variation > 0.3 else NO_ECHOES
    play(scene, start, stroke, playback, filters, echoes)


def play_strokes(
    sounds: Sequence[Sound], strangers: Sequence[Sound], rng: np.random.Generator, rate: int, length: int
) -> tuple[np.ndarray, list[Event], np.ndarray]:
    """A beat with ghost notes, flams and pairs, and with `strangers` between. Returns it, its strokes, and its grid."""
    samples, pulse, end = np.zeros(length, np.float32), log_uniform(rng, 0.085, 0.45), length / rate - 0.06
    grid = np.arange(rng.uniform(0.15, 0.7), end, pulse)
    together, dynamics = rng.choice([0, 0.17, 0.5], p=[0.4, 0.4, 0.2]), rng.uniform(1, 6)
    looseness, ghosts, density = rng.choice([0.0005, 0.003, 0.007]), rng.choice([0, 0, 0.3]), rng.uniform(0.6, 1)
    quiet_from, quieter = rng.uniform(1, 4), rng.choice([0, 0, 0, rng.uniform(10, 28)])
    chances, hold = rng.dirichlet(np.full(len(sounds), 4)), pulse * rate if rng.random() < 0.4 else 1e12
    events: list[Event] = []
    last: dict[str, float] = {}

    def strike(sound: Sound, onset: float, level: float) -> None:
        if 0.1 < onset < end and abs(onset - last.get(sound.label, -1)) > 0.018:
            stroke = sound.takes[int(rng.integers(len(sound.takes)))]
            level += sound.level - quieter * (onset > quiet_from)
            add_stroke(samples, round(onset * rate), stroke, level, sound.variation, rng, rate, hold)
            events.append(Event(onset + 0.0005, onset + 0.1, sound.label))
            last[sound.label] = onset

    for time in grid[rng.random(len(grid)) < density]:
        if strangers and rng.random() < 0.25:
            strike(strangers[int(rng.integers(len(strangers)))], time, rng.normal(-3, 5))
            continue
        count = min(len(sounds), 1 + (rng.random() < together) + (rng.random() < together**2 / 2))
        for index in rng.choice(len(sounds), count, replace=False, p=chances):
            sound, level, onset = sounds[index], -abs(rng.normal(0, dynamics)), time + rng.normal(0, looseness)
            if count == 1 and rng.random() < 0.02:  # a flam's grace note
                strike(sound, onset - rng.uniform(0.02, 0.04), level - rng.uniform(6, 15))
            if strangers and rng.random() < 0.15:  # the lips part, or the stick is lifted
                strike(strangers[-1], onset - rng.uniform(0.02, 0.09), level - rng.uniform(15, 35))
            strike(sound, onset, level - (count == 1 and rng.random() < ghosts) * rng.uniform(8, 20))
            if count == 1 and pulse > 0.1 and rng.random() < 0.07:
                strike(sound, onset + pulse / 2, level - rng.uniform(0, 5))
    for _ in range(rng.poisson(4) * bool(strangers)):  # breaths, creaks and clothes
        strike(strangers[0], rng.uniform(0, end), rng.uniform(-38, -16))
    return samples, events, grid
