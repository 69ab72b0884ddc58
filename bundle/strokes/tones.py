"""A synthesiser's notes, which start as sharply as strokes do, and must not be taken for them."""

import numpy as np

from bundle.training.mixer import LEVELS_DB
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.synthesis import decibels, log_uniform

TONES_SHARE = 0.12  # of the episodes
ALONE_SHARE = 0.5  # of those, in which nobody plays
SECONDS_A_TONE = 0.8


def _tone(rng):
    seconds = np.arange(round(log_uniform(rng, 0.15, 0.6) * RATE)) / RATE
    hertz = log_uniform(rng, 60, 1000)
    partials = np.arange(1, min(rng.integers(5, 40), 0.45 * RATE / hertz))[:, None]
    phases = 2 * np.pi * hertz * partials * seconds + rng.uniform(0, 2 * np.pi, partials.shape)
    wave = (np.sin(phases) / partials ** rng.uniform(0.6, 1.6)).sum(axis=0)
    attack = np.minimum(1, seconds / log_uniform(rng, 0.001, 0.015))
    release = np.minimum(1, seconds[::-1] / 0.02)
    return wave / wave.std() * attack * release * np.exp(-seconds / log_uniform(rng, 0.15, 2))


def with_tones(episode, rng):
    """Return the episode, now and then with tones over the playing or in its place."""
    if rng.random() > TONES_SHARE:
        return episode
    level = decibels(rng.uniform(*LEVELS_DB))
    samples = episode.samples.copy()
    if rng.random() < ALONE_SHARE:
        samples = rng.standard_normal(len(samples), np.float32) * np.float32(level * decibels(rng.uniform(-70, -25)))
        episode = episode._replace(events=[])
    else:
        level = samples.std() * decibels(rng.uniform(-12, 0))
    for start in rng.integers(len(samples), size=round(len(samples) / RATE / SECONDS_A_TONE)):
        tone = _tone(rng)[: len(samples) - start]
        samples[start : start + len(tone)] += level * tone
    return episode._replace(samples=samples)
