"""Where rehearsed notes are played: measured and invented rooms, with people talking and other things going on."""

import numpy as np
import soxr
from scipy.signal import fftconvolve

from bundle.training.sounds import synthetic_hits
from bundle.training.sounds.distractors import distractor
from bundle.training.sounds.singer import RATE, SECONDS
from livedetect.learning.augment.acoustics import in_room, rms, room_noise
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters
from livedetect.learning.examples.material import Recording

LENGTH = round(SECONDS * RATE)
DIRECT = 40  # samples


def _measured_room(library, rng):
    room = soxr.resample(
        library.rooms[rng.integers(len(library.rooms))], synthetic_hits.RATE * rng.uniform(0.75, 1.4), RATE, "LQ"
    )
    room = room[: 2 * RATE] * np.exp(-np.arange(len(room[: 2 * RATE]), dtype=np.float32) * rng.uniform(0, 6) / RATE)
    room[:DIRECT] = 0
    room *= decibels(rng.uniform(-14, 9)) / (np.linalg.norm(room) + 1e-9)
    room[0] = 1
    return room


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
    """`talk` is the share of speech."""
    choice = rng.random()
    if choice < 0.2:
        samples = whistles(rng) if choice < 0.1 else _knocks(library, rng)
    else:
        chances = [talk, 0.7 * (1 - talk), 0.3 * (1 - talk), 0]
        samples = soxr.resample(distractor(library, rng, 2 * LENGTH, None, chances), 2, 1, "LQ")[:LENGTH]
    return samples / np.float32(rms(samples) + 1e-6)


def on_stage(scene, library, rng, talk, dry=0.1):
    """With no scene there is only something else, or only the room. `dry` is the share of scenes with little room."""
    scene = scene or Recording(np.zeros(LENGTH, np.float32), [])
    samples, level = scene.samples, rms(scene.samples) if scene.events else 1.0
    if rng.random() < (0.15 if scene.events else 0.85):
        samples = samples + no_notes(library, rng, talk) * np.float32(level * decibels(rng.uniform(-24, -2)))
    before, choice = rms(samples), rng.random()
    if choice > 0.55:
        samples = in_room(fftconvolve(samples, _measured_room(library, rng))[:LENGTH], rng, RATE, 1.0, -20)
    else:
        samples = in_room(samples, rng, RATE, 1.0, -15 if choice < dry or not scene.events else 5)
    touch, level = scene.touch * rms(samples) / before, rms(samples) if samples.any() else 1.0
    if not samples.any() or rng.random() < 0.9:
        samples += room_noise(rng, RATE, LENGTH) * np.float32(level * decibels(rng.uniform(-62, -18)))
    gain = decibels(rng.uniform(-50, -20)) / rms(samples)
    return Recording((samples * gain).astype(np.float32), scene.events, touch=touch * gain)
