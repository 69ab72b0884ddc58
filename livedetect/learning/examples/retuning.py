"""Brings examples to standard tuning, where the engine brings the playing too."""

import math
from dataclasses import replace

import numpy as np
import soxr

from livedetect.core.labels import frequency, pitch_of
from livedetect.core.settings import Settings
from livedetect.learning.examples.material import Example, Material, Recording
from livedetect.spectrum.transform import main_transform
from livedetect.spectrum.tuning import STANDARD_HZ, follow_tuning

NEGLIGIBLE = 0.08  # semitones
MOST_NOTES = 60  # are listened to,
NOTE_SECONDS = 0.4  # each for so long
MOST_SECONDS = 60  # of a recording
CLEARLY = 2.0  # times as much must lie on the partials of the next semitone, for that to be the one


def transposed(samples: np.ndarray, semitones: float) -> np.ndarray:
    return soxr.resample(samples, 2 ** (semitones / 12), 1, "MQ") if semitones else samples


def _off_the_semitones(samples: np.ndarray, settings: Settings) -> float:
    """Return how far the partials lie from the nearest standard pitches, in semitones."""
    transform = main_transform(settings)
    tuning = transform.tuning()
    tuning.follow()
    for powers in transform.powers_of_clip(samples[: MOST_SECONDS * settings.rate], settings.hop):
        follow_tuning(powers, tuning.state)
    return 12 * math.log2(tuning.hertz / STANDARD_HZ)


def _off_their_names(notes: list[Example], samples: np.ndarray, settings: Settings) -> float:
    """Return how many semitones the notes lie above their names. Only the names can tell A = 415 from 440."""
    size = round(NOTE_SECONDS * settings.rate)
    fits = np.zeros(3)
    shifts = _off_the_semitones(samples, settings) + np.array([0, -1, 1])
    for note in notes:
        pitch = pitch_of(note.label)
        if pitch is not None:
            spectrum = np.abs(np.fft.rfft(note.samples[:size] * np.hanning(len(note.samples[:size])), size))
            peaks = np.maximum.reduce([spectrum, np.roll(spectrum, 1), np.roll(spectrum, -1)]) / (spectrum.max() + 1e-9)
            bins = np.round(np.outer(frequency(pitch) * 2 ** (shifts / 12), [1, 2, 3, 4]) * NOTE_SECONDS).astype(int)
            fits += peaks[bins.clip(0, len(peaks) - 1)].sum(axis=1)
    shift = float(shifts[np.argmax(fits * [CLEARLY, 1, 1])])
    return shift if abs(shift) > NEGLIGIBLE else 0.0


def _detuning_of_examples(examples: list[Example], settings: Settings) -> float:
    some = examples[:: 1 + len(examples) // MOST_NOTES]
    size = round(NOTE_SECONDS * settings.rate)
    return _off_their_names(some, np.concatenate([example.samples[:size] for example in some]), settings)


def _detuning_of_recording(take: Recording, settings: Settings) -> float:
    some = take.events[:: 1 + len(take.events) // MOST_NOTES]
    notes = [Example(e.label, take.samples[round(e.onset * settings.rate) :]) for e in some if e.onset >= 0]
    return _off_their_names([note for note in notes if len(note.samples)], take.samples, settings)


def _moved(take: Recording, semitones: float) -> Recording:
    speed = 2 ** (semitones / 12)
    events = [replace(event, onset=event.onset / speed, offset=event.end / speed) for event in take.events]
    return Recording(transposed(take.samples, semitones), events)


def in_standard_tuning(material: Material, settings: Settings) -> tuple[Material, float]:
    """Retune each instrument and recording by itself. Return the material, and the median of their tunings in Hz."""
    voices = {
        voice: _detuning_of_examples([example for example in material.examples if example.voice == voice], settings)
        for voice in dict.fromkeys(example.voice for example in material.examples)
    }
    takes = [_detuning_of_recording(take, settings) for take in material.recordings]
    moved = replace(
        material,
        examples=[replace(e, samples=transposed(e.samples, -voices[e.voice])) for e in material.examples],
        recordings=[_moved(take, -shift) for take, shift in zip(material.recordings, takes, strict=True)],
    )
    shifts = sorted([*voices.values(), *takes])
    if not shifts:
        return moved, STANDARD_HZ
    return moved, STANDARD_HZ * 2 ** (shifts[len(shifts) // 2] / 12)
