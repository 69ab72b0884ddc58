"""The beat on Groove performances that were held out: python -m benchmarks.beat_validation TRAINING.

Their onsets are spoiled as a tracker would spoil them. The beat's design and constants are chosen here.
"""

import sys
from dataclasses import replace
from pathlib import Path

import mir_eval
import numpy as np

from benchmarks import row
from bundle.beat.grooves import grooves
from livedetect.core.events import Event
from livedetect.features.beat import BeatFollower
from livedetect.features.pulse import STEP_SECONDS
from livedetect.features.strokes import DRUMS

SECONDS = 30


def follow(onsets, seconds):
    """Return the times of the beats that are sent."""
    follower = BeatFollower()
    waiting = sorted(onsets, key=lambda onset: -onset.emitted)
    beats = []
    for now in np.arange(STEP_SECONDS, seconds, STEP_SECONDS).tolist():
        while waiting and waiting[-1].emitted <= now:
            follower.hear(waiting.pop())
        while follower.next and follower.next.time <= now:
            beats.append(follower.take().time)
        follower.step(now)
    return np.array(beats)


def beat_f(true, found):
    """Return the F-measure of beats within 70 ms, after the first five seconds."""
    found = found[found > 5]
    return 100 * mir_eval.beat.f_measure(true[true > 5], found) if len(found) else 0.0


def spoiled(onsets, seconds, share, random):
    """Lose a share of the onsets, add as many false ones, and give half as many the wrong label."""
    times = [onset.onset for onset in onsets]
    false = [
        Event(
            random.choice(times) if random.random() < 0.5 else random.uniform(0, seconds),
            None,
            random.choice(DRUMS),
            0.5,
        )
        for _ in range(round(share * len(onsets)))
    ]
    heard = []
    for onset in [onset for onset in onsets if random.random() > share] + false:
        label = random.choice(DRUMS) if random.random() < share / 2 else onset.label
        time = onset.onset + random.normal(0, 0.004)
        heard.append(Event(time, None, str(label), onset.velocity * random.lognormal(0, 0.12), time + 0.015))
    return heard


def cases(groove, random):
    """Yield the name, onsets, true beats and length of each way to hear a groove."""
    seconds = min(SECONDS, groove.onsets[-1].onset)
    onsets = [onset for onset in groove.onsets if onset.onset < seconds]
    beats = np.arange(0, seconds, 60 / groove.tempo)
    alone = spoiled(onsets, seconds, 0.08, random)
    yield "alone", alone, beats, seconds
    yield "in a band", spoiled(onsets, seconds, 0.3, random), beats, seconds
    yield "unknown sounds", [replace(onset, label="") for onset in alone], beats, seconds
    yield "a break of 4 s", [onset for onset in alone if not 10 < onset.onset < 14], beats, seconds
    rate = random.choice([-0.005, 0.005])

    def drifted(time):
        return time + rate * time**2 / 2

    moved = [replace(onset, onset=drifted(onset.onset), emitted=drifted(onset.emitted)) for onset in alone]
    yield "drifting by 15 %", moved, drifted(beats), drifted(seconds)


def free_share(random):
    """Return the share of half a minute of free playing for which there are beats. It follows steady playing."""
    beats = 0
    for gap in np.geomspace(0.1, 0.6, 12):
        times = np.append(np.arange(0, 10, 0.25), 10 + np.cumsum(0.04 + random.exponential(gap, 300)))
        labels = random.choice(DRUMS if random.random() < 0.5 else [""], len(times))
        onsets = [Event(t, None, str(label), random.uniform(0.3, 1), t) for t, label in zip(times, labels, strict=True)]
        sent = follow(onsets, 40)
        beats += np.diff(sent[sent > 10]).clip(0, 1).sum()
    return 100 * beats / (12 * 30)


def scores(performances):
    random = np.random.default_rng(0)
    found = {}
    for groove in performances:
        for name, onsets, beats, seconds in cases(groove, random):
            found.setdefault(name, []).append(beat_f(beats, follow(onsets, seconds)))
    return {name: np.mean(values) for name, values in found.items()} | {"free playing, % of time": free_share(random)}


if __name__ == "__main__":
    for name, score in scores(list(grooves(Path(sys.argv[1]), held_out=True))).items():
        row(name, f"{score:.1f}")
