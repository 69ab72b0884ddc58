"""What a room sounds like when nobody plays: real places, machines, and meetings. Each has an RMS level of 1."""

import numpy as np
import soxr
from scipy.signal import fftconvolve

from bundle.training.sounds.distractors import everyday, talk
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.acoustics import rms, room_noise
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters

REAL_SHARE = 0.65  # of the places; the others are made-up engines, ventilation and wind
SPEEDS = (0.35, 1.7)  # at which a place is played, so that rain is also a rumble
TURNS_A_SECOND = (0.2, 0.6)
KNOCKS_A_SECOND = (0.05, 0.6)


def _at_level(samples):
    return (samples / rms(samples)).astype(np.float32)


def _add(samples, sound, rng):
    start = rng.integers(max(1, len(samples) - len(sound) // 2))
    samples[start : start + len(sound)] += sound[: len(samples) - start]


def place(library, rng, length, rate=RATE):
    """Return a stretch of a real place or of a machine, at another speed and colour."""
    clips = library.places if rng.random() < REAL_SHARE else library.machines
    clip = clips[rng.integers(len(clips))]
    speed = log_uniform(rng, *SPEEDS) * RATE / rate
    # It runs to and fro, so that it has no seam.
    steps = (rng.integers(2 * len(clip)) + np.arange(round(length * speed) + 64)) % (2 * len(clip))
    stretch = clip[np.minimum(steps, 2 * len(clip) - 1 - steps)]
    out = np.zeros(length, np.float32)
    play(out, 0, soxr.resample(stretch, speed, 1, "LQ"), Rendition(), random_filters(rng, rate, 3, 6), NO_ECHOES)
    return _at_level(out)


def busy_place(library, rng, length):
    """Return a place, which may have a dog, a clock or a sneeze in it."""
    samples = place(library, rng, length)
    for _ in range(rng.poisson(0.04 * length / RATE)):
        _add(samples, _at_level(everyday(library, rng, 3 * RATE, None)), rng)
    return _at_level(samples)


def _handled(library, rng):
    """Return a knock or a scrape of something on a table."""
    sound = library.handling[rng.integers(len(library.handling))]
    out = np.zeros(2 * len(sound), np.float32)
    play(out, 0, sound, Rendition(speed=log_uniform(rng, 0.5, 1.3)), random_filters(rng, RATE, 3, 6), NO_ECHOES)
    return out


def meeting(library, rng, length):
    """Return people who take turns far from the microphone, in a measured room, and handle things on a table."""
    seconds = length / RATE
    samples = np.zeros(length, np.float32)
    for _ in range(1 + rng.poisson(rng.uniform(*TURNS_A_SECOND) * seconds)):
        turn = talk(library, rng, round(rng.uniform(0.6, 5) * RATE), None)
        _add(samples, _at_level(turn) * decibels(rng.normal(0, 5)), rng)
    for _ in range(rng.poisson(log_uniform(rng, *KNOCKS_A_SECOND) * seconds)):
        _add(samples, _handled(library, rng) * decibels(rng.normal(-2, 6)), rng)
    room = library.rooms[rng.integers(len(library.rooms))][: RATE // 2]
    room = room * np.exp(-np.arange(len(room), dtype=np.float32) / (rng.uniform(0.05, 0.2) * RATE))
    room *= decibels(rng.uniform(-3, 8)) / np.linalg.norm(room)
    room[0] += 1
    samples = _at_level(fftconvolve(samples, room)[:length])
    return _at_level(samples + room_noise(rng, RATE, length) * decibels(rng.uniform(-28, -8)))


def nothing(library, rng, length):
    """Return a meeting or a place."""
    return (meeting, busy_place)[rng.integers(2)](library, rng, length)
