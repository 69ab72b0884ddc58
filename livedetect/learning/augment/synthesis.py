"""Plays an example into a scene, changed as another player, instrument or microphone would change it.

Its kernels keep to IEEE arithmetic: with fast maths, the run that compiles them would round otherwise than later ones.
"""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel

NO_ECHOES = np.zeros((0, 2))
NEVER = 1e12  # samples
_INAUDIBLE = 1e-4  # of the gain at the start
_FADE_SAMPLES = 200.0  # at an example's end
_GLIDE_KEPT = 0.9988  # a sample


class Rendition(NamedTuple):
    """How an example is played once. Times are in samples of the scene."""

    gain: float = 1.0
    speed: float = 1.0
    hold: float = NEVER  # until the release
    release: float = 100.0  # time constant
    damping: float = 0.0  # extra decay a sample
    attack: float = 1.0
    vibrato: float = 0.0  # relative change of speed
    vibrato_step: float = 0.0  # radians a sample
    glide: float = 0.0  # relative error of speed at the start
    tremolo: float = 0.0


@strict_kernel
def _resample(samples: np.ndarray, rendition: Rendition, out: np.ndarray) -> int:
    """Write the samples to `out` at the rendition's speed and level, and return for how many samples they sound."""
    position = 0.0
    level = rendition.gain
    glide = rendition.glide
    sine, cosine = 0.0, 1.0  # of the vibrato's phase
    held = math.exp(-rendition.damping)
    released = math.exp(-1 / rendition.release)
    last = len(samples) - 3
    fade = 1 / min(_FADE_SAMPLES, len(samples) / 4)
    for n in range(len(out)):
        i = int(position)
        if i > last or abs(level) < _INAUDIBLE * abs(rendition.gain):
            return n
        # A Catmull-Rom spline through four samples, read at x between the middle two.
        a, b, c, d = samples[max(i - 1, 0)], samples[i], samples[i + 1], samples[i + 2]
        x = position - i
        value = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        shape = min(1.0, (n + 1) / rendition.attack) * min(1.0, (last + 1 - position) * fade)
        out[n] = value * level * shape * (1 + rendition.tremolo * sine)
        level *= held if n < rendition.hold else released
        position += rendition.speed * (1 + rendition.vibrato * sine + glide)
        glide = glide * _GLIDE_KEPT if abs(glide) > 1e-9 else 0.0
        sine += rendition.vibrato_step * cosine
        cosine -= rendition.vibrato_step * sine
    return len(out)


@strict_kernel
def _filter(signal: np.ndarray, filters: np.ndarray) -> None:
    """Run the signal through biquads in place, all in one pass, so that the processor can overlap them."""
    first, second = np.zeros(len(filters)), np.zeros(len(filters))
    for n in range(len(signal)):
        y = np.float64(signal[n])
        for k in range(len(filters)):
            x = y + 1e-15
            y = filters[k, 0] * x + first[k]
            first[k] = filters[k, 1] * x - filters[k, 3] * y + second[k]
            second[k] = filters[k, 2] * x - filters[k, 4] * y
        signal[n] = y


@strict_kernel
def _add(signal: np.ndarray, gain: float, out: np.ndarray) -> None:
    for n in range(min(len(signal), len(out))):
        out[n] += np.float32(gain) * signal[n]


@strict_kernel
def play(
    scene: np.ndarray, start: int, samples: np.ndarray, rendition: Rendition, filters: np.ndarray, echoes: np.ndarray
) -> None:
    """Add an example's samples to a scene, from `start` on.

    `filters` are biquads. `echoes` are pairs of delay and gain, which give each partial a different level.
    """
    signal = np.empty(max(0, len(scene) - start), np.float32)
    signal = signal[: _resample(samples, rendition, signal)]
    _filter(signal, filters)
    _add(signal, 1.0, scene[start:])
    for k in range(len(echoes)):
        _add(signal, echoes[k, 1], scene[start + int(echoes[k, 0]) :])


def random_filters(rng: np.random.Generator, rate: int, count: int, spread_db: float) -> np.ndarray:
    """Return bell filters at random frequencies, each a row of b0, b1, b2, a1 and a2."""
    angle = 2 * np.pi * np.exp(rng.uniform(math.log(50), math.log(0.42 * rate), count)) / rate
    height = 10 ** (rng.normal(0, spread_db, count) / 40)
    width = np.sin(angle) / rng.uniform(0.7, 2.5, count)
    middle = -2 * np.cos(angle)
    rows = np.stack((1 + width * height, middle, 1 - width * height, middle, 1 - width / height), axis=1)
    return rows / (1 + width / height)[:, None]


def random_echoes(rng: np.random.Generator, rate: int, strength: float, longest: float = 0.008) -> np.ndarray:
    return np.stack((rng.uniform(0.0002, longest, 2) * rate, rng.uniform(-strength, strength, 2)), axis=1)


def harmonic_tone(hertz: float, rate: int, seconds: float, slope: float, decay: float) -> np.ndarray:
    """Return a decaying tone whose partial k has the amplitude k^-slope, and whose peak is 1."""
    time = np.arange(round(seconds * rate)) / rate
    partials = np.arange(1, max(2, min(40, int(0.45 * rate / hertz) + 1)))
    cycle = (np.sin(np.outer(np.linspace(0, 2 * np.pi, 2049), partials) + partials**2) * partials**-slope).sum(axis=1)
    tone = np.interp(time * hertz % 1, np.linspace(0, 1, 2049), cycle) * np.exp(-time / decay)
    return (tone / np.abs(tone).max()).astype(np.float32)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def decibels(value: float) -> float:
    return 10 ** (value / 20)
