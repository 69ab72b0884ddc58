"""Writes rooms in which nobody plays, to choose designs on: python -m bundle.training.rooms CORPUS TRAINING FOLDER

`places` are real ones, some with a dog, a clock or a sneeze in them. In `meetings`, readers take turns far from the
microphone in a measured room, and handle things on a table. All are about as loud as the validation kits are played.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from bundle.training.sounds.distractors import everyday, talk
from bundle.training.sounds.library import levelled, load_library, read
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.acoustics import rms, room_noise
from livedetect.learning.augment.synthesis import decibels

MEETINGS = 20
SECONDS = 40
LEVELS_DB = (-50, -38)
SPEEDS = (0.45, 1, 1.6)  # at which each place is played, so that rain is also a rumble
RATES = (RATE, 16000)  # half of the files lack their treble, as many microphones do


def _add(samples, sound, rng):
    start = rng.integers(len(samples) - len(sound))
    samples[start : start + len(sound)] += sound


def meeting(library, handling, rng):
    samples = np.zeros(SECONDS * RATE, np.float32)
    for _ in range(rng.integers(6, 14)):
        turn = talk(library, rng, round(rng.uniform(0.6, 5) * RATE), None)
        _add(samples, turn * (decibels(rng.normal(0, 5)) / rms(turn)), rng)
    for _ in range(rng.integers(2, 10)):
        _add(samples, levelled(handling[rng.integers(len(handling))]) * decibels(rng.normal(-2, 6)), rng)
    room = library.rooms[rng.integers(len(library.rooms))][: RATE // 2] * np.exp(-np.arange(RATE // 2) / (0.1 * RATE))
    room *= decibels(rng.uniform(-3, 8)) / np.linalg.norm(room)
    room[0] += 1
    samples = fftconvolve(samples, room)[: len(samples)]
    return samples / rms(samples) + room_noise(rng, RATE, len(samples)) * decibels(rng.uniform(-28, -10))


def place(library, path, speed, rng):
    samples = soxr.resample(read(path), speed, 1)[: SECONDS * RATE]
    samples /= rms(samples)
    for _ in range(rng.integers(3)):
        sound = everyday(library, rng, min(3 * RATE, len(samples) // 2), None)
        _add(samples, sound / (rms(sound) + 1e-6), rng)
    return samples


def main(corpus, training, folder):
    library = load_library(corpus, training, 0)
    rng = np.random.default_rng(35)
    things = (*training.glob("hits/kenney/rpg-*/*"), *training.glob("hits/kenney/casino-*/*"))
    handling = [read(path, 0.8) for path in sorted(things)]
    scenes = {f"meetings/{index}": meeting(library, handling, rng) for index in range(MEETINGS)}
    for path in sorted(training.glob("places/*.ogg")):
        scenes |= {f"places/{path.stem}-{speed:.0%}": place(library, path, speed, rng) for speed in SPEEDS}
    for name, samples in scenes.items():
        path = folder / f"{name}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        samples *= decibels(rng.uniform(*LEVELS_DB)) / rms(samples)
        rate = rng.choice(RATES)
        soundfile.write(path, soxr.resample(samples, RATE, rate), rate, "PCM_24")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
