"""Kits of real strokes from the training material, of which some are taught and the others are kept to be played."""

from functools import cache
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from benchmarks import CORPUS, ROOT
from bundle.strokes.validation import FROM_TRAINING
from bundle.training.sounds.library import levelled, read
from bundle.training.sounds.synthetic_hits import RATE
from livedetect import Dictionary, learn

TRAINING = CORPUS.parent / "training"
ROOMS = sorted(TRAINING.glob("rooms/*.flac"))
SNARES = "10-brush-oh-sb 20-brush-oh-sn 14d-brush-oh-sb 14d-basic-oh-sn 14d-basic-oh-ss"
SOUNDS = {name: FROM_TRAINING[name].split() for name in ("congas", "hands", "shakers", "mridangam-e")} | {
    "brushes": [f"frankensnare/{name}" for name in SNARES.split()],
    "jazz": [f"virtuosity/{name}" for name in ("kick", "snare", "hihat-closed", "tom-48", "ride-51")],
}
LOUD = 0.05  # the RMS level of a loud stroke's loudest moment
NOISE = 3e-5


class Percussion(NamedTuple):
    kit: Dictionary
    strokes: dict  # by label, those that were not taught. They are dry, and as loud as the loud examples
    room: np.ndarray

    def any_stroke(self, label, rng):
        return self.strokes[label][rng.integers(len(self.strokes[label]))]


def room_response(number, wet_db):
    """The direct sound, and a measured room."""
    response = read(ROOMS[number % len(ROOMS)], 1)
    response *= 10 ** (wet_db / 20) / np.linalg.norm(response)
    response[0] += 1
    return response


def placed(strokes, seconds):
    """`strokes` are pairs of an onset and samples."""
    samples = np.zeros(round(seconds * RATE), np.float32)
    for onset, stroke in strokes:
        part = samples[round(onset * RATE) :][: len(stroke)]
        part += stroke[: len(part)]
    return samples


def recorded(samples, room, rng):
    return np.float32(fftconvolve(samples, room)[: len(samples)] + NOISE * rng.standard_normal(len(samples)))


def _stroke(path):
    stroke = LOUD * levelled(read(path, 0.6))
    return stroke * np.minimum(1, np.arange(len(stroke))[::-1] / (len(stroke) / 4), dtype=np.float32)


@cache
def percussion(name):
    """The kit is learned with --quick, and kept in build/percussion."""
    number = list(SOUNDS).index(name)
    folder, rng, room = ROOT / "build/percussion" / name, np.random.default_rng(number), room_response(number, -8)
    played = {}
    for sound in SOUNDS[name]:
        label = sound.partition("/")[2]
        strokes = [_stroke(path) for path in rng.permutation(sorted((TRAINING / "hits" / sound).iterdir()))]
        count = min(5, len(strokes) // 2)
        played[label] = strokes[count:]
        taught = [(0.4 + 1.2 * n, 10 ** (-abs(rng.normal(0, 3)) / 20) * strokes[n]) for n in range(count)]
        (folder / label).mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / label / "take.wav", recorded(placed(taught, 0.4 + 1.2 * count), room, rng), RATE)
    path = folder.with_suffix(".ldict")
    if not path.exists():
        learn(folder, "drums", quick=True).save(path)
    return Percussion(Dictionary.load(path), played, room)
