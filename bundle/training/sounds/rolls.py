"""What a plain beat of strokes lacks: rolls that bounce, and a click that sounds with the playing."""

import numpy as np

from bundle.training.sounds.synthetic_hits import RATE
from livedetect.core.events import Event
from livedetect.learning.augment.strokes import add_stroke
from livedetect.learning.augment.synthesis import decibels, log_uniform

CLEAR_SECONDS = 0.025  # a bounce keeps so far from any other stroke
STICK_SECONDS = 0.008  # what peaks later is no stick's stroke, and does not bounce
CROWDED_SECONDS = 0.05
CROWDED_WEIGHT = 3.0
BEEP_SHARE = 0.7  # of the clicks


def weights_of_frames(events, hop_seconds, frames, span):
    """Return each frame's weight. The `span` frames of a bounce count for more, or it would pay to miss them all."""
    weights = np.ones(frames, np.float32)
    latest = {}
    for event in sorted((event for event in events if event.label), key=lambda event: event.onset):
        if event.onset - latest.get(event.label, -1) < CROWDED_SECONDS:
            weights[int(event.onset / hop_seconds) :][:span] = CROWDED_WEIGHT
        latest[event.label] = event.onset
    return weights


def add_bounces(samples, events, sounds, rng):
    """Let some strokes bounce, as in a pressed roll. The samples and the events are changed in place."""
    by_label = {sound.label: sound for sound in sounds if np.abs(sound.takes[0]).argmax() < STICK_SECONDS * RATE}
    share = rng.uniform(0.3, 0.9)
    usual_gap = log_uniform(rng, 0.027, 0.055)
    for event in [event for event in events if event.label in by_label and rng.random() < share]:
        sound = by_label[event.label]
        start = round(event.onset * RATE)
        level = 10 * np.log10(np.mean(np.square(samples[start : start + 512])) + 1e-12)
        level = min(level, sound.level)
        onset = event.onset
        for _ in range(rng.integers(1, 7)):
            onset += usual_gap * rng.uniform(0.88, 1.12)
            level -= rng.uniform(-0.5, 3.5)
            if onset * RATE > len(samples) - 2000 or min(abs(onset - other.onset) for other in events) < CLEAR_SECONDS:
                break
            take = sound.takes[rng.integers(len(sound.takes))]
            add_stroke(samples, round(onset * RATE), take, level, sound.variation, rng, RATE)
            events.append(Event(onset + 0.0005, onset + 0.1, sound.label))


def _beep(rng):
    seconds = np.arange(round(log_uniform(rng, 0.012, 0.12) * RATE)) / RATE
    phases = 2 * np.pi * log_uniform(rng, 400, 4000) * seconds
    wave = np.sin(phases) + rng.choice([0, 0.3]) * np.sin(3 * phases)
    envelope = np.exp(-seconds / seconds[-1] * rng.choice([0, 2, 5])) * np.minimum(1, seconds[::-1] / 0.002)
    return (np.sqrt(2) * wave * envelope).astype(np.float32)


def add_click(samples, events, grid, stranger, rng):
    """Add a beep, or a take that was not taught, on the player's beats or between them. Its events have no label."""
    click = _beep(rng) if rng.random() < BEEP_SHARE else stranger
    click = click * np.float32(decibels(rng.uniform(-14, 7)))
    beats = grid[:: rng.choice([1, 1, 2])] + rng.choice([0, 0, 0, rng.uniform(0.02, 0.12)])
    looseness = rng.choice([0.002, 0.012])
    for onset in beats + rng.normal(0, looseness, len(beats)):
        start = round(onset * RATE)
        if 0 < start < len(samples) - 2000:
            samples[start : start + len(click)] += click[: len(samples) - start]
            events.append(Event(onset + 0.0005, onset + 0.1, ""))
