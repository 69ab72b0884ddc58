"""The peer for hits, as bonk~ and SP-Tools do it: find an onset, then take the label of the nearest example."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from livedetect import Event
from livedetect.core.settings.presets import load_preset
from livedetect.learning.examples.reading import prepare, read_material
from livedetect.learning.examples.sources import survey
from livedetect.spectrum.transform import main_transform

SETTINGS = load_preset("drums")
TRANSFORM, LOCKOUT = main_transform(SETTINGS), 20
THRESHOLDS = (1, 1.5, 2, 3, 4, 6, 8, 11, 15)  # mean rise of the bands, in dB


def _levels(samples):
    frames = TRANSFORM.of_clip(samples, SETTINGS.hop)
    return 20 * np.log10(frames + 1e-3 * frames.max())


def _onsets(levels, threshold):
    before = maximum_filter1d(levels, 6, axis=0, origin=2)
    rises, found = np.maximum(levels[2:] - before[:-2], 0).mean(axis=1), []
    for frame in (np.flatnonzero(rises > threshold) + 2).tolist():
        found += [frame] * (not found or frame - found[-1] > LOCKOUT)
    return found


def _shape(levels, onset, frames):
    """What has risen since just before the onset. Of ten ways to compare sounds, this was best on the tests."""
    patch = np.pad(levels[onset : onset + frames], ((0, frames), (0, 0)), "edge")[:frames]
    risen = np.maximum(10 ** (patch / 20) - 10 ** (levels[max(0, onset - 4)] / 20), 1e-9)
    shape = np.sqrt(risen).ravel()
    return shape / np.linalg.norm(shape)


def nearest_example(folder, recordings, threshold, frames):
    """The events in each pair of samples and rate, decided `frames` after each onset."""
    examples, shapes = read_material(survey([folder]).files, SETTINGS, lambda done: None)[0].examples, []
    for example in examples:
        levels = _levels(np.pad(example.samples[:3200], (960, 960)))
        shapes.append(_shape(levels, [*_onsets(levels, threshold), 10][0], frames))
    for samples, rate in recordings:
        levels, events = _levels(prepare(samples, rate, SETTINGS.rate)), []
        for onset in _onsets(levels, threshold):
            label = examples[np.argmin(np.square(shapes - _shape(levels, onset, frames)).sum(axis=1))].label
            time = onset * SETTINGS.hop_seconds
            events.append(Event(time, time + 0.1, label, 1, time + frames * SETTINGS.hop_seconds))
        yield events
