"""Scores a dictionary on folders of labelled recordings."""

import time
from dataclasses import replace

import numpy as np
from sounds import detect

from benchmarks import CORPUS
from livedetect.evaluation.matching import pair_onsets
from livedetect.evaluation.metrics import evaluate
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

PIANO_TESTS = ("piano/test-close", "piano/test-room")
SCORED_DRUMS = ("kick", "snare", "hihat")


def with_labels(pair, labels):
    return tuple([event for event in side if event.label in labels] for side in pair)


def recordings(folders):
    return [path for folder in folders for path in sorted((CORPUS / folder).glob("*.flac"))]


def true_events(path):
    return read_events(path.with_suffix(".tsv"))


def heard(dictionary, folders, gain_db=0, only=None, speed=1, **settings):
    """Pairs of truth and events, and the CPU's milliseconds a second of audio."""
    pairs, cpu, seconds = [], 0.0, 0.0
    for path in recordings(folders):
        samples, rate = read_audio(path)
        if not pairs:
            detect(dictionary, samples[:rate], rate, **settings)
        started = time.process_time()
        found = detect(dictionary, samples * 10 ** (gain_db / 20), round(rate * speed), **settings)
        found = [replace(e, onset=e.onset * speed, offset=e.offset * speed) for e in found] if speed != 1 else found
        cpu, seconds = cpu + time.process_time() - started, seconds + len(samples) / rate
        sides = true_events(path), found
        pairs.append(with_labels(sides, only) if only else sides)
    return pairs, 1000 * cpu / seconds


def figures(pairs, tolerance=0.05):
    """Onset F, frame F, and the median and 95th percentile of the delay."""
    overall = evaluate(pairs, tolerance)["overall"]
    frame = f"{100 * overall['frame']['f']:.1f}" if overall["frame"] else ""
    delays = [f"{value:.0f}" for value in overall["delay_ms"].values()] if overall["delay_ms"] else ["", ""]
    return f"{100 * overall['onset']['f']:.1f}", frame, *delays


def touch(pairs):
    """The F-measure of notes whose end is right too, and the mean over files of the velocities' correlation."""
    matched = [pair_onsets(truth, found, 0.05) for truth, found in pairs]
    whole = sum(abs(f.end - t.end) <= max(0.05, 0.2 * (t.end - t.onset)) for own in matched for t, f in own)
    velocities = [np.array([(t.velocity, f.velocity) for t, f in own]).T for own in matched]
    correlation = np.mean([np.corrcoef(own)[0, 1] for own in velocities if own[0].std()])
    return f"{200 * whole / sum(len(truth) + len(found) for truth, found in pairs):.1f}", f"{correlation:.2f}"
