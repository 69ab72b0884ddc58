"""Test sounds, and ways to judge what was heard in them."""

import numpy as np
from scipy.signal import ShortTimeFFT, chirp, fftconvolve, get_window

from livedetect import Detector
from livedetect.core.labels import frequency
from livedetect.evaluation.matching import f_measure, pair_onsets
from livedetect.learning.examples.toy_sounds import toy_sound

RATE = 48000


def tone(pitch, seconds, decay=np.inf, vibrato=0.0, attack=0.005, rate=RATE, partials=8):
    time = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(frequency(pitch + vibrato * np.sin(2 * np.pi * 5.5 * time))) / rate
    wave = sum(np.sin(k * phase) / k**1.3 for k in range(1, partials + 1)) * np.exp(-time / decay)
    return (0.15 * wave * np.minimum(1, np.minimum(time / attack, (seconds - time) / 0.02))).astype(np.float32)


def sweep(start, end, seconds, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    return (0.3 * chirp(time, start, seconds, end) * np.minimum(1, np.minimum(time, seconds - time) / 0.005)).astype(
        np.float32
    )


def chirp_spectrogram():
    """Wang's experiment: five falling and four rising chirps in 30 s at 1500 Hz. The mixture, and its two sources."""
    falling = mix(30, *((1 + 6 * i, sweep(320, 270, 0.8, 1500)) for i in range(5)), rate=1500)
    rising = mix(30, *((3 + 7 * i, sweep(500, 600, 0.8, 1500)) for i in range(4)), rate=1500)
    stft = ShortTimeFFT(get_window("hamming", 600), 250, 1500, mfft=2048)
    return np.abs(stft.stft(falling + rising)), [np.abs(stft.stft(source)) for source in (falling, rising)]


def wah(samples, rate):
    """Through two poles whose resonance swings between 400 and 1200 Hz. Also returns that, sample by sample."""
    hertz = 800 - 400 * np.cos(2 * np.pi * 0.7 * np.arange(len(samples)) / rate)
    out, radius = np.zeros(len(samples) + 2), 0.95
    for n, pull in enumerate(2 * radius * np.cos(2 * np.pi * hertz / rate)):
        out[n + 2] = samples[n] + pull * out[n + 1] - radius**2 * out[n]
    return (out[2:] * np.abs(samples).max() / np.abs(out).max()).astype(np.float32), hertz


def power_spectrogram(samples):
    """As in Hennequin's wah experiment. Frame t is centred on sample 256 t."""
    return ShortTimeFFT(get_window("hann", 1024), 256, 11025).spectrogram(
        samples.astype(float), p0=0, p1=len(samples) // 256
    )


def mix(seconds, *placed, rate=RATE):
    samples = np.zeros(round(seconds * rate), np.float32)
    for onset, sound in placed:
        samples[round(onset * rate) :][: len(sound)] += sound
    return samples


def played(*strokes):
    """Toy sounds. Each is an onset, a label and a gain."""
    rng = np.random.default_rng(3)
    samples = mix(strokes[-1][0] + 1, *((onset, gain * toy_sound(label, rng)) for onset, label, gain in strokes))
    return samples + 1e-5 * rng.standard_normal(len(samples), np.float32)


def strangers():
    return mix(3, (0.5, sweep(300, 3000, 0.3)), (1.5, tone(57, 0.6, partials=30)))


def through_room(samples, rate=RATE, seed=0, delay=0.012):
    """From a loudspeaker to the microphone: the direct sound, and nearly as much reverberation."""
    tail = np.random.default_rng(seed).standard_normal(rate // 4) * np.exp(-np.arange(rate // 4) / (0.03 * rate))
    tail *= 0.4 / np.linalg.norm(tail)
    tail[0] += 0.7
    return np.float32(fftconvolve(samples, np.pad(tail, (round(delay * rate), 0)))[: len(samples)])


def detect(dictionary, samples, rate=RATE, reference=None, **settings):
    detector = Detector(dictionary, rate, references=0 if reference is None else reference.shape[1], **settings)
    events = [event for event in detector.process(samples, reference) + detector.flush() if event.offset is not None]
    return sorted(events, key=lambda event: (event.onset, event.label))


def onset_f(truth, found, tolerance=0.05):
    return f_measure(len(pair_onsets(truth, found, tolerance)), len(truth), len(found))
