"""Playing that random music on sampled notes lacks: a whistled tune, a bass that repeats, and a driven guitar."""

import numpy as np
from scipy.signal import butter, lfilter

from bundle.training.sounds.singer import RATE, SECONDS
from livedetect.core.events import Event
from livedetect.core.labels import note_name, transposed_label
from livedetect.learning.augment.acoustics import rms
from livedetect.learning.augment.random_music import Note
from livedetect.learning.augment.synthesis import decibels, log_uniform
from livedetect.learning.examples.material import Recording

LENGTH = round(SECONDS * RATE)
WHISTLED_KEYS = (72, 100)
LOWEST_BASS_KEY = 24
POWER_CHORDS = ((0, 7), (0, 7, 12), (0, 7, 12), (0, 5), (0,))


def whistled(rng):
    """Return a tune of nearly pure tones, which slide into each note, with vibrato and breath."""
    keys = np.zeros(LENGTH)
    loudness = np.zeros(LENGTH)
    events = []
    key = rng.integers(*WHISTLED_KEYS)
    pulse = log_uniform(rng, 0.16, 0.6)
    rest_share = rng.choice([0.1, 0.5, 1])
    now = rng.uniform(0, 0.6)
    while now < SECONDS - 0.1:
        step = rng.choice([-7, -5, -4, -3, -2, -2, -1, 1, 2, 2, 3, 4, 5, 7])
        key = key + step if WHISTLED_KEYS[0] <= key + step <= WHISTLED_KEYS[1] else key - step
        length = pulse * rng.choice([1, 1, 1, 2, 3])
        rests = rng.random() < rest_share
        sounding = length - rng.uniform(0.03, 0.1) if rests else length
        first, last = round(now * RATE), round((now + sounding) * RATE)
        keys[first if events else 0 :] = key + rng.normal(0, 0.12)
        loudness[first:last] = decibels(rng.normal(0, 3))
        events.append(Event(now, min(now + sounding, SECONDS), note_name(int(key))))
        now += length
    vibrato = rng.uniform(0, 0.35) * np.sin(2 * np.pi * rng.uniform(4.5, 7) * np.arange(LENGTH) / RATE)
    keys = keys[0] + _smoothed(keys - keys[0], log_uniform(rng, 0.003, 0.025)) + vibrato
    phases = 2 * np.pi * np.cumsum(440 * 2 ** ((keys - 69) / 12)) / RATE
    tone = np.sin(phases) + decibels(rng.uniform(-50, -18)) * np.sin(2 * phases)
    tone += decibels(rng.uniform(-45, -16)) * rng.standard_normal(LENGTH)
    return Recording((tone * _smoothed(loudness, log_uniform(rng, 0.004, 0.025))).astype(np.float32), events)


def _smoothed(values, seconds):
    share = 1 / (seconds * RATE)
    return lfilter([share], [1, share - 1], values)


def _riff(rng, keys, shapes):
    """Return notes in an even pulse, each root repeated for a while."""
    pulse = log_uniform(rng, 0.14, 0.7)
    held = rng.uniform(0.6, 1)
    notes = []
    now = rng.uniform(0, 0.5)
    while now < SECONDS:
        root = int(rng.integers(*keys))
        shape = shapes[rng.integers(len(shapes))]
        for _ in range(rng.choice([1, 2, 4, 8])):
            length = pulse * rng.choice([1, 1, 1, 1, 2])
            level = rng.normal(0, 2)
            for index, interval in enumerate(shape):
                onset = now + index * rng.uniform(0, 0.01)
                notes.append(
                    Note(onset, now + held * length - 0.005, root + interval, level + rng.normal(0, 1.5), False)
                )
            now += length
    return [note for note in notes if note.onset < SECONDS]


def bass_line(rng, span):
    """Return notes among the lowest `span` keys."""
    return _riff(rng, (LOWEST_BASS_KEY, LOWEST_BASS_KEY + span), [(0,)])


def under_the_lowest_note(scene, rng):
    """Return a bass line played so much slower that its lowest notes have no label, and must give none."""
    semitones = int(rng.choice([1, 1, 2, 3]))
    slower = 2 ** (semitones / 12)
    samples = np.interp(np.arange(LENGTH) / slower, np.arange(LENGTH), scene.samples).astype(np.float32)
    events = [
        Event(event.onset * slower, event.end * slower, transposed_label(event.label, -semitones))
        for event in scene.events
    ]
    return Recording(samples, events)


def power_chords(rng):
    return _riff(rng, (40, 56), POWER_CHORDS)


def driven(scene, rng):
    """Return a guitar through a distorting amplifier and its loudspeaker."""
    samples = scene.samples / rms(scene.samples)
    clipped = np.tanh(samples * log_uniform(rng, 0.7, 15) + rng.uniform(0, 0.4))
    cabinet = butter(2, (rng.uniform(50, 110), rng.uniform(2500, 6000)), "bandpass", fs=RATE)
    return scene._replace(samples=lfilter(*cabinet, clipped - clipped[0]).astype(np.float32))
