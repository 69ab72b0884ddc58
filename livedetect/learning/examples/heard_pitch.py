"""The pitch of a sample, to check its name by."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soxr

from livedetect.core.errors import UserError
from livedetect.core.labels import note_name, pitch_of
from livedetect.files.audio import read_audio

RATE = 44100
WINDOW = 4096  # samples, as the next two are
LONGEST_PERIOD = 1700
SHORTEST_PERIOD = 7
MOST_WAVER = 1.5  # semitones, within one note
MOST_ERROR = 0.7  # semitones, between a note and its name
FILES_TRIED = 6
MOST_APERIODICITY = 0.1
SURE_RANGE = range(36, 97)  # outside it, a piano's partials are too stretched, or its knock too loud


def heard_pitch(path: Path) -> float | None:
    """Return a file's pitch as a MIDI number, by YIN just after its attack, or None where no pitch is clear."""
    try:
        samples, rate = read_audio(path, most_seconds=4, warn=lambda text: None)
    except UserError:  # reported when it is read for good
        return None
    if not samples.any():
        return None
    samples = samples - np.median(samples)
    start = int(np.argmax(np.abs(samples) > 0.5 * np.abs(samples).max()))
    sound = soxr.resample(samples[start : start + rate // 2], rate, RATE).astype(float)
    starts = range(RATE // 25, len(sound) - WINDOW - LONGEST_PERIOD, WINDOW // 2)
    estimates = [_yin(sound[at : at + WINDOW + LONGEST_PERIOD]) for at in starts]
    pitches = [pitch for pitch in estimates if pitch is not None]
    if 2 * len(pitches) <= len(starts) or np.ptp(pitches) > MOST_WAVER:
        return None
    return float(np.median(pitches))


def _yin(frame: np.ndarray) -> float | None:
    size = 2 * WINDOW
    lags = np.arange(LONGEST_PERIOD)
    products = np.fft.irfft(np.fft.rfft(frame, size) * np.fft.rfft(frame[:WINDOW], size).conj())[lags]
    energies = np.concatenate(([0], np.cumsum(frame**2)))
    differences = energies[WINDOW] + energies[lags + WINDOW] - energies[lags] - 2 * products
    scores = differences * lags / np.maximum(np.cumsum(differences), 1e-20)
    dips = [lag for lag in np.flatnonzero(scores[:-1] < MOST_APERIODICITY) if lag >= SHORTEST_PERIOD]
    dips = [lag for lag in dips if scores[lag - 1] > scores[lag] <= scores[lag + 1]]
    if not dips:
        return None
    # A strong second partial makes a shallower dip at half the period.
    lag = next(lag for lag in dips if scores[lag] <= scores[dips].min() + 0.02)
    before, at, after = differences[lag - 1 : lag + 2]
    period = lag + np.clip((before - after) / (2 * (before - 2 * at + after) + 1e-20), -1, 1)
    return float(69 + 12 * np.log2(RATE / period / 440))


def sound_as_named(named: list[tuple[Path, int]]) -> bool:
    """Return whether most of a few of these files have the given pitch, in any octave."""
    tried = sorted(named, key=lambda item: item[1])[:: math.ceil(len(named) / FILES_TRIED)]
    right = 0
    for path, pitch in tried:
        heard = heard_pitch(path)
        if heard is not None and round(heard - pitch) % 12 == 0:
            right += 1
    return 2 * right > len(tried)


def pitch_remarks(files: Iterable[tuple[Path, str, str]], shift: int = 0) -> list[str]:
    """Return a remark on each instrument or file that does not sound as it is labelled.

    `files` has each file's path, label and instrument. `shift` is the transposition that the labels have had.
    """
    by_voice: dict[str, list[tuple[Path, int, float]]] = defaultdict(list)
    for path, label, voice in files:
        pitch = pitch_of(label)
        if pitch is None or pitch not in SURE_RANGE:
            continue
        heard = heard_pitch(path)
        if heard is not None:
            by_voice[voice].append((path, pitch, heard))
    remarks = []
    for voice, notes in by_voice.items():
        errors = [round(heard - pitch) if abs(heard - pitch) > MOST_ERROR else 0 for _, pitch, heard in notes]
        usual, count = Counter(errors).most_common(1)[0]
        if usual and 2 * count > len(notes):
            path, pitch, _ = notes[errors.index(usual)]
            octaves, rest = divmod(abs(usual), 12)
            distance = f"{abs(usual)} semitone(s)" if rest else f"{octaves} octave(s)"
            remarks.append(
                f"The notes in {voice} sound {distance} {'higher' if usual > 0 else 'lower'} than their labels: "
                f"{path.name} is labelled {note_name(pitch)} and sounds as {note_name(pitch + usual)} (C4 is middle C)."
                f" To label them as they sound, use --transpose {shift + usual}."
            )
        else:
            usual = 0
        remarks += [
            f"{path} is labelled {note_name(pitch)}, but sounds as {note_name(round(heard))}. Check its name."
            for (path, pitch, heard), error in zip(notes, errors, strict=True)
            if error != usual
        ]
    return remarks
