"""Writes rooms in which nobody plays, to choose designs on: python -m bundle.training.rooms CORPUS TRAINING FOLDER

Its real places are those that no model rehearses. Its meetings are other ones of the kind that they do rehearse. All
are about as loud as the validation kits are played.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr

from bundle.training.sounds.library import load_library, load_places
from bundle.training.sounds.nothing import busy_place, meeting
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.synthesis import decibels

SCENES = 16  # of each kind
SECONDS = 30
LEVELS_DB = (-50, -38)
RATES = (RATE, 16000)  # half of the files lack their treble, as many microphones do


def main(corpus, training, folder):
    unheard = load_places(training, held_out=True)
    library = load_library(corpus, training, 0)._replace(places=unheard, machines=unheard)
    rng = np.random.default_rng(35)
    for name, make in (("meetings", meeting), ("places", busy_place)):
        (folder / name).mkdir(parents=True, exist_ok=True)
        for index in range(SCENES):
            samples = make(library, rng, SECONDS * RATE) * decibels(rng.uniform(*LEVELS_DB))
            rate = rng.choice(RATES)
            soundfile.write(folder / name / f"{index}.flac", soxr.resample(samples, RATE, rate), rate, "PCM_24")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
