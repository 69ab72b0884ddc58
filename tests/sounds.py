"""Test sounds, and ways to judge what was heard in them."""

import numpy as np

from livedetect import Detector
from livedetect.evaluation.matching import f_measure, pair_onsets
from livedetect.labels import frequency

RATE = 48000


def tone(pitch, seconds, decay=np.inf, vibrato=0.0, attack=0.005, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(frequency(pitch + vibrato * np.sin(2 * np.pi * 5.5 * time))) / rate
    wave = sum(np.sin(k * phase) / k**1.3 for k in range(1, 9)) * np.exp(-time / decay)
    return (0.15 * wave * np.minimum(1, np.minimum(time / attack, (seconds - time) / 0.02))).astype(np.float32)


def mix(seconds, *placed, rate=RATE):
    samples = np.zeros(round(seconds * rate), np.float32)
    for onset, sound in placed:
        samples[round(onset * rate) :][: len(sound)] += sound
    return samples


def detect(dictionary, samples, rate=RATE, **settings):
    detector = Detector(dictionary, rate, **settings)
    events = [event for event in detector.process(samples) + detector.flush() if event.offset is not None]
    return sorted(events, key=lambda event: (event.onset, event.label))


def onset_f(truth, found, tolerance=0.05):
    return f_measure(len(pair_onsets(truth, found, tolerance)), len(truth), len(found))
