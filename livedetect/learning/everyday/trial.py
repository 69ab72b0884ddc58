"""Scenes for `learn`'s report. They are as a site is, and not as hard as a rehearsal."""

import numpy as np

from livedetect.core.events import Event
from livedetect.learning.augment.acoustics import in_room, rms, room_noise
from livedetect.learning.augment.synthesis import decibels
from livedetect.learning.examples.material import Material, Recording
from livedetect.learning.examples.segments import envelope

LONGEST = 5.0  # seconds of an example


def _from_its_rise(samples: np.ndarray, step: int) -> np.ndarray:
    """Drop the room from the start of an example that was recorded in a noisy place. One with no rise stays whole."""
    levels = envelope(np.pad(samples, (0, step)), step)
    least = min(np.median(levels[:10]) + 6, levels.max() - 6)
    if levels[:10].max() >= least:
        return samples
    rise = int(np.argmax(levels > max(least, levels.max() - 20)))
    return samples[step * rise :]


def trial_scene(material: Material, rate: int, rng: np.random.Generator) -> Recording:
    """Play each label once, some while the last still sounds, 10 to 20 dB over the room."""
    groups = list(material.by_label().values())
    placed = []
    onset = 1.0
    for index in rng.permutation(len(groups)):
        example = groups[index][rng.integers(len(groups[index]))]
        sound = _from_its_rise(example.samples, rate // 100)[: round(LONGEST * rate)]
        placed.append((sound / rms(sound), Event(onset, onset + len(sound) / rate, example.label)))
        onset += rng.uniform(0.6, 1.5) * len(sound) / rate + 0.2
    samples = np.zeros(round((max(event.end for _, event in placed) + 1) * rate), np.float32)
    for sound, event in placed:
        samples[round(event.onset * rate) :][: len(sound)] += sound
    beds = [bed for bed in material.backgrounds if len(bed) > rate and bed.any()]
    bed = beds[rng.integers(len(beds))] if beds else room_noise(rng, rate, len(samples))
    bed = np.resize(np.concatenate((bed, bed[::-1])), len(samples)) / rms(bed) * decibels(rng.uniform(-20, -10))
    samples = 0.02 * (in_room(samples, rng, rate, 0.5, -10.0) + bed)
    return Recording(samples.astype(np.float32), [event for _, event in placed])
