"""Writes scenes to choose the rules of `common` on: python -m bundle.common.validation CORPUS TRAINING FOLDER

People, animals and things are heard one after another in a place, among sounds that have no label. The applause and
the sirens are made up. No recording of a cat, a horn or an alarm is free to use.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from bundle.training.sounds.distractors import applause
from bundle.training.sounds.library import load_library, peak_level, read
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.acoustics import rms
from livedetect.learning.augment.synthesis import decibels

SCENES = 20
SECONDS = 90
LONGEST_SECONDS = 5
GRACE_SECONDS = 0.75  # an event is given this much more than its sound
OVER_THE_PLACE_DB = (16, 36)  # a sound's loudest 16 ms
IN_OFFICE = {"cough": "cough", "knock": "knock", "laughter": "laughter"}
UNLABELLED = ("chainsaw", "clock-tick", "crackling-fire", "helicopter", "rooster", "sea-waves")
UNLABELLED_IN_OFFICE = ("drawer", "keyboard", "keys", "pageturn", "phone")


def trimmed(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.03 * np.abs(samples).max())
    return samples[loud[0] : loud[-1] + 1][: LONGEST_SECONDS * RATE]


def siren(rng):
    times = np.arange(LONGEST_SECONDS * RATE) / RATE
    sweep = np.sin(2 * np.pi * times * rng.choice([0.2, 0.35, 0.8, 3]) + rng.uniform(0, 6))
    hertz = rng.uniform(700, 1100) * 2 ** (rng.uniform(0.25, 0.55) * sweep)
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return sum(np.sin(harmonic * phase) * rng.uniform(0.3, 1) / harmonic**2 for harmonic in range(1, 6))


def sounds_by_label(corpus, training, library, rng):
    """Return each label's sounds. Those under "" have none."""

    def folder(path):
        return [read(file) for file in sorted(path.iterdir())]

    office = corpus / "office/learn"
    sounds = {label: folder(office / name) for label, name in IN_OFFICE.items()}
    sounds["talk"] = [*folder(office / "speech"), *library.speech[:15]]
    sounds["dog"] = folder(training / "everyday/dog")
    sounds["baby"] = folder(training / "everyday/crying-baby")
    sounds["glass"] = folder(training / "hits/openclonk/glass-ocg-glassbreak")
    sounds["applause"] = [applause(library, rng, LONGEST_SECONDS * RATE, None) for _ in range(20)]
    sounds["siren"] = [siren(rng) for _ in range(20)]
    sounds[""] = [sound for name in UNLABELLED for sound in folder(training / "everyday" / name)[::2]]
    sounds[""] += [sound for name in UNLABELLED_IN_OFFICE for sound in folder(office / name)]
    return {label: [trimmed(sound) for sound in group] for label, group in sounds.items()}


def scene(sounds, place, room, rng):
    """Return samples, and the onset, offset and label of each event in them."""
    samples = np.resize(place / rms(place), SECONDS * RATE)
    labels = [*sounds, "", "", ""]
    events = []
    time = 2.0
    while time < SECONDS - LONGEST_SECONDS - 2:
        label = labels[rng.integers(len(labels))]
        sound = sounds[label][rng.integers(len(sounds[label]))]
        heard = fftconvolve(sound, room)
        start = round(time * RATE)
        samples[start : start + len(heard)] += heard * decibels(rng.uniform(*OVER_THE_PLACE_DB)) / peak_level(heard)
        if label:
            events.append((time, time + len(sound) / RATE + GRACE_SECONDS, label))
        time += len(sound) / RATE + rng.uniform(1, 3)
    return samples * decibels(rng.uniform(-60, -40)), events


def main(corpus, training, folder):
    library = load_library(corpus, training, 0)
    rng = np.random.default_rng(41)
    sounds = sounds_by_label(corpus, training, library, rng)
    places = [*sorted(training.glob("places/*.ogg")), *sorted(corpus.glob("office/learn/_background/[cr][ia]*"))]
    folder.mkdir(parents=True, exist_ok=True)
    for index in range(SCENES):
        room = library.rooms[index % len(library.rooms)][: RATE // 2].copy()
        room *= decibels(rng.uniform(-20, -3)) / np.linalg.norm(room)
        room[0] += 1
        samples, events = scene(sounds, read(places[index % len(places)]), room, rng)
        soundfile.write(folder / f"{index}.flac", soxr.resample(samples, RATE, 16000).clip(-1, 1), 16000, "PCM_24")
        rows = [f"{onset:.3f}\t{offset:.3f}\t{label}\n" for onset, offset, label in events]
        (folder / f"{index}.tsv").write_text("".join(["onset\toffset\tlabel\n", *rows]))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
