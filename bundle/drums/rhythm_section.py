"""Guitars and a bass that play along with a drummer. A pick on a string is what passes for a drum in a real band."""

from itertools import pairwise

import numba
import numpy as np
from scipy.signal import butter, sosfilt

from bundle.training.sounds.guitarist import SHAPES, STRINGS
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.core.labels import frequency
from livedetect.learning.augment.acoustics import rms
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters


@numba.njit(nogil=True)
def _pluck(out, noise, period, softness, loss, dullness, held):
    """Adds a string, after Karplus and Strong (1983). It is stopped after `held` samples."""
    string, smooth, last, level = np.zeros(period), 0.0, 0.0, 1.0
    for n in range(min(len(out), held + 2000)):
        smooth += (1 - softness) * (noise[n] - smooth) if n < period else -smooth
        value = string[n % period] + smooth
        string[n % period], last = loss * ((1 - dullness) * value + dullness * last), value
        level *= 0.996 if n > held else 1.0
        out[n] += level * value


def _band_passed(samples, low, high, order):
    return sosfilt(butter(order, (low, high), "bandpass", fs=RATE, output="sos"), samples + 1e-12).astype(np.float32)


def _coloured(samples, rng, count, spread_db):
    out = np.zeros_like(samples)
    play(out, 0, samples, Rendition(), random_filters(rng, RATE, count, spread_db), NO_ECHOES)
    return out / np.float32(rms(out))


def _strings(rng, length, grid, chord, softness, spread, muted):
    """`chord` gives the keys of the next bar. A share of the strokes is `muted`: by the palm, or so that none rings."""
    out, keys, noise = np.zeros(length, np.float32), chord(), rng.standard_normal(RATE // 4)
    times = grid[rng.random(len(grid)) < rng.uniform(0.3, 1)]
    times = np.union1d(times, (times[1:] + times[:-1]) / 2) if rng.random() < 0.4 else times
    dead, ring, hold = rng.random() < 0.4, log_uniform(rng, 0.3, 3), rng.choice([0.5, 0.8, 0.95, 1])
    for onset, following in pairwise([*times.tolist(), length / RATE]):
        keys, start = chord() if rng.random() < 0.25 else keys, onset + rng.normal(0, 0.015)
        seconds = log_uniform(rng, *((0.008, 0.03) if dead else (0.04, 0.15))) if rng.random() < muted else ring
        level, held = decibels(rng.normal(0, 3)), round(hold * (following - onset) * RATE)
        for index, key in enumerate(keys[:: rng.choice([1, -1])]):
            period, at = round(RATE / frequency(key)), round(abs(start + index * spread) * RATE)
            burst = level * noise[rng.integers(len(noise) - period) :][:period]
            loss = np.exp(-period / RATE / seconds)
            _pluck(out[at:], burst - burst.mean(), period, softness, loss, 0.3, held)
    return out


def guitar(rng, length, grid):
    """Steel strings before a microphone, or through an amplifier at any gain."""
    kind = rng.choice(["acoustic", "clean", "driven"], p=[0.3, 0.25, 0.45])
    voicing = rng.choice(["full", "fifths", "line"], p=[0.3, 0.45, 0.25] if kind == "driven" else [0.8, 0, 0.2])

    def chord():
        barre, shape = rng.integers(9), SHAPES[rng.integers(len(SHAPES))]
        if voicing == "full":
            return [STRINGS[string] + barre + int(fret) for string, fret in enumerate(shape) if fret != "x"]
        return [39 + barre, 46 + barre, 51 + barre] if voicing == "fifths" else [rng.integers(45, 80)]

    softness, spread = 1 - log_uniform(rng, 0.04, 0.5), log_uniform(rng, 0.001, 0.012)
    samples = _coloured(_strings(rng, length, grid, chord, softness, spread, rng.choice([0, 0.3, 0.7])), rng, 4, 5)
    if kind == "acoustic":
        return samples
    samples = np.tanh(samples * np.float32(log_uniform(rng, 1, 40) if kind == "driven" else 0.2))
    return _coloured(_band_passed(samples, rng.uniform(60, 140), rng.uniform(2800, 6500), 3), rng, 6, 5)


def bass(rng, length, grid):
    """With fingers or a pick. Its lowest notes lie where a kick does."""
    softness = 1 - log_uniform(rng, 0.004, 0.08)
    samples = _strings(rng, length, grid, lambda: [rng.integers(28, 50)], softness, 0, rng.choice([0, 0.2]))
    samples = np.tanh(_coloured(samples, rng, 3, 4) * np.float32(log_uniform(rng, 0.1, 2)))
    return _coloured(_band_passed(samples, 30, log_uniform(rng, 250, 4000), 1), rng, 3, 4)
