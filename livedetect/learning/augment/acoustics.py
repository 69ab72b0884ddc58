"""Puts a dry scene into a random room, before a random microphone."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from livedetect.learning.augment.synthesis import decibels, log_uniform

COLOUR_SIZE = 2048  # samples of a microphone's impulse response


def rms(samples: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(samples)))) + 1e-12


def _curve(rng: np.random.Generator, hertz: np.ndarray, spread_db: float, tilt_db: float) -> np.ndarray:
    """Return a random smooth frequency response. The tilt is per octave."""
    octaves = np.linspace(-5, 4, 12)
    gains = rng.normal(0, spread_db, len(octaves)) + tilt_db * octaves
    return (10 ** (np.interp(np.log2(np.maximum(hertz, 1) / 1000), octaves, gains) / 20)).astype(np.float32)


def _microphone(rng: np.random.Generator, rate: int, variation: float) -> np.ndarray:
    """Return the impulse response of a random microphone, which sometimes lacks the bass or the treble."""
    size = COLOUR_SIZE
    hertz = np.fft.rfftfreq(size, 1 / rate)
    gains = _curve(rng, hertz, 2.5 * variation, rng.normal(0, variation))
    if rng.random() < 0.4 * variation:
        gains /= np.sqrt(1 + (log_uniform(rng, 25, 110) / np.maximum(hertz, 5)) ** 4).astype(np.float32)
    if rng.random() < 0.25 * variation:
        gains /= np.sqrt(1 + (hertz / (rng.uniform(0.22, 0.5) * rate)) ** 12).astype(np.float32)
    # Minimum phase, so that no sound comes before its onset.
    cepstrum = irfft(np.log(gains))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return irfft(np.exp(rfft(cepstrum)))


def _room(rng: np.random.Generator, rate: int, wettest_db: float) -> np.ndarray:
    """Return the impulse response of a random room: the direct sound, a gap, and a tail whose treble dies first."""
    seconds = log_uniform(rng, 0.15, 1.7)
    time = np.arange(round(0.8 * seconds * rate), dtype=np.float32) / rate
    noise = rng.standard_normal(len(time), np.float32)
    dull = np.convolve(noise, np.hanning(rate // 2000 + 2).astype(np.float32), "same")
    bright_seconds = seconds * rng.uniform(0.4, 0.9)
    tail = dull / rms(dull) * 10 ** (-3 * time / seconds) + noise * 10 ** (-3 * time / bright_seconds)
    tail[: round(rng.uniform(0.002, 0.015) * rate)] = 0
    tail *= decibels(rng.uniform(wettest_db - 22, wettest_db)) / np.linalg.norm(tail)
    tail[0] = 1
    return tail


def random_response(rng: np.random.Generator, rate: int, variation: float, wettest_db: float) -> np.ndarray:
    """Return the impulse response of a random microphone, which mostly stands in a random room."""
    microphone = _microphone(rng, rate, variation)
    if rng.random() < 0.25:
        return microphone
    return _convolve(np.pad(_room(rng, rate, wettest_db), (0, COLOUR_SIZE)), microphone)


def _convolve(signal: np.ndarray, response: np.ndarray) -> np.ndarray:
    size = next_fast_len(len(signal) + len(response), real=True)
    return irfft(rfft(signal, size) * rfft(response.astype(np.float32), size), size)[: len(signal)]


def in_room(dry: np.ndarray, rng: np.random.Generator, rate: int, variation: float, wettest_db: float) -> np.ndarray:
    return _convolve(dry, random_response(rng, rate, variation, wettest_db))


def dulled(samples: np.ndarray, rng: np.random.Generator, rate: int, lowest: float, highest: float) -> np.ndarray:
    """Return the samples without their treble, as through a loudspeaker or a codec."""
    from scipy.signal import butter, sosfilt  # it takes a second to import

    cutoff = min(rng.uniform(lowest, highest), 0.45 * rate)
    return sosfilt(butter(rng.choice([2, 4, 8]), cutoff, fs=rate, output="sos"), samples + 1e-12).astype(np.float32)


def room_noise(rng: np.random.Generator, rate: int, length: int) -> np.ndarray:
    """Return hiss or rumble, sometimes with mains hum, at an RMS level of 1."""
    size = min(1 << 16, next_fast_len(length, real=True) // 2 * 2)
    hertz = np.fft.rfftfreq(size, 1 / rate)
    is_white = rng.random() < 0.25
    spread_db, tilt_db = (0, 0) if is_white else (3, rng.uniform(-7, 1))
    gains = _curve(rng, hertz, spread_db, tilt_db)
    noise = np.resize(irfft(rfft(rng.standard_normal(size, np.float32)) * gains), length)
    noise /= rms(noise)
    if rng.random() < 0.3:
        partials = np.arange(1, rng.integers(2, 16))
        levels = rng.random(len(partials)) ** 2 * partials ** -rng.uniform(0, 2)
        mains_hz = rng.choice([50, 60])
        first_phases = rng.uniform(0, 7, len(partials))
        phases = np.outer(np.arange(rate) / rate, 2 * np.pi * mains_hz * partials) + first_phases
        hum = np.resize(np.sin(phases.astype(np.float32)) @ levels.astype(np.float32), length)
        noise += hum * (decibels(rng.uniform(-5, 60)) / rms(hum))
    return noise / rms(noise)


def squashed(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the samples as they would come through an overdriven preamplifier or a limiter."""
    return np.tanh(samples * np.float32(rng.uniform(1, 4) / (np.abs(samples).max() + 1e-12)))
