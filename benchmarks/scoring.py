"""Scores a dictionary on folders of labelled recordings."""

import time

from sounds import detect

from benchmarks import CORPUS
from livedetect.evaluation.metrics import evaluate
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

PIANO_TESTS = ("piano/test-close", "piano/test-room")
SCORED_DRUMS = ("kick", "snare", "hihat")


def heard(dictionary, folders, gain_db=0, only=None, **settings):
    """Pairs of truth and events, and the CPU's milliseconds a second of audio."""
    pairs, cpu, seconds = [], 0.0, 0.0
    for path in (path for folder in folders for path in sorted((CORPUS / folder).glob("*.flac"))):
        samples, rate = read_audio(path)
        if not pairs:
            detect(dictionary, samples[:rate], rate, **settings)
        started = time.process_time()
        found = detect(dictionary, samples * 10 ** (gain_db / 20), rate, **settings)
        cpu, seconds = cpu + time.process_time() - started, seconds + len(samples) / rate
        sides = read_events(path.with_suffix(".tsv")), found
        pairs.append(tuple([event for event in side if not only or event.label in only] for side in sides))
    return pairs, 1000 * cpu / seconds


def figures(pairs, tolerance=0.05):
    """Onset F, frame F, and the median and 95th percentile of the delay."""
    overall = evaluate(pairs, tolerance)["overall"]
    frame = f"{100 * overall['frame']['f']:.1f}" if overall["frame"] else ""
    delays = [f"{value:.0f}" for value in overall["delay_ms"].values()] if overall["delay_ms"] else ["", ""]
    return f"{100 * overall['onset']['f']:.1f}", frame, *delays
