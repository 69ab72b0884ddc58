"""Writes more backgrounds for `office` to build/office: python -m bundle.office CORPUS TRAINING"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from bundle.training.sounds.library import BUILD, SEED, load_library
from bundle.training.sounds.nothing import place
from bundle.training.sounds.synthetic_hits import RATE

# Few enough that the office's own backgrounds, which are as loud as its sounds, are still rehearsed often.
PLACES = 8
SECONDS = 30
LEVEL = 0.01


def main(corpus, training):
    library = load_library(corpus, training, 0)
    rng = np.random.default_rng(SEED)
    folder = BUILD / "office" / "_background"
    folder.mkdir(parents=True, exist_ok=True)
    for index in range(PLACES):
        stretches = [place(library, rng, SECONDS * RATE) for _ in range(4)]
        soundfile.write(folder / f"{index}.flac", LEVEL * np.concatenate(stretches), RATE, "PCM_24")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
