"""What goes on round a player and is no hit: talk, applause, a band, everyday sounds. Each has an RMS level of 1."""

from itertools import pairwise

import numpy as np

from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.acoustics import rms
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters


def _excerpt(clip, rng, length, spread):
    clip = np.resize(clip, max(len(clip), length))
    out, start = np.zeros(length, np.float32), rng.integers(max(1, len(clip) - length))
    rendition = Rendition(speed=2 ** (rng.normal(0, spread) / 12), attack=200.0)
    play(out, 0, clip[start:], rendition, random_filters(rng, RATE, 3, 4), NO_ECHOES)
    return out


def talk(library, rng, length, grid):
    return sum(
        _excerpt(library.speech[rng.integers(len(library.speech))], rng, length, 1.5)
        for _ in range(rng.choice([1, 1, 1, 2]))
    )


def everyday(library, rng, length, grid):
    clips = list(library.everyday.values())[rng.integers(len(library.everyday))]
    return _excerpt(clips[rng.integers(len(clips))], rng, length, 4)


def applause(library, rng, length, grid):
    out, start = np.zeros(length, np.float32), rng.uniform(-2, 1.5)
    for _ in range(round(log_uniform(rng, 2, 60))):
        clap = np.zeros(3000, np.float32)
        rendition = Rendition(
            decibels(rng.normal(0, 6)), 2 ** (rng.normal(0, 3) / 12), damping=rng.uniform(0, 120) / RATE
        )
        play(
            clap,
            0,
            library.claps[rng.integers(len(library.claps))],
            rendition,
            random_filters(rng, RATE, 3, 7),
            NO_ECHOES,
        )
        times = start + rng.uniform(0, 0.6) + np.cumsum(rng.normal(1, 0.08, 50)) * rng.uniform(0.17, 0.35)
        for at in (times[(times > 0) & (times < length / RATE)] * RATE).astype(int):
            out[at : at + len(clap)] += clap[: length - at] * np.float32(rng.uniform(0.5, 1.3))
    return out


def band(library, rng, length, grid):
    """Lines of real notes, on the player's own grid."""
    out = np.zeros(length, np.float32)
    for _ in range(rng.integers(1, 4)):
        line, first, filters = (
            np.zeros(length, np.float32),
            rng.integers(len(library.notes)),
            random_filters(rng, RATE, 2, 4),
        )
        times = grid[rng.random(len(grid)) < log_uniform(rng, 0.15, 0.8)]
        for onset, following in pairwise([*times.tolist(), length / RATE]):
            note = library.notes[(first + rng.integers(4)) % len(library.notes)]
            rendition = Rendition(
                decibels(rng.normal(0, 3)), 2 ** (rng.integers(-3, 6) / 12), (following - onset) * RATE, 600.0
            )
            play(line, round(abs(onset + rng.normal(0, 0.015)) * RATE), note, rendition, filters, NO_ECHOES)
        out += np.tanh(line * np.float32(log_uniform(rng, 1, 12))) if rng.random() < 0.25 else line
    return out


def distractor(library, rng, length, grid, chances):
    samples = (talk, everyday, applause, band)[rng.choice(4, p=chances)](library, rng, length, grid)
    return samples / np.float32(rms(samples) + 1e-6)
