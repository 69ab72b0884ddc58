"""Turns a peer's activations into events, with whichever threshold, hysteresis and least length score best."""

from itertools import product

import numpy as np

from benchmarks.scoring import figures
from livedetect import Event

HOP_SECONDS = 0.01
THRESHOLDS_DB = range(-33, 1, 3)  # against the loud activations of all the recordings
HYSTERESES = (1.0, 0.5)
LEAST_FRAMES = (1, 3, 6)


def _events(activations, labels, threshold, hysteresis, least_frames):
    events = []
    for label, levels in zip(labels, activations.T, strict=True):
        edges = np.flatnonzero(np.diff(levels > hysteresis * threshold, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2).tolist():
            start = first + np.argmax(levels[first:last] > threshold)
            if levels[start] > threshold and last - start >= least_frames:
                times = (start * HOP_SECONDS, last * HOP_SECONDS)
                events.append(Event(*times, label, 1, (start + least_frames) * HOP_SECONDS))
    return events


def best_onset_f(cases):
    """Each case is a recording's true events, its activations every 10 ms, and their labels."""
    loud = np.percentile(np.concatenate([activations.max(axis=1) for _, activations, _ in cases]), 95)
    scores = []
    for decibels, hysteresis, least_frames in product(THRESHOLDS_DB, HYSTERESES, LEAST_FRAMES):
        threshold = loud * 10 ** (decibels / 20)
        pairs = [
            (truth, _events(activations, labels, threshold, hysteresis, least_frames))
            for truth, activations, labels in cases
        ]
        scores.append(float(figures(pairs)[0]))
    return max(scores)
