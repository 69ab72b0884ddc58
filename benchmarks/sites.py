"""Everyday sounds at a site: python -m benchmarks.sites [watching] [false_events] [cost]."""

import tempfile
import time
from pathlib import Path

import numpy as np
from sounds import detect

from benchmarks import CORPUS, row, run_chosen
from benchmarks.scoring import heard
from livedetect import Detector, learn
from livedetect.files.audio import read_audio

SITES = sorted(CORPUS.glob("sites/*/"))
SENSITIVITIES = 0.5, 0.4, 0.3
UNRELATED = "untaught/*", "piano/test-room", "guitar/test", "singing/test", "drums/test-band", "office/test"


def watched(pairs, minutes):
    """An event is heard by the first report of its label that begins in it, or just before. Any other is an error."""
    events, reports, false, delays, covered = 0, 0, 0, [], []
    for truth, found in pairs:
        inside = [[f for f in found if f.label == t.label and t.onset - 0.25 <= f.onset <= t.end] for t in truth]
        events, reports = events + len(truth), reports + len(found)
        false += len(set(found).difference(*inside))
        for true, own in zip(truth, inside, strict=True):
            delays += [own[0].emitted - true.onset] if own else []
            if (length := true.end - true.onset) > 3:
                covered.append(sum(min(f.end, true.end) - max(f.onset, true.onset) for f in own) / length)
    figures = 200 * len(delays) / (events + reports), 100 * len(delays) / events, false / minutes
    return *(f"{figure:.1f}" for figure in figures), f"{100 * np.mean(covered):.0f}", f"{1000 * np.median(delays):.0f}"


def minutes_of(recordings):
    return sum(len(samples) / rate for samples, rate in recordings) / 60


def watching():
    row("sensitivity", "event F", "heard", "false events a minute", "long sounds covered", "delay")
    dictionaries = {site: learn(site / "learn", "scene", quick=True) for site in SITES}
    minutes = minutes_of(map(read_audio, CORPUS.glob("sites/*/test/*.flac")))
    for own in SENSITIVITIES:
        pairs = [pair for site in SITES for pair in heard(dictionaries[site], [site / "test"], sensitivity=own)[0]]
        row(own, *watched(pairs, minutes))


def false_events():
    recordings = [read_audio(path) for folder in UNRELATED for path in sorted(CORPUS.glob(f"{folder}/*.flac"))]
    dictionaries = [learn(site / "learn", "scene", quick=True) for site in SITES]
    row("sensitivity", f"false events an hour, in {minutes_of(recordings):.0f} minutes", "by site")
    for own in SENSITIVITIES:
        counts = [sum(len(detect(one, *both, sensitivity=own)) for both in recordings) for one in dictionaries]
        rates = 60 * np.array(counts) / minutes_of(recordings)
        row(own, f"{rates.mean():.0f}", rates.round())


def cost(block=256):
    with tempfile.TemporaryDirectory() as scratch:
        for index, folder in enumerate(sorted(CORPUS.glob("sites/*/learn/[a-z]*/"))[:16]):
            Path(scratch, f"sound{index}x").symlink_to(folder)
        dictionary = learn(scratch, "scene", quick=True)
    samples, rate = read_audio(next(CORPUS.glob("sites/*/test/*.flac")))
    detector = Detector(dictionary, rate)
    started = time.process_time()
    for start in range(0, len(samples), block):
        detector.process(samples[start : start + block])
    row(f"{len(dictionary.labels)} labels", f"{(time.process_time() - started) * rate / len(samples):.1%} of a core")


if __name__ == "__main__":
    run_chosen([watching, false_events, cost])
