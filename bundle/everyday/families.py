"""Sorts the library's recordings into families of everyday sounds."""

from collections import defaultdict

import numpy as np

from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.examples.segments import find_sounds

LONGEST = 2 * RATE
STEADY = ("chainsaw", "helicopter", "rain", "sea-waves", "crackling-fire")


def _trimmed(samples):
    """From where it comes within 30 dB of its peak."""
    return samples[max(0, np.argmax(np.abs(samples) > 0.03 * np.abs(samples).max()) - 32) :][:LONGEST]


def _cut(clip):
    spans = find_sounds(clip, RATE, "notes")
    pieces = [_trimmed(clip[start:end]) for start, end in spans if start > 160 and end - start > 2400]
    return [piece for piece in pieces if np.abs(piece).max() > 0.2 * np.abs(clip).max()]


def scene_families(library):
    """Sounds whose takes come from one recording, and harder ones whose takes share only a class."""
    families, by_class = defaultdict(list), defaultdict(list)
    for (name, _), clips in library.everyday.items():
        if name in STEADY:
            families["steady"].append(clips)
        elif takes := [take for clip in clips for take in _cut(clip)]:
            families["source"].append(takes)
            by_class[name] += takes[:2]
    families["class"] = list(by_class.values())
    families["voice"] = [takes for samples in library.speech if len(takes := _cut(samples)) > 1]
    families["tone"] = [[_trimmed(note)] for note in library.notes]
    families["foley"] = [
        [_trimmed(take) for take in takes] for name in ("kenney", "openclonk") for takes in library.families[name]
    ]
    families["hit"] = families["series"] = [sound for sounds in library.families.values() for sound in sounds[:150]]
    return dict(families)
