"""How steady and how true the velocities of strokes are: python -m benchmarks.velocity [steadiness] [truth]"""

import numpy as np

from benchmarks import row, run_chosen
from benchmarks.percussion import RATE, SOUNDS, percussion, placed, recorded
from livedetect import Dictionary
from livedetect.core.labels import midi_velocity
from livedetect.dictionary.velocity import ALL, VelocityRange
from livedetect.engine.engine import Engine

PLACES = 12  # in the hop
HOP, APART = 0.003, 0.6  # seconds
STROKES = 3  # of each sound
WIDE = VelocityRange(-120, 20)  # so that a velocity gives the level back
DRUMS = {"kick": "kick", "hihat-closed": "hihat", "tom-48": "tom", "ride-51": "cymbal"}  # the others are snares


def kits():
    yield from ((name, percussion(name)) for name in SOUNDS)
    yield "built-in drums", percussion("jazz")._replace(kit=Dictionary.load("drums"))
    yield "built-in drums, brushes", percussion("brushes")._replace(kit=Dictionary.load("drums"))


def onsets(kit, samples):
    """Each onset, and its level in dBFS."""
    engine = Engine(kit, RATE)
    engine.velocity_ranges = {ALL: WIDE}
    found = [event for event in engine.process(samples) if event.offset is None]
    return [(event, WIDE.softest + event.velocity * (WIDE.loudest - WIDE.softest)) for event in found]


def spread(played, stroke, rng):
    """In steps of 127, among the events of the label that is reported most. None if the stroke is hardly heard."""
    times = [APART * (1 + place) + HOP * place / PLACES for place in range(PLACES)]
    samples = recorded(placed([(time, 0.6 * stroke) for time in times], times[-1] + APART), played.room, rng)
    found = [event for event in Engine(played.kit, RATE).process(samples) if event.offset is None]
    found = [event for event in found if any(abs(event.onset - time) < 0.05 for time in times)]
    label = max(played.kit.labels, key=[event.label for event in found].count)
    velocities = [midi_velocity(event.velocity) for event in found if event.label == label]
    return np.ptp(velocities) if len(velocities) > 1 else None


def steadiness():
    row("kit", "strokes", "steps of 127 between the places in a hop: the median", "the most")
    for name, played in kits():
        rng = np.random.default_rng(0)
        spreads = [spread(played, stroke, rng) for strokes in played.strokes.values() for stroke in strokes[:STROKES]]
        spreads = [each for each in spreads if each is not None]
        row(name, len(spreads), np.median(spreads), max(spreads))


def truth():
    """The strokes are played over a range of 24 dB, five a second, and one time in six two at once."""
    row("kit", "strokes", "correlation of the velocities with the true ones", "error of the level in dB")
    for name, played in kits():
        rng, labels = np.random.default_rng(1), list(played.strokes)
        strokes = [
            (step + rng.normal(0, 0.004), label, -rng.uniform(0, 24))
            for step in np.arange(0.5, 40, 0.2)
            for label in rng.choice(labels, 1 + (rng.random() < 1 / 6), replace=False)
        ]
        sounds = [(time, 10 ** (db / 20) * played.any_stroke(label, rng)) for time, label, db in strokes]
        found = onsets(played.kit, recorded(placed(sounds, 41), played.room, rng))
        names = {label: label if label in played.kit.labels else DRUMS.get(label, "snare") for label in labels}
        true, heard = np.transpose(
            [
                (true_db, level_db)
                for time, label, true_db in strokes
                for event, level_db in found
                if abs(event.onset - time) < 0.05 and event.label == names[label]
            ]
        )
        correlation = np.corrcoef(10 ** (true / 40), 10 ** (heard / 40))[0, 1]
        row(name, len(true), f"{correlation:.2f}", f"{np.std(heard - true):.1f}")


if __name__ == "__main__":
    run_chosen([steadiness, truth])
