"""Playing to choose the bundled `piano` on: python -m benchmarks.piano_validation [DICTIONARY...]

It is made from the corpus's `piano/learn-*`, a real piano that no shipped model has heard. A second piece, played
softly at the same time, brings what is hardest: soft notes beside loud ones, thick chords, and notes struck again.
"""

import sys
from functools import cache

import numpy as np
from sounds import detect

from benchmarks import CORPUS, row
from benchmarks.scoring import figures
from livedetect import Dictionary
from livedetect.evaluation.matching import pair_onsets
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

SOFTER = 10 ** (-8 / 20)


@cache
def recordings():
    """By name: each as its samples, its rate, its notes, and those of them that are of the softer piece."""
    sets = {}
    for microphone in ("close", "room"):
        paths = sorted(CORPUS.glob(f"piano/learn-{microphone}/*.flac"))
        pieces = [(*read_audio(path), read_events(path.with_suffix(".tsv"))) for path in paths]
        sets[microphone] = [(*piece, []) for piece in pieces]
        sets[f"{microphone}, two pieces"] = [
            (loud + soft * np.float32(SOFTER * loud.std() / soft.std()), rate, notes + others, others)
            for (loud, rate, notes), (soft, _, others) in zip(pieces, pieces[1:] + pieces[:1], strict=True)
        ]
    return sets


def measure(name, dictionary):
    for title, own in recordings().items():
        pairs = [(notes, detect(dictionary, samples, rate)) for samples, rate, notes, _ in own]
        heard = [{true for true, _ in pair_onsets(*pair, 0.05)} for pair in pairs]
        soft = [note in found for found, (*_, notes) in zip(heard, own, strict=True) for note in notes]
        row(name, title, *figures(pairs), f"{100 * np.mean(soft):.0f}" if soft else "")


if __name__ == "__main__":
    row("dictionary", "recordings", "onset F", "frame F", "delay", "95th percentile", "softer notes heard, %")
    for argument in sys.argv[1:] or ["piano"]:
        measure(argument, Dictionary.load(argument))
