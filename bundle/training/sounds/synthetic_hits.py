"""Invents struck, clicked and spat sounds, so that matching meets more than the recordings hold."""

import numpy as np
from scipy.signal import lfilter

from livedetect.learning.augment.synthesis import log_uniform

RATE, LENGTH = 32000, 9600
TIME = np.arange(LENGTH, dtype=np.float32) / RATE


def _envelope(rng, attack, decay, spread):
    attack, decay = attack * np.exp(rng.normal(0, 0.5 * spread)), decay * np.exp(rng.normal(0, 0.3 * spread))
    return np.minimum(1, (TIME + 1e-4) / attack) ** 1.5 * np.exp(-np.maximum(TIME - attack, 0) / decay)


def _modes(rng):
    count = rng.integers(2, 14)
    hertz = np.minimum(log_uniform(rng, 70, 3000) * np.cumsum([1, *rng.uniform(0.1, 1, count - 1)]), 14000)
    levels = rng.normal(0, 6, count) - rng.uniform(0, 2) * np.arange(count)
    decays = log_uniform(rng, 0.008, 0.5) * (hertz / hertz[0]) ** -rng.uniform(0, 1)

    def stroke(spread):
        gains = 10 ** ((levels + rng.normal(0, 4 * spread, count)) / 20)
        phases = np.outer(2 * np.pi * hertz * (1 + rng.normal(0, 0.01 * spread)), TIME).astype(np.float32)
        return gains.astype(np.float32) @ (np.sin(phases) * np.exp(np.outer(-1 / decays, TIME).astype(np.float32)))

    return stroke


def _thump(rng):
    """A falling tone, as of a kick drum or the lips."""
    hertz, fall, decay = log_uniform(rng, 40, 220), log_uniform(rng, 0.1, 4), log_uniform(rng, 0.015, 0.15)
    drive, attack = log_uniform(rng, 0.3, 5), log_uniform(rng, 0.0003, 0.01)

    def stroke(spread):
        pitch = (
            hertz
            * np.exp(rng.normal(0, 0.12 * spread))
            * (1 + fall * np.exp(rng.normal(0, 0.3 * spread) - TIME / 0.012))
        )
        return np.tanh(drive * np.sin(2 * np.pi * np.cumsum(pitch) / RATE)) * _envelope(rng, attack, decay, spread)

    return stroke


def _resonance(source, hertz, width):
    angle = 2 * np.pi * min(hertz, 14500) / RATE
    radius = np.exp(-angle * width / 2)
    band = lfilter([1, 0, -1], [1, -2 * radius * np.cos(angle), radius**2], source)
    return band / band.std()


def _noise(rng):
    """A burst through resonances, as of a consonant, a shaker or a clap."""
    count = rng.integers(1, 5)
    hertz = log_uniform(rng, 300, 9000) * np.exp(rng.normal(0, 0.7, count))
    widths, levels = np.exp(rng.uniform(-2.8, -0.5, count)), rng.normal(0, 5, count)
    attack = log_uniform(rng, 0.0002, 0.003) if rng.random() < 0.6 else log_uniform(rng, 0.003, 0.025)
    decay, bursts = log_uniform(rng, 0.002, 0.12), rng.random() < 0.2

    def stroke(spread):
        noise, out = rng.standard_normal(LENGTH), np.zeros(LENGTH)
        for centre, width, level in zip(hertz, widths, levels, strict=True):
            band = _resonance(noise, centre * np.exp(rng.normal(0, 0.1 * spread)), width)
            out += band * 10 ** ((level + rng.normal(0, 3 * spread)) / 20)
        envelope = _envelope(rng, attack, decay, spread)
        for _ in range(rng.integers(1, 4) * bursts):
            delay = round(rng.uniform(0.002, 0.014) * RATE)
            envelope[delay:] += rng.uniform(0.2, 1.3) * envelope[:-delay].copy()
        return out * envelope

    return stroke


def _vowel(rng):
    """Voiced or whispered, through formants that glide in."""
    pitch, breath = log_uniform(rng, 75, 280), rng.choice([0.05, 0.3, 10])
    formants = np.array(
        [rng.uniform(220, 900), rng.uniform(800, 2300), rng.uniform(2300, 3200), rng.uniform(3300, 5000)]
    )
    levels, attack, decay = (
        np.cumsum(rng.uniform(-14, 0, 4)),
        log_uniform(rng, 0.004, 0.04),
        log_uniform(rng, 0.03, 0.3),
    )

    def stroke(spread):
        hertz = pitch * np.exp(rng.normal(0, 0.1 * spread) + rng.normal(-0.5, 0.5) * TIME)
        source = np.diff(np.floor(np.cumsum(hertz) / RATE), prepend=0) + 0.06 * breath * rng.standard_normal(LENGTH)
        bands = (_resonance(source, f * np.exp(rng.normal(0, 0.1 * spread)), 0.15) for f in formants)
        wave = sum(
            band * 10 ** ((level + rng.normal(0, 3 * spread)) / 20) for band, level in zip(bands, levels, strict=True)
        )
        return wave * _envelope(rng, attack, decay, spread)

    return stroke


def vocal_sound(rng, takes):
    """A consonant, perhaps with a hiss or a vowel after it."""
    parts = [(_thump(rng) if rng.random() < 0.3 else _noise(rng), rng.uniform(-14, 0), 0.0, 1.0)]
    parts += [(_noise(rng), rng.uniform(-20, 0), log_uniform(rng, 0.001, 0.015), 0.9)] * (rng.random() < 0.6)
    parts += [(_vowel(rng), rng.uniform(-10, 6), log_uniform(rng, 0.005, 0.07), 0.9)] * (rng.random() < 0.6)
    return _strokes(rng, parts, rng.uniform(0.7, 1.8), takes)


def synthetic_sound(rng, takes):
    """Strokes of one sound, which is up to three parts at their own levels and delays."""
    makers = [(_modes, _thump, _noise)[i] for i in rng.choice(3, rng.integers(1, 4), p=[0.25, 0.2, 0.55])]
    parts = [(makers[0](rng), rng.uniform(-10, 0), 0.0, 1.0)]
    parts += [
        (make(rng), rng.uniform(-20, 0), log_uniform(rng, 0.002, 0.02) * (rng.random() < 0.3), 1.0)
        for make in makers[1:]
    ]
    return _strokes(rng, parts, rng.uniform(0.2, 1.4), takes)


def _strokes(rng, parts, spread, takes):
    """A part is its maker, level, delay, and the share of the takes that have it."""
    strokes = np.zeros((takes, LENGTH), np.float32)
    for stroke in strokes:
        for part, level, delay, share in parts:
            wave, start = part(spread), 32 + min(round(delay * np.exp(rng.normal(0, 0.35 * spread)) * RATE), 4000)
            gain = 10 ** ((level + rng.normal(0, 3 * spread)) / 20) * (rng.random() < share)
            stroke[start:] += wave[:-start] * gain / np.abs(wave).max()
    return list(strokes)
