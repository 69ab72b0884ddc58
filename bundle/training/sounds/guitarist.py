"""Chords as a guitar has them, strummed and picked."""

import numpy as np

from livedetect.learning.augment.random_music import Note
from livedetect.learning.augment.synthesis import log_uniform

STRINGS = np.array([40, 45, 50, 55, 59, 64])
# Frets above the barre; x is a string that is left out.
SHAPES = [
    "022100",
    "022000",
    "020100",
    "020000",
    "0x010x",
    "0x110x",
    "x02220",
    "x02210",
    "x02020",
    "x02010",
    "x02120",
    "xx0232",
    "x32010",
    "320003",
    "x1011x",
]


def strumming(rng, seconds):
    pulse, spread, ring = log_uniform(rng, 0.13, 0.4), log_uniform(rng, 0.002, 0.02), rng.choice([0.5, 0.85, 9, 9])
    picked, strokes, now = rng.random() < 0.3, [[] for _ in STRINGS], rng.uniform(0, 0.5)
    while now < seconds:
        barre, shape, end = rng.integers(9), SHAPES[rng.integers(len(SHAPES))], now + pulse * rng.choice([2, 4, 4, 8])
        keys = [(string, STRINGS[string] + barre + int(fret)) for string, fret in enumerate(shape) if fret != "x"]
        while now < min(end - 0.05, seconds):
            first, length = rng.choice([0, 0, 1, 2]), pulse * rng.choice([1, 1, 1, 2, 3])
            struck = keys[first : len(keys) - rng.integers(2)][:: rng.choice([1, 1, -1])]
            struck, level = [keys[rng.integers(len(keys))]] if picked else struck, rng.normal(0, 3)
            for index, (string, key) in enumerate(struck):
                onset = now + index * spread * rng.uniform(0.8, 1.2)
                offset = max(onset + 0.06, min(now + ring * length, end - rng.uniform(0.02, 0.1)))
                strokes[string].append(Note(onset, offset, key, level + rng.normal(0, 3.5), False))
            now += length * rng.uniform(0.95, 1.05)
    notes = []
    for own in strokes:  # a string is stopped a moment before it sounds again
        nexts = [*(note.onset for note in own[1:]), np.inf]
        notes += [
            n._replace(offset=min(n.offset, at - 0.01))
            for n, at in zip(own, nexts, strict=False)
            if at > n.onset + 0.06
        ]
    return [note for note in notes if note.onset < seconds]
