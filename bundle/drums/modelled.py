"""Drums and rides from their modes of vibration. There are few recordings, and real ones vary far more."""

import numpy as np
from scipy.signal import butter, sosfilt

from bundle.training.sounds.library import levelled
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.synthesis import decibels, log_uniform

MEMBRANE = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92, 3.16, 3.5, 3.6, 4.06, 4.15, 4.6, 5.1, 5.7, 6.4, 7.3])
# The ranges of each drum's pitch in Hz, of its ring in seconds, and of the snare wires' level in dB.
DRUMS = {
    "tom": ((75, 250), (0.08, 0.9), (-50, -22)),
    "snare": ((150, 330), (0.03, 0.2), (-24, -6)),
    "kick": ((42, 80), (0.03, 0.2), (-60, -30)),
}
FORCES = (0.35, 0.6, 0.8, 1.0)


def _noise(rng, length, low, high):
    noise = sosfilt(butter(2, (low, high), "bandpass", fs=RATE, output="sos"), rng.standard_normal(length))
    return noise / noise.std()


def buzz(rng):
    """Of a snare's wires, when another drum is struck."""
    time = np.arange(round(0.6 * RATE)) / RATE
    envelope = np.exp(-time / log_uniform(rng, 0.04, 0.25)) * (1 - np.exp(-time / rng.uniform(0.003, 0.015)))
    return levelled((_noise(rng, len(time), rng.uniform(500, 2500), 9000) * envelope).astype(np.float32))


def membrane(name, rng):
    """Takes from soft to loud. The pitch falls after a hard stroke, and the snare's wires may buzz along."""
    pitches, lengths, wires = DRUMS[name]
    hertz, ring = log_uniform(rng, *pitches), log_uniform(rng, *lengths)
    time = np.arange(round(max(1.2, 2.5 * ring) * RATE)) / RATE
    rattle = np.exp(-time / min(ring, 0.12)) * (1 - np.exp(-time / (0.002 if name == "snare" else 0.012)))
    ratios = np.append(MEMBRANE ** rng.uniform(0.9, 1.15) * rng.normal(1, 0.03, len(MEMBRANE)), rng.uniform(1.05, 1.9))
    levels = ratios ** -rng.uniform(0.5, 2) * decibels(rng.normal(0, 4, len(ratios)))
    rings, glide = ring * ratios ** -rng.uniform(0.6, 1.6), rng.uniform(0.01, 0.25)
    stick, brightest, click = (
        decibels(rng.uniform(-24, -3)),
        log_uniform(rng, 2500, 9000),
        log_uniform(rng, 0.002, 0.015),
    )
    buzz, lowest, takes = decibels(rng.uniform(*wires)), log_uniform(rng, 600, 2500), []
    for force in FORCES:
        phase = 2 * np.pi * hertz * (time + glide * force * 0.08 * (1 - np.exp(-time / 0.08)))
        own = levels * decibels(rng.normal(0, 3, len(ratios))) * ratios ** (force - 1)
        take = own @ (np.sin(np.outer(ratios, phase).astype(np.float32)) * np.exp(-time / rings[:, None]))
        take /= np.abs(take).max()
        take += stick * force * _noise(rng, len(time), 400, brightest) * np.exp(-time / click)
        take += buzz * _noise(rng, len(time), lowest, 8000) * rattle
        takes.append(levelled(take.astype(np.float32)))
    return takes


def ride(rng):
    """Takes from soft to loud: a ping, over hundreds of partials that ring for seconds."""
    length, count = 2 * RATE, int(log_uniform(rng, 150, 900))
    time, hertz = np.arange(length) / RATE, np.sort(280 + 14500 * rng.random(count) ** 1.3)
    octaves, takes = np.log2(hertz / log_uniform(rng, 2800, 8000)), []
    levels = decibels(
        rng.normal(0, 6, count) - np.abs(octaves) * np.where(octaves < 0, rng.uniform(0, 6), rng.uniform(3, 14))
    )
    ring, ping, pinging = log_uniform(rng, 0.5, 2), decibels(rng.uniform(-4, 9)), log_uniform(rng, 0.01, 0.07)
    for force in FORCES:
        take = np.zeros(length)
        for low, high in ((0, 1500), (1500, 4000), (4000, 8000), (8000, 16000)):
            spectrum, own = np.zeros(length // 2 + 1, complex), (hertz >= low) & (hertz < high)
            spectrum[(2 * hertz[own]).astype(int)] = levels[own] * (rng.normal(size=(own.sum(), 2)) @ (1, 1j))
            envelope = np.exp(-time / (ring * (2000 / high) ** 0.6)) + ping * (high / 8000) * np.exp(-time / pinging)
            take += np.fft.irfft(spectrum) * envelope * force ** (high / 16000)
        take += take[:512].std() * _noise(rng, length, 3000, 14000) * np.exp(-time / 0.004) * rng.uniform(0.3, 1.5)
        takes.append(levelled(take.astype(np.float32)))
    return takes
