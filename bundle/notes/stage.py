"""Where rehearsed notes are played: measured and invented rooms, with people talking and other things going on."""

import numpy as np
import soxr

from bundle.training.mixer import Mixer, Venue
from bundle.training.sounds.distractors import distractor
from bundle.training.sounds.nothing import busy_place, meeting
from bundle.training.sounds.singer import RATE, SECONDS
from livedetect.learning.augment.acoustics import rms
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters
from livedetect.learning.examples.material import Recording

LENGTH = round(SECONDS * RATE)
VENUE = Venue(RATE, room_seconds=2.0, wettest_db=10, noise_db=(-62, -18))


def whistles(rng):
    """Birds, sirens and squeaks: tones that do not keep still."""
    out, centre, now = np.zeros(LENGTH, np.float32), log_uniform(rng, 600, 5000), rng.uniform(0, 0.5)
    while now < SECONDS:
        time = np.linspace(0, 1, round(log_uniform(rng, 0.03, 0.5) * RATE))
        semitones = np.interp(time, np.linspace(0, 1, 4), rng.normal(0, rng.uniform(1, 4), 4))
        phase = 2 * np.pi * np.cumsum(np.minimum(centre * 2 ** (semitones / 12), 7500)) / RATE
        tone = (np.sin(phase) + (centre < 2000) * rng.random() * np.sin(2 * phase)) * np.sin(
            np.pi * time
        ) ** rng.uniform(0.2, 1.5)
        start = round(now * RATE)
        out[start : start + len(tone)] += (decibels(rng.normal(0, 4)) * tone)[: LENGTH - start]
        now += len(tone) / RATE + log_uniform(rng, 0.02, 0.8)
    return out


def _knocks(library, rng):
    out, sounds = (
        np.zeros(LENGTH, np.float32),
        library.families[rng.choice(["frankensnare", "kenney", "keys", "openclonk", "beatbox"])],
    )
    for start in rng.integers(LENGTH, size=rng.integers(5, 40)):
        rendition = Rendition(decibels(rng.normal(0, 6)), 2 * 2 ** rng.normal(0, 0.2))
        play(out, start, sounds[rng.integers(len(sounds))][0], rendition, random_filters(rng, RATE, 2, 4), NO_ECHOES)
    return out


def no_notes(library, rng, talk):
    """Return something that is not played, at an RMS level of 1. `talk` is the share of speech."""
    choice = rng.random()
    if choice < 0.06:
        samples = whistles(rng)
    elif choice < 0.12:
        samples = _knocks(library, rng)
    elif choice < 0.55:
        chances = [talk, 0.7 * (1 - talk), 0.3 * (1 - talk), 0]
        samples = soxr.resample(distractor(library, rng, 2 * LENGTH, None, chances), 2, 1, "LQ")[:LENGTH]
    else:
        make = meeting if rng.random() < talk / 2 else busy_place
        samples = soxr.resample(make(library, rng, 2 * LENGTH), 2, 1, "LQ")[:LENGTH]
    return samples / np.float32(rms(samples) + 1e-6)


def on_stage(scene, library, rng, talk, dry=0.1):
    """With no scene there is only something else, or only the room. `dry` is the share of scenes with little room."""
    scene = scene or Recording(np.zeros(LENGTH, np.float32), [])
    samples = scene.samples
    level = rms(samples) if scene.events else 1.0
    if rng.random() < (0.15 if scene.events else 0.88):
        samples = samples + no_notes(library, rng, talk) * np.float32(level * decibels(rng.uniform(-24, -2)))
    venue = VENUE._replace(wettest_db=-9) if rng.random() < dry else VENUE
    samples, gain = Mixer(library, venue).mix(samples, rng)
    return Recording(samples, scene.events, touch=scene.touch * gain)
