"""Whether the note that was played is the one that was asked for."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

SECONDS = 0.6
PARTIALS = 8
REACH = 14  # semitones on either side of the asked note
CHECKED = range(28, 101)  # E1 to E7; a piano's outer notes are too far out of tune
CLEARLY = 1.5  # times the asked note's strength


def other_note(samples: np.ndarray, rate: int, asked: int) -> int | None:
    """Return the pitch that one sound clearly has instead, if any. Half a semitone of mistuning passes."""
    sound = samples[round(0.02 * rate) : round(SECONDS * rate)]
    if len(sound) < 0.1 * rate or asked not in CHECKED:
        return None
    size = 1 << round(np.log2(2 * rate))
    spectrum = np.abs(np.fft.rfft(sound * np.hanning(len(sound)), size))
    # The peak in each tenth of a semitone, over the floor round it.
    steps = np.arange(10 * (asked - REACH - 14), 10 * (asked + REACH + 38))
    edges = np.minimum(440 * 2 ** ((steps - 690) / 120) * size / rate, len(spectrum) - 1).astype(int)
    peaks = np.sqrt(np.maximum.reduceat(spectrum, edges))
    peaks = maximum_filter1d(np.maximum(peaks - 1.5 * median_filter(peaks, 61), 0), 9)
    pitches = np.arange(asked - REACH, asked + REACH + 1)
    partials = np.arange(1, PARTIALS + 1)

    def at(multiples: np.ndarray) -> np.ndarray:
        return peaks[np.round(10 * pitches[:, None] + 120 * np.log2(multiples)).astype(int) - steps[0]]

    # What lies between a pitch's partials speaks against it, which tells octaves apart.
    strengths = (at(partials) - 0.5 * at(partials - 0.5)) @ partials**-0.6
    best = int(np.argmax(strengths))
    return int(pitches[best]) if strengths[best] > CLEARLY * max(strengths[REACH], 0) else None
