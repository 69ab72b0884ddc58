"""Playing to choose how `pitched` learns from recordings on: python -m benchmarks.ensemble_validation [KEY=VALUE...]

It learns the parts of two chorales of the corpus's `ensemble/learn`, and hears those of the third played together.
"""

import shutil
import sys
import tempfile
from itertools import groupby

from sounds import detect

from benchmarks import CORPUS, row
from benchmarks.accuracy import learned
from benchmarks.scoring import figures
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

PARTS = sorted(CORPUS.glob("ensemble/learn/*.flac"))
PIECES = [list(parts) for _, parts in groupby(PARTS, lambda path: path.name[:2])]


def together(parts):
    """Its notes, its samples and its rate. Two players who begin one note together count once."""
    audio, notes = [read_audio(path) for path in parts], []
    for note in (note for path in parts for note in read_events(path.with_suffix(".tsv"))):
        notes += [note] * all(other.label != note.label or abs(other.onset - note.onset) > 0.05 for other in notes)
    return sorted(notes, key=lambda note: note.onset), sum(samples for samples, _ in audio), audio[0][1]


def heard_anew(piece, options):
    with tempfile.TemporaryDirectory() as folder:
        for path in set(PARTS) - set(piece):
            shutil.copy(path, folder)
            shutil.copy(path.with_suffix(".tsv"), folder)
        dictionary = learned(folder, "--preset", "pitched", *options)[0]
    notes, samples, rate = together(piece)
    return notes, detect(dictionary, samples, rate)


if __name__ == "__main__":
    options = [word for setting in sys.argv[1:] for word in ("--set", setting)]
    row("onset F", "frame F", "delay", "95th percentile")
    row(*figures([heard_anew(piece, options) for piece in PIECES]))
