"""Runs each peer on the tasks that it is made for, and prints its best onset F."""

import json
import os
import subprocess
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks import CORPUS, row, run_chosen
from benchmarks.peers import decompositions
from benchmarks.peers.nearest_example import THRESHOLDS, nearest_example
from benchmarks.peers.thresholds import best_onset_f
from benchmarks.scoring import PIANO_TESTS, SCORED_DRUMS, figures, recordings, true_events
from livedetect import Event
from livedetect.core.labels import note_name
from livedetect.files.audio import read_audio

DRUM_KITS = sorted(CORPUS.glob("drums/hits/*"))
# Each task's kind of sound, and its cases as the examples and the folders to test on.
TASKS = {
    "beatbox": ("hits", [([kit / "learn"], [kit / "test"]) for kit in sorted(CORPUS.glob("beatbox/*/"))]),
    "hands": ("hits", [([kit / "learn"], [kit / "test"]) for kit in sorted(CORPUS.glob("hands/*/"))]),
    "piano": ("notes", [([CORPUS / "piano/notes/iowa"], PIANO_TESTS)]),
    "guitar": ("notes", [([CORPUS / "guitar/learn"], ["guitar/test"])]),
    "drums": ("hits", [(DRUM_KITS, ["drums/test-solo"])]),
    "drums in a band": ("hits", [(DRUM_KITS, ["drums/test-band"])]),
}
FOR_HITS = {"rate": 22050, "window_ms": 46}


def nearest():
    for name in ("beatbox", "hands"):
        scores = []
        for threshold, frames in product(THRESHOLDS, (4, 8, 16)):
            pairs = []
            for (examples,), folders in TASKS[name][1]:
                paths = recordings(folders)
                found = nearest_example(examples, map(read_audio, paths), threshold, frames)
                pairs += zip(map(true_events, paths), found, strict=True)
            scores.append(float(figures(pairs)[0]))
        row("the nearest example", name, max(scores))


def _scored(name, make):
    """`make` takes a case's examples and their kind, and returns their labels and what gives activations."""
    sounds, cases = TASKS[name]
    heard = []
    for sources, folders in cases:
        labels, activate = make(sources, sounds)
        scored = [label for label in labels if label in SCORED_DRUMS or not name.startswith("drums")]
        for path in recordings(folders):
            activations = activate(*read_audio(path))[:, [labels.index(label) for label in scored]]
            truth = [
                event for event in true_events(path) if event.label in SCORED_DRUMS or not name.startswith("drums")
            ]
            heard.append((truth, activations, scored))
    return best_onset_f(heard)


def bnd():
    for name, (sounds, _) in TASKS.items():
        front_ends = ({}, FOR_HITS) if sounds == "hits" else ({},)
        row("BND", name, max(_scored(name, partial(decompositions.bnd, **settings)) for settings in front_ends))


def nmfmatch():
    for name, (sounds, _) in TASKS.items():
        windows = (512, 1024, 2048) if sounds == "hits" else (2048, 4096)
        row("nmfmatch~", name, max(_scored(name, partial(decompositions.nmfmatch, window=size)) for size in windows))


def basic_pitch():
    """docs/performance.md says how to make the interpreter that BASIC_PITCH_PYTHON names."""
    command = os.environ["BASIC_PITCH_PYTHON"], Path(__file__).with_name("basic_pitch_notes.py")
    tasks = {"piano": (PIANO_TESTS, 0.05), "guitar": (["guitar/test"], 0.05), "singing": (["singing/test"], 0.1)}
    for name, (folders, tolerance) in tasks.items():
        paths = recordings(folders)
        printed = subprocess.check_output([*command, *paths], stderr=subprocess.DEVNULL)
        scores = []
        for trial in json.loads(printed.splitlines()[-1]):
            found = [[Event(start, end, note_name(key)) for start, end, key in notes] for notes in trial]
            scores.append(float(figures(list(zip(map(true_events, paths), found, strict=True)), tolerance)[0]))
        row("basic-pitch", name, max(scores))


if __name__ == "__main__":
    row("peer", "task", "best onset F")
    run_chosen([nearest, bnd, nmfmatch, basic_pitch])
