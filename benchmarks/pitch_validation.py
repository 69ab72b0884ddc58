"""Melodies to choose the pitch's design on: python -m benchmarks.pitch_validation TRAINING.

Real single notes are joined, bent, given vibrato, and put in rooms. Nothing here is in the corpus's `solo` folder.
"""

import sys
from pathlib import Path

import numpy as np
import soxr
from scipy.signal import fftconvolve

from benchmarks import row
from livedetect.core.labels import pitch_of
from livedetect.files.audio import read_audio

RATE = 16000
SECONDS = 14
LATE_SECONDS = 0.04


def share_right(true, found):
    """Return the percentage of true pitches that were given within 50 cents 40 ms later. Rows are time and pitch."""
    true = true[true[:, 1] > 0]
    given = found[np.searchsorted(found[:, 0], true[:, 0] + LATE_SECONDS, "right") - 1, 1]
    return 100 * np.mean(np.abs(given - true[:, 1]) < 0.5)


def _read(path):
    samples, rate = read_audio(path)
    return soxr.resample(samples, rate, RATE)


def melody(instrument, rooms, random):
    """Return the samples of a melody on an instrument's notes, and its pitch every 10 ms."""
    takes = sorted((pitch_of(path.parent.name), path) for path in instrument.glob("*/*"))
    samples = np.zeros((SECONDS + 2) * RATE)
    pitches = np.zeros(len(samples))
    start = RATE // 2
    index = random.integers(len(takes))
    while start < SECONDS * RATE:
        index = abs(index + round(random.normal(0, len(takes) / 6))) % len(takes)
        pitch, path = takes[index]
        note = _read(path)
        length = min(round(random.uniform(0.2, 1.0) * RATE), round(0.8 * len(note)))
        times = np.arange(length) / RATE
        bend = random.choice([0, 0, 0, -2, 1]) * np.clip(2 * times / times[-1] - 0.8, 0, 1)
        bend += random.choice([0, 0, 0.4]) * np.sin(2 * np.pi * 5.5 * times)
        played = np.interp(np.cumsum(2 ** (bend / 12)), np.arange(len(note)), note)
        played *= np.minimum(1, (times[-1] - times) / 0.03) * random.uniform(0.02, 0.06) / played.std()
        samples[start : start + length] += played
        pitches[start : start + length] = pitch + bend
        start += length + round(random.choice([-0.02, -0.02, 0, 0.2]) * RATE)
    tail = _read(random.choice(rooms))
    tail = tail[np.abs(tail).argmax() + RATE // 200 :][:RATE]
    wet = fftconvolve(samples, tail / np.linalg.norm(tail))[: len(samples)]
    samples += wet * 10 ** (random.uniform(-24, -8) / 20) + random.normal(0, 0.0005, len(samples))
    return samples.astype(np.float32), np.column_stack([np.arange(len(samples)) / RATE, pitches])[:: RATE // 100]


def melodies(training):
    random = np.random.default_rng(0)
    rooms = sorted((training / "rooms").glob("*.flac"))
    for instrument in sorted((training / "notes").iterdir()):
        yield instrument.name, *melody(instrument, rooms, random)


if __name__ == "__main__":
    from benchmarks.features import pitches_of

    for name, samples, true in melodies(Path(sys.argv[1])):
        row(name, f"{share_right(true, pitches_of(samples, RATE)):.1f}")
