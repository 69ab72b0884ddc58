"""A made-up performance for the built-in piano, for those who have no microphone at hand."""

from pathlib import Path

import numpy as np
import soundfile

from livedetect.core.labels import frequency
from livedetect.files.atomic import replacing

RATE = 32000
ROOTS = (48, 45, 41, 43) * 6  # as MIDI notes, one for each bar
FIGURE = (0, 7, 12, 19, 24, 26, 19, 14)  # in semitones above the root
STEP_SECONDS = 0.3
NOTE_SECONDS = 1.0
HARMONICS = 8


def _note(pitch: int) -> np.ndarray:
    time = np.arange(round(NOTE_SECONDS * RATE)) / RATE
    wave = np.zeros(len(time))
    for harmonic in range(1, HARMONICS + 1):
        wave += np.sin(2 * np.pi * harmonic * frequency(pitch) * time) * np.exp(-(1 + harmonic) * time) / harmonic
    attack = np.minimum(1, time / 0.003)
    release = np.minimum(1, (NOTE_SECONDS - time) / 0.05)
    return 0.1 * wave * attack * release


def write_performance(path: Path) -> None:
    pitches = [root + step for root in ROOTS for step in FIGURE]
    notes = {pitch: _note(pitch) for pitch in set(pitches)}
    samples = np.zeros(round((len(pitches) * STEP_SECONDS + NOTE_SECONDS) * RATE))
    for index, pitch in enumerate(pitches):
        start = round(index * STEP_SECONDS * RATE)
        samples[start : start + len(notes[pitch])] += notes[pitch]
    with replacing(path) as file:
        soundfile.write(file, samples, RATE, format="WAV")
