"""The one way from a dry scene to what a microphone hears: a room, the faults of a recording, noise and a gain."""

from typing import NamedTuple

import numpy as np
import soxr
from scipy.signal import fftconvolve, lfilter

from bundle.training.sounds.nothing import place
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.acoustics import dulled, random_response, rms, room_noise, squashed
from livedetect.learning.augment.synthesis import decibels, log_uniform

MEASURED_SHARE = 0.45  # of the rooms; the others are made up
DRIEST_DB = -18
DIRECT_SECONDS = 0.0025
NO_ROOM_DB = -60.0
LEVELS_DB = (-46, -20)


class Venue(NamedTuple):
    """The range of places in which a model rehearses."""

    rate: int = RATE
    room_seconds: float = 0.75
    wettest_db: float = 6  # a measured room against the direct sound. Made-up ones sound wetter, and get less
    noise_db: tuple = (-65, -22)  # against the scene
    places: float = 0.3  # the share of scenes whose noise is a place, and not only hiss and hum
    dulled: float = 0.0  # and the shares with each of these faults
    compressed: float = 0.0
    squashed: float = 0.0


class Mixer:
    """Puts scenes into one venue's rooms. `room` and `noise` serve those that must hear two scenes in one place."""

    def __init__(self, library, venue):
        self._library = library
        self._venue = venue

    def room(self, rng):
        """Return the impulse response of a microphone in a made-up or a measured room, at any distance."""
        venue = self._venue
        length = round(venue.room_seconds * venue.rate)
        if rng.random() > MEASURED_SHARE:
            return random_response(rng, venue.rate, 1.0, venue.wettest_db - 6).astype(np.float32)[:length]
        measured = self._library.rooms[rng.integers(len(self._library.rooms))]
        size = rng.uniform(0.75, 1.35)
        room = soxr.resample(measured[: round(1.35 * venue.room_seconds * RATE)], RATE * size, venue.rate, "LQ")[
            :length
        ]
        room *= np.exp(-np.arange(len(room), dtype=np.float32) * rng.uniform(0, 4) / venue.rate)
        room[: round(DIRECT_SECONDS * venue.rate)] = 0
        room *= decibels(rng.uniform(DRIEST_DB, venue.wettest_db)) / np.linalg.norm(room)
        room[0] = 1
        microphone = random_response(rng, venue.rate, 1.0, NO_ROOM_DB)[:1024]
        return fftconvolve(room, microphone).astype(np.float32)[:length]

    def noise(self, rng, length):
        """Return hiss and hum, and sometimes a real place or a machine over them, at an RMS level of 1."""
        rate = self._venue.rate
        noise = room_noise(rng, rate, length)
        if rng.random() < self._venue.places:
            noise *= np.float32(decibels(rng.uniform(-25, -3)))
            noise += place(self._library, rng, length, rate)
        return noise / np.float32(rms(noise))

    def mix(self, dry, rng, room=None, noise=None):
        """Return a scene as it is heard, and how many times louder that has made it.

        A given `noise` is added at its own level, as it is to a scene that is silent.
        """
        venue = self._venue
        wet = fftconvolve(dry, self.room(rng) if room is None else room)[: len(dry)]
        if dry.any():
            wet = self._with_faults(wet, rng)
        if noise is None:
            level = rms(wet) * decibels(rng.uniform(*venue.noise_db)) if dry.any() else 1.0
            noise = self.noise(rng, len(dry)) * np.float32(level)
        heard = wet + noise
        gain = decibels(rng.uniform(*LEVELS_DB)) / rms(heard)
        return (heard * gain).astype(np.float32), gain * rms(wet) / rms(dry)

    def _with_faults(self, samples, rng):
        venue = self._venue
        level = rms(samples)
        if rng.random() < venue.dulled:
            samples = dulled(samples, rng, venue.rate, 6000, 14000)
        if rng.random() < venue.compressed:
            samples = _compressed(samples, rng, venue.rate)
        if rng.random() < venue.squashed:
            samples = squashed(samples, rng)
        return samples * np.float32(level / rms(samples))


def _compressed(samples, rng, rate):
    """Return the samples as they are on a record: the attack passes, and what rings on is raised."""
    fall = 1 / (log_uniform(rng, 0.01, 0.12) * rate)
    power = lfilter([fall], [1, fall - 1], np.square(samples) + 1e-12)
    threshold = power.mean() * rng.uniform(0.05, 1)
    return samples * np.maximum(power / threshold, 1) ** -rng.uniform(0.15, 0.38)
