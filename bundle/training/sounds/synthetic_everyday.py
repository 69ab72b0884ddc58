"""Made-up everyday sounds. Each function draws a source, and returns what makes one take of it."""

import numpy as np
from scipy.signal import butter, iirpeak, lfilter

from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.acoustics import rms, room_noise
from livedetect.learning.augment.synthesis import decibels, log_uniform

LONG = 12 * RATE


def wander(rng, length, seconds):
    """A smooth random curve, which takes about so long to change by 1."""
    points = rng.normal(0, 1, int(length / RATE / seconds) + 4)
    smooth = np.convolve(np.repeat(points, 8), np.hanning(17) / 8, "valid")
    return np.interp(np.arange(length) * 8 / (seconds * RATE), np.arange(len(smooth)), smooth)


def _resonances(rng, count, lowest=200, highest=7000):
    return [(log_uniform(rng, lowest, highest), log_uniform(rng, 2, 30), rng.uniform(0.2, 1)) for _ in range(count)]


def _resonate(samples, resonances, shift=1.0):
    return sum(gain * lfilter(*iirpeak(min(hz * shift, 15000), q, RATE), samples) for hz, q, gain in resonances)


def _buzz(hertz, brightness):
    """From a sine to a train of pulses."""
    sharpness = min(brightness, (5000 / hertz.max()) ** 2)
    wave = np.exp(sharpness * (np.cos(2 * np.pi * np.cumsum(hertz) / RATE) - 1))
    return lfilter([1, -1], [1, -0.995], wave - wave.mean())


def _faded(samples, rise, fall):
    time = np.arange(len(samples)) / RATE
    return samples * np.minimum(np.minimum(time / rise, time[::-1] / fall), 1)


def _in_a_row(pieces, gaps):
    starts = (RATE * np.cumsum([0, *gaps[: len(pieces) - 1]])).astype(int)
    out = np.zeros(max(start + len(piece) for start, piece in zip(starts, pieces, strict=True)))
    for start, piece in zip(starts, pieces, strict=True):
        out[start : start + len(piece)] += piece
    return out


def beeper(rng):
    """Alarms, telephones and bells."""
    hertz, rings, count = log_uniform(rng, 350, 4500), rng.random() < 0.4, rng.integers(1, 9)
    ratios = np.append(1, np.sort(rng.uniform(1.2, 6, 6))) if rings else np.arange(1, 8) * 1.0
    levels = np.append(1, rng.random(6) ** 3 * rng.choice([0.01, 0.3, 1.5]))
    period = log_uniform(rng, 0.04, 1.2 / count + 0.1)
    length, decay = period * rng.uniform(0.3, 1), log_uniform(rng, 2, 12) * rings
    time = np.arange(round(RATE * (min(4 / decay, 1.5) if rings else length))) / RATE
    notes = []
    for semitones in rng.integers(-5, 5, rng.choice([1, 1, 2, 3])):
        partials = hertz * 2 ** (semitones / 12) * ratios
        waves = np.sin(2 * np.pi * np.outer(time, partials)) * np.exp(-decay * np.outer(time, ratios**0.5))
        notes.append(_faded(waves @ (levels * (partials < 15000)), 0.002, 0.005))

    def take():
        pieces = [notes[i % len(notes)] * rng.uniform(0.8, 1.2) for i in range(max(1, count + rng.integers(-1, 2)))]
        return _in_a_row(pieces, period * rng.uniform(0.99, 1.01, len(pieces)))

    return take


def caller(rng):
    """Birds, cats and sheep, and at the lowest pitches creaks."""
    hertz, brightness = log_uniform(rng, 25, 6000), log_uniform(rng, 0.1, 300)
    formants = _resonances(rng, 4) if hertz < 1200 else []
    brightness, freedom = (
        max(brightness, 3000 / hertz * bool(formants)) ** (1 + (hertz < 100)),
        log_uniform(rng, 0.15, 1),
    )
    seconds, bend, breath = log_uniform(rng, 0.05, 1.2), log_uniform(rng, 0.04, 0.6), log_uniform(rng, 0.003, 0.5)
    shapes, trill = rng.normal(0, 1, (rng.integers(1, 4), 5)), (rng.uniform(6, 50), rng.choice([0, 0, 0.3, 0.9]))
    count, rise = max(1, round(rng.uniform(0.2, 1.3) / (seconds + 0.08))), rng.uniform(0.03, 0.4)

    def syllable():
        length = round(RATE * seconds * np.exp(rng.normal(0, 0.35 * freedom)))
        shape = shapes[rng.integers(len(shapes))] + rng.normal(0, freedom, 5)
        shaking = trill[1] * np.sin(2 * np.pi * trill[0] * np.arange(length) / RATE)
        octaves = bend * np.interp(np.linspace(0, 4, length), np.arange(5), shape) + 0.05 * shaking
        wave = _buzz(np.minimum(hertz * 2 ** (octaves + 0.02 * freedom * wander(rng, length, 0.01)), 11000), brightness)
        wave += breath * rms(wave) * rng.normal(0, 1, length) * (1 if formants else 0.2)
        wave = _resonate(wave, formants, np.exp(rng.normal(0, 0.1 * freedom))) if formants else wave
        wave *= (1 + shaking) * np.exp(0.4 * wander(rng, length, 0.1)) / rms(wave)
        return _faded(wave, rise * length / RATE, 0.3 * length / RATE)

    def take():
        pieces = [syllable() for _ in range(rng.integers(count // 2 + 1, count + 1))]
        return _in_a_row(pieces, [len(piece) / RATE + rng.uniform(0.01, 0.15) for piece in pieces])

    return take


def dripper(rng):
    """Drops, bubbles and gulps."""
    hertz, spread, most = log_uniform(rng, 250, 3000), rng.uniform(0.05, 0.5), rng.choice([1, 1, 3, 8])
    splash, colour, seconds = log_uniform(rng, 0.03, 2), _resonances(rng, 3, 500, 9000), log_uniform(rng, 0.008, 0.05)

    def drop():
        time = np.arange(round(6 * seconds * RATE)) / RATE
        pitch = hertz * 2 ** (rng.normal(0, spread) + time / seconds * rng.uniform(0, 0.3))
        click = _resonate(rng.normal(0, 3, len(time)) * np.exp(-time / 0.01), colour)
        bubble = np.sin(2 * np.pi * np.cumsum(pitch) / RATE) * np.exp(-time / (seconds * rng.uniform(0.6, 1.2)))
        return (_faded(bubble, 0.002, 0.005) + splash * click) * decibels(rng.normal(0, 4))

    return lambda: _in_a_row([drop() for _ in range(rng.integers(1, most + 1))], rng.uniform(0.02, 0.3, most))


def machine(rng):
    hum = _buzz(log_uniform(rng, 25, 500) * 2 ** (log_uniform(rng, 0.002, 0.15) * wander(rng, LONG, 2)), 3000)
    hum, noise = _resonate(hum, _resonances(rng, 5, 100)), room_noise(rng, RATE, LONG)
    turning = np.exp(rng.uniform(0, 1.2) * np.sin(2 * np.pi * log_uniform(rng, 0.5, 25) * np.arange(LONG) / RATE))
    rattle = _resonate(rng.normal(0, 1, LONG) * turning**2, _resonances(rng, 6, 100))
    parts = [part / rms(part) * decibels(rng.normal(0, 8)) for part in (hum, noise, rattle)]
    return sum(part * np.exp(rng.uniform(0, 0.5) * wander(rng, LONG, 1.5)) for part in parts)


def wind(rng):
    gusts, hertz, q = wander(rng, LONG, log_uniform(rng, 0.4, 3)), log_uniform(rng, 60, 900), log_uniform(rng, 0.7, 15)
    noise, out, spread = rng.normal(0, 1, LONG), np.zeros(LONG), rng.uniform(0.1, 0.5)
    for place in np.arange(-2, 2.1, 0.5):
        out += _resonate(noise, [(hertz * 2 ** (spread * place), q, 1)]) * np.exp(-4 * (gusts - place) ** 2)
    return (out / rms(out) + room_noise(rng, RATE, LONG) * log_uniform(rng, 0.03, 1)) * np.exp(0.5 * gusts)


def gusts(rng, length=LONG, depth=1.0):
    """Wind on a microphone, or traffic through a wall."""
    noise = lfilter(*butter(rng.integers(1, 3), log_uniform(rng, 40, 700), fs=RATE), rng.normal(0, 1, length))
    noise *= np.exp(depth * rng.uniform(0.4, 1.3) * wander(rng, length, log_uniform(rng, 0.15, 1.5)))
    return (noise / rms(noise)).astype(np.float32)


def siren(rng):
    turns = np.arange(LONG) / RATE / log_uniform(rng, 0.15, 7)
    sweep = (np.sin(2 * np.pi * turns), np.sign(np.sin(2 * np.pi * turns)), 2 * (turns % 1) - 1)[rng.integers(3)]
    hertz = log_uniform(rng, 400, 1500) * 2 ** (rng.uniform(0.1, 0.6) * sweep + 0.03 * wander(rng, LONG, 3))
    wave = _buzz(hertz, log_uniform(rng, 0.3, 10)) * np.exp(0.3 * wander(rng, LONG, 0.3))
    return wave / rms(wave) + room_noise(rng, RATE, LONG) * log_uniform(rng, 0.02, 0.7)


BRIEF, LASTING = (beeper, caller, caller, caller, dripper), (machine, machine, machine, wind, gusts, siren)
