"""Two players with a microphone each: python -m benchmarks.bleed [corpus] [validation] [cost]"""

import time
from typing import NamedTuple

import numpy as np
import soundfile

from benchmarks import CORPUS, row, run_chosen
from benchmarks.percussion import RATE, SOUNDS, percussion, placed, recorded, room_response
from benchmarks.scoring import figures
from livedetect import Detector, Dictionary, Event, learn
from livedetect.files.tables import read_events
from livedetect.spectrum.bleed import stage_for

SECONDS = 20


class Duo(NamedTuple):
    kit: Dictionary
    alone: np.ndarray  # our microphone, had the other player been silent
    ours: np.ndarray
    theirs: np.ndarray
    events: list


def _playing(played, rng):
    """On half the steps of a pulse that both share, so that half of our strokes fall with one of theirs."""
    steps = np.concatenate((np.arange(0.5, 0.6 * SECONDS, 0.25), np.arange(0.6 * SECONDS, SECONDS - 1, 0.125)))
    labels = list(played.strokes)
    events = [Event(step + rng.normal(0, 0.006), None, rng.choice(labels)) for step in steps if rng.random() < 0.5]
    strokes = [(e.onset, 10 ** (-abs(rng.normal(0, 5)) / 20) * played.any_stroke(e.label, rng)) for e in events]
    return placed(strokes, SECONDS), events


def duo(number):
    """The bleed, the distance, the room and the other microphone's gain all differ from duo to duo."""
    rng, names = np.random.default_rng(number), list(SOUNDS)
    we, they = (percussion(names[index % len(names)]) for index in (number, number + 1 + number // len(names)))
    (our_sound, events), (their_sound, _) = _playing(we, rng), _playing(they, rng)
    down_db, wet_db, delay = rng.uniform(8, 16), rng.uniform(-6, 3), round(rng.uniform(0.002, 0.012) * RATE)

    def across(samples, room):
        response = np.pad(room_response(room, wet_db), (delay, 0))
        return recorded(samples, response * 10 ** (-down_db / 20) / np.linalg.norm(response), rng)

    alone = recorded(our_sound, we.room, rng)
    theirs = recorded(their_sound, they.room, rng) + across(our_sound, number + 3)
    gain = 10 ** ((0, 10, -10)[number % 3] / 20)
    return Duo(we.kit, alone, alone + across(their_sound, number + 5), gain * theirs, events)


def detect(kit, samples, rate, bleed=None):
    detector = Detector(kit, rate, bleeds=int(bleed is not None))
    return [event for event in detector.process(samples, bleed=bleed) + detector.flush() if event.offset is not None]


def validation():
    row("made-up duos", "onset F: the player alone", "with the other", "and --bleed")
    pairs = []
    for made in map(duo, range(12)):
        inputs = (made.alone, None), (made.ours, None), (made.ours, made.theirs)
        pairs.append([(made.events, detect(made.kit, ours, RATE, theirs)) for ours, theirs in inputs])
    row(len(pairs), *(figures(column)[0] for column in zip(*pairs, strict=True)))


def corpus():
    row("onset F", "with --bleed", "delay")
    pairs = []
    for path in sorted(CORPUS.glob("stage/bleed/*/duo.flac")):
        samples, rate = soundfile.read(path, dtype="float32")
        kit, truth = learn(CORPUS / "hands" / path.parent.name / "learn"), read_events(path.with_suffix(".tsv"))
        pairs.append([(truth, detect(kit, samples[:, 0], rate, theirs)) for theirs in (None, samples[:, 1])])
    without, with_it = (figures(column) for column in zip(*pairs, strict=True))
    row(without[0], with_it[0], with_it[2])


def cost(block=128):
    made, stage = duo(0), stage_for(RATE, 0, 1)
    stage_for(RATE, 0, 1).process(made.ours, made.theirs[None])  # loads the kernels
    started = time.process_time()
    for start in range(0, len(made.ours), block):
        stage.process(made.ours[start : start + block], made.theirs[None, start : start + block])
    row("share of a core", f"{(time.process_time() - started) / SECONDS:.1%}")


if __name__ == "__main__":
    run_chosen([corpus, validation, cost])
