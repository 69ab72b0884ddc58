"""Writes kits to choose designs on: python -m bundle.strokes.validation CORPUS TRAINING FOLDER

Their strokes come from sources that `bundle.strokes` leaves out, and from Debian's `hydrogen-drumkits` and `hydrogen-
data`, from which nothing that we ship is learned. Some strokes are taught, and the others are played as they are, one
step in six two at once: in the same room, by a microphone moved in a hall, beside a band, and to a click. In `rolls`
they bounce, and `talk` holds none of them.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from bundle.training.sounds import distractors
from bundle.training.sounds.hydrogen import hydrogen_kit
from bundle.training.sounds.library import levelled, load_library, read
from bundle.training.sounds.synthetic_hits import RATE, vocal_sound
from livedetect.learning.augment.acoustics import random_response, rms, room_noise
from livedetect.learning.augment.synthesis import decibels

SOURCES = ("world", "mridangam-e", "mridangam-dsh")
FROM_TRAINING = {
    "congas": "world/conga-v world/highconga-v world/lowconga-v world/mutedlowconga-v world/bongos",
    "hands": "world/cajonflamenco world/darbuka-doom world/darbuka-tak world/handclap world/castanets",
    "shakers": "world/eggshaker-fast world/maracas world/tambourine world/handclap world/darbuka-pa",
    "mridangam-e": "mridangam/cha-e mridangam/dhin-e mridangam/dheem-e mridangam/ta-e mridangam/thi-e mridangam/num-e",
    "mridangam-dsh": "mridangam/dheem-dsh mridangam/ta-dsh mridangam/tham-dsh mridangam/thi-dsh mridangam/thom-dsh",
}
FROM_HYDROGEN = {
    "pacific": ("BJA_Pacific", "BassDrum|Snare|Hi Hat Closed|Tom|Ride"),
    "cajon": ("Gimme A Hand 1.0", "Cajon Thump|Cajon Slap|Hand Clap|Finger Snaps|Maraca"),
    "bongos": ("Gimme A Hand 1.0", "Bongo Hi|Bongo Lo|Cajon Slap|Woodblock Lo|Hand Clap"),
    "pearl": ("The Black Pearl 1.0", "Pearl Side Stick|Pearl Snare|Pearl Snare Rimshot|Pearl Tom 1|Sabian Hat Pedal"),
    "forzee": ("ForzeeStereo", r"Snare \(.*|Snare 2 \(.*|Snare Rimshot.*|Rim Click.*|Tom High.*"),
    "rock": ("GMRockKit", "Kick|Snare|Snare Rimshot|Hat Pedal|Hat Closed"),
}
VOICES, SECONDS = 3, 20  # the voices are synthetic, and make one sound at a time


def _placed(strokes, length):
    out = np.zeros(length, np.float32)
    for onset, stroke in strokes:
        start, faded = round(onset * RATE), stroke * np.minimum(1, np.arange(len(stroke))[::-1] / (len(stroke) / 4))
        out[start : start + len(stroke)] += faded[: length - start]
    return out


def _played(sounds, rng, pairs):
    steps = np.concatenate((np.arange(0.5, SECONDS * 0.6, 0.25), np.arange(SECONDS * 0.6, SECONDS - 1, 0.125)))
    rows = [
        (step + rng.normal(0, 0.005), label)
        for step in steps[rng.random(len(steps)) < 0.85]
        for label in rng.choice(len(sounds), 1 + (rng.random() < pairs), replace=False)
    ]
    strokes = [(t, sounds[n][rng.integers(len(sounds[n]))] * decibels(-abs(rng.normal(0, 5)))) for t, n in rows]
    return _placed(strokes, SECONDS * RATE), "".join(f"{t:.4f}\t{t + 0.1:.4f}\ts{n}\n" for t, n in rows), steps


def _room(library, rng, wet_db):
    room = library.rooms[rng.integers(len(library.rooms))][:RATE].copy()
    room *= decibels(wet_db) / np.linalg.norm(room)
    room[0] += 1
    return room


def _write(path, samples, room, rng, table=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = fftconvolve(samples, room)[: len(samples)] + room_noise(rng, RATE, len(samples)) * decibels(-55)
    soundfile.write(path.with_suffix(".flac"), 0.03 * samples.clip(-33, 33), RATE, "PCM_24")
    if table is not None:
        path.with_suffix(".tsv").write_text("onset\toffset\tlabel\n" + table)


def write_kit(folder, sounds, library, rng, pairs):
    room, played, length = _room(library, rng, -4), [], SECONDS * RATE
    for label, takes in enumerate(sounds):
        gain = decibels(rng.normal(0, 3))
        takes = [levelled(takes[index]) * gain for index in rng.permutation(len(takes))]
        count = min(5, (len(takes) + 1) // 2)
        strokes = [(0.4 + 1.2 * n, take * decibels(-abs(rng.normal(0, 3)))) for n, take in enumerate(takes[:count])]
        _write(folder / "learn" / f"s{label}" / "take", _placed(strokes, round((0.4 + 1.2 * count) * RATE)), room, rng)
        played.append(takes[count:])
    for name in ("same-1", "same-2", "moved", "band"):
        (samples, table, steps), own = _played(played, rng, pairs), room
        if name == "moved":
            own = fftconvolve(_room(library, rng, 0), random_response(rng, RATE, 1.3, -60.0)[:1024])
        if name in ("moved", "band"):
            other = (distractors.talk if name == "moved" else distractors.band)(library, rng, length, steps)
            samples += other * (rms(samples) / rms(other) * decibels(-20 if name == "moved" else -6))
        _write(folder / name, samples, own, rng, table)
    others = [distractors.distractor(library, rng, 5 * RATE, steps, [0.6, 0.25, 0.15, 0]) for _ in range(6)]
    _write(folder / "talk", 0.3 * np.concatenate(others), room, rng, "")
    write_hard_playing(folder, played, room, rng.spawn(1)[0])


def write_hard_playing(folder, sounds, room, rng):
    """Write strokes to a metronome's beep, and pressed rolls."""
    samples, table, steps = _played(sounds, rng, 0)
    seconds = np.arange(round(rng.uniform(0.02, 0.06) * RATE)) / RATE
    beep = np.sin(2 * np.pi * rng.uniform(700, 2000) * seconds) * np.exp(-3 * seconds / seconds[-1])
    samples += _placed([(step, beep) for step in steps[::2]], len(samples))
    _write(folder / "click", samples, room, rng, table)
    strokes, table = [], ""
    for start in np.arange(0.5, SECONDS - 1, 0.7):
        label, gap = rng.integers(len(sounds)), rng.uniform(0.028, 0.045)
        for bounce in range(rng.integers(3, 7)):
            onset = start + bounce * gap
            strokes.append((onset, sounds[label][rng.integers(len(sounds[label]))] * decibels(-2 * bounce)))
            table += f"{onset:.4f}\t{onset + 0.025:.4f}\ts{label}\n"
    _write(folder / "rolls", _placed(strokes, SECONDS * RATE), room, rng, table)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpus", "training", "folder"):
        parser.add_argument(name, type=Path)
    options, rng = parser.parse_args(), np.random.default_rng(24)
    library, hits = load_library(options.corpus, options.training, 0), options.training / "hits"
    kits = {
        name: [[read(path, 1) for path in sorted((hits / sound).iterdir())] for sound in sounds.split()]
        for name, sounds in FROM_TRAINING.items()
    }
    kits |= {name: list(hydrogen_kit(*source)) for name, source in FROM_HYDROGEN.items()}
    kits |= {f"voice-{index}": [vocal_sound(rng, 14) for _ in range(3)] for index in range(VOICES)}
    for name, sounds in kits.items():
        write_kit(options.folder / name, sounds, library, rng, 0 if name.startswith("voice") else 1 / 6)


if __name__ == "__main__":
    main()
