"""Follows a moved microphone: how the strokes that it is sure of differ from their examples, band by band.

Only what the labels have in common is taken off, so a label that is played in another way changes little.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.rows import SPECTRA

AGE = 12  # frames of a stroke that are measured
CLEAR_DB, MOST_DB = 10.0, 12.0  # a band counts if it rises by so much; and no difference counts for more
CHANCE_DB = 2.0  # a few examples are this far off by chance, which is left alone
KEPT, DOUBT = 0.95, 1.5  # of a label's strokes at its next one; as many strokes as this say that nothing has changed


class Colour(NamedTuple):
    usual: np.ndarray  # (labels, SPECTRA): the examples' peaks, in dB
    sums: np.ndarray  # likewise, of the differences,
    counts: np.ndarray  # and of the strokes
    change: np.ndarray  # (SPECTRA,): what is taken off each frame


def new_colour(attacks: Attacks) -> Colour:
    peaks = attacks.frames[:, 1 : AGE + 2].max(axis=1)
    usual = np.array([peaks[attacks.owners == label].mean(axis=0) for label in range(attacks.owners.max() + 1)])
    return Colour(usual, np.zeros(usual.shape), np.zeros(usual.shape), np.zeros(SPECTRA, np.float32))


@kernel
def follow_colour(rows: np.ndarray, row: int, label: int, colour: Colour) -> None:
    """For a stroke that is alone, and `AGE` frames old in this row."""
    usual, sums, counts, change = colour
    differences, is_clear, mean, count = np.empty(SPECTRA), np.empty(SPECTRA), 0.0, 1e-9
    for i in range(SPECTRA):
        peak = rows[row, i]
        for t in range(row - AGE, row):
            peak = max(peak, rows[t, i])
        differences[i], is_clear[i] = peak + change[i] - usual[label, i], peak > rows[row - AGE - 3, i] + CLEAR_DB
        mean, count = mean + is_clear[i] * differences[i], count + is_clear[i]
    squares = 1e-9
    for i in range(SPECTRA):
        if is_clear[i]:
            sums[label, i] = KEPT * sums[label, i] + min(max(differences[i] - mean / count, -MOST_DB), MOST_DB)
            counts[label, i] = KEPT * counts[label, i] + 1
        whole, weight = 0.0, 0.7
        for own in range(len(usual)):
            whole += sums[own, i] / (counts[own, i] + DOUBT)
            weight += counts[own, i] / (counts[own, i] + DOUBT)
        change[i] = whole / weight
        squares += change[i] ** 2 / SPECTRA
    for i in range(SPECTRA):
        change[i] *= max(1 - CHANCE_DB**2 / squares, 0)
