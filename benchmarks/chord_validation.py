"""Progressions to choose the chord's constants on: python -m benchmarks.chord_validation."""

from itertools import pairwise

import numpy as np

from benchmarks import row
from livedetect.features.chord import NAMES, QUALITIES, STEP_SECONDS, ChordNamer

CHORD_SECONDS = 2.4
DIATONIC = ((0, ""), (2, "m"), (4, "m"), (5, ""), (7, ""), (9, "m"), (7, "7"), (2, "m7"), (9, "m7"), (5, "maj7"))
SCALE = (0, 2, 4, 5, 7, 9, 11)


def names_of(notes, seconds):
    """Return the chord's name at each step. A note is its start, its end and its pitch."""
    namer = ChordNamer()
    names = []
    before = set()
    for now in np.arange(0, seconds, STEP_SECONDS):
        sounding = {note for note in notes if note[0] <= now < max(note[1], note[0] + STEP_SECONDS)}
        for _, _, pitch in sounding - before:
            namer.hear_onset(pitch)
        before = sounding
        namer.step({pitch for _, _, pitch in sounding})
        names.append(namer.name)
    return names


def changes(names):
    return sum(before != after for before, after in pairwise(names))


def block(tones, scale, random):
    return [(0, CHORD_SECONDS - 0.1, pitch) for pitch in tones]


def strummed(tones, scale, random):
    return [(start, start + 0.2, pitch) for start in np.arange(0, CHORD_SECONDS - 0.1, 0.6) for pitch in tones]


def arpeggio(tones, scale, random):
    gap = random.choice([0.12, 0.2, 0.3])
    order = tones + tones[-2:0:-1] if random.random() < 0.5 else tones
    return [(i * gap, (i + 0.9) * gap, order[i % len(order)]) for i in range(round(CHORD_SECONDS / gap))]


def passing_notes(tones, scale, random):
    gap = random.choice([0.15, 0.3])
    first = scale.index(tones[0] + 12)
    tune = [(i * gap, (i + 1) * gap, scale[first + i % 8]) for i in range(round(CHORD_SECONDS / gap))]
    return block(tones, scale, random) + tune


def scores(texture, random):
    """Return the percentage of the time with the right name, and the changes of name for each change of chord."""
    right = []
    counts = []
    for key in range(12):
        scale = [pitch for pitch in range(128) if (pitch - key) % 12 in SCALE]
        notes = []
        true = []
        for place, index in enumerate(random.permutation(len(DIATONIC))):
            degree, quality = DIATONIC[index]
            root = (key + degree) % 12
            tones = [48 + root + interval for interval in QUALITIES[quality]]
            start = place * CHORD_SECONDS
            notes += [(start + on, start + off, pitch) for on, off, pitch in texture(tones, scale, random)]
            true += [NAMES[root] + quality] * round(CHORD_SECONDS / STEP_SECONDS)
        names = names_of(notes, len(DIATONIC) * CHORD_SECONDS)
        right += [name == wanted for name, wanted in zip(names, true, strict=False)]
        counts.append(changes(names) / len(DIATONIC))
    return 100 * np.mean(right), np.mean(counts)


TEXTURES = block, strummed, arpeggio, passing_notes

if __name__ == "__main__":
    for texture in TEXTURES:
        row(texture.__name__, *(f"{score:.2f}" for score in scores(texture, np.random.default_rng(0))))
