"""Plays strokes as a person would: each differs in pitch, colour, attack and decay, and most come one at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.learning.augment.synthesis import (
    NEVER,
    NO_ECHOES,
    Rendition,
    decibels,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)


class StruckSound(NamedTuple):
    """One of the sounds that a player strikes in a scene."""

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
    hold: float = NEVER,
) -> None:
    """Add one varied stroke to a scene. Soft strokes are also duller.

    A `variation` of 1 is about that of a beatboxer, and 0.3 that of a drummer.
    """
    dullness = min(0.6, max(0.0, -level_db / 40 * rng.uniform(0, 1.5) * min(1, 2 * variation)))
    filters = np.vstack((random_filters(rng, rate, 3, 4 * variation), [1 - dullness, 0, 0, -dullness, 0]))
    rendition = Rendition(
        gain=decibels(level_db) * (1 if rng.random() < 0.5 else -1),
        speed=2 ** (rng.normal(0, 1.1 * variation) / 12),
        hold=hold,
        release=0.02 * rate,
        damping=max(0.0, rng.normal(0, 12 * variation)) / rate,
        attack=1 + rng.exponential(0.0012 * variation) * rate,
    )
    echoes = random_echoes(rng, rate, 0.3 * variation, 0.003) if variation > 0.3 else NO_ECHOES
    play(scene, start, stroke, rendition, filters, echoes)


def play_strokes(
    sounds: Sequence[StruckSound], strangers: Sequence[StruckSound], rng: np.random.Generator, rate: int, length: int
) -> tuple[np.ndarray, list[Event], np.ndarray]:
    """Play a beat with ghost notes, flams and pairs, and `strangers` between. Return its samples, events and grid."""
    samples = np.zeros(length, np.float32)
    end = length / rate - 0.06
    pulse = log_uniform(rng, 0.085, 0.45)
    grid = np.arange(rng.uniform(0.15, 0.7), end, pulse)
    together = rng.choice([0, 0.17, 0.5], p=[0.4, 0.4, 0.2])  # the chance of a second sound on a beat
    dynamics = rng.uniform(1, 6)
    looseness = rng.choice([0.0005, 0.003, 0.007])
    ghost_share = rng.choice([0, 0, 0.3])
    density = rng.uniform(0.6, 1)
    quiet_from = rng.uniform(1, 4)
    quieter_db = rng.choice([0, 0, 0, rng.uniform(10, 28)])
    chances = rng.dirichlet(np.full(len(sounds), 4))
    hold = pulse * rate if rng.random() < 0.4 else NEVER
    events: list[Event] = []
    last: dict[str, float] = {}

    def strike(sound: StruckSound, onset: float, level: float) -> None:
        if 0.1 < onset < end and abs(onset - last.get(sound.label, -1)) > 0.018:
            stroke = sound.takes[int(rng.integers(len(sound.takes)))]
            level += sound.level - quieter_db if onset > quiet_from else sound.level
            add_stroke(samples, round(onset * rate), stroke, level, sound.variation, rng, rate, hold)
            events.append(Event(onset + 0.0005, onset + 0.1, sound.label))
            last[sound.label] = onset

    for time in grid[rng.random(len(grid)) < density]:
        if strangers and rng.random() < 0.25:
            strike(strangers[int(rng.integers(len(strangers)))], time, rng.normal(-3, 5))
            continue
        count = 1
        for chance in (together, together**2 / 2):
            if rng.random() < chance:
                count = min(len(sounds), count + 1)
        for index in rng.choice(len(sounds), count, replace=False, p=chances):
            sound = sounds[index]
            level = -abs(rng.normal(0, dynamics))
            onset = time + rng.normal(0, looseness)
            if count == 1 and rng.random() < 0.02:  # a flam's grace note
                strike(sound, onset - rng.uniform(0.02, 0.04), level - rng.uniform(6, 15))
            if strangers and rng.random() < 0.15:  # the lips part, or the stick is lifted
                strike(strangers[-1], onset - rng.uniform(0.02, 0.09), level - rng.uniform(15, 35))
            is_ghost = count == 1 and rng.random() < ghost_share
            ghost_db = rng.uniform(8, 20)
            strike(sound, onset, level - ghost_db if is_ghost else level)
            if count == 1 and pulse > 0.1 and rng.random() < 0.07:
                strike(sound, onset + pulse / 2, level - rng.uniform(0, 5))
    faint_noises = rng.poisson(4)  # breaths, creaks and clothes
    if strangers:
        for _ in range(faint_noises):
            strike(strangers[0], rng.uniform(0, end), rng.uniform(-38, -16))
    return samples, events, grid
