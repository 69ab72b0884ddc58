"""Follows a moved microphone: how the strokes that it is sure of differ from their examples, band by band.

Only what the labels have in common is taken off, so a label that is played in another way changes little.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.rows import COARSE, RECENT, SPECTRA, USUAL

AGE = 12  # frames of a stroke that are measured
LEAD = 3  # its rise is measured from so many frames before those
CLEAR_DB = 10.0  # a band counts if it rises by so much
OVER_USUAL_DB = 4.0  # and a stroke, if it is anywhere so much louder than the usual sound
MOST_DB = 12.0  # no difference counts for more
CHANCE_DB = 2.0  # a few examples are this far off by chance, which is left alone
KEPT = 0.95  # of a label's strokes, at its next one
DOUBT = 1.5  # as many strokes of each label as this say that nothing has changed,
LABEL_DOUBT = 0.7  # and so do as many labels as this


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
def _stands_out(rows: np.ndarray, row: int) -> bool:
    """Tell a stroke from the sound that returns after a dropout, which rises as clearly but only to its usual level."""
    before = row - AGE - LEAD
    most = -np.inf
    for i in range(COARSE):
        most = max(most, rows[row, RECENT + i] - rows[before, USUAL + i])
    return most > OVER_USUAL_DB


@kernel
def follow_colour(rows: np.ndarray, row: int, label: int, colour: Colour) -> None:
    """Learn from a stroke that is alone, and `AGE` frames old in this row."""
    if not _stands_out(rows, row):
        return
    usual, sums, counts, change = colour
    differences = np.empty(SPECTRA)
    is_clear = np.empty(SPECTRA, np.bool_)
    clear_sum = 0.0
    clear_count = 1e-9
    for i in range(SPECTRA):
        peak = rows[row, i]
        for t in range(row - AGE, row):
            peak = max(peak, rows[t, i])
        differences[i] = peak + change[i] - usual[label, i]
        is_clear[i] = peak > rows[row - AGE - LEAD, i] + CLEAR_DB
        if is_clear[i]:
            clear_sum += differences[i]
            clear_count += 1
    gain = clear_sum / clear_count

    squares = 1e-9
    for i in range(SPECTRA):
        if is_clear[i]:
            sums[label, i] = KEPT * sums[label, i] + min(max(differences[i] - gain, -MOST_DB), MOST_DB)
            counts[label, i] = KEPT * counts[label, i] + 1
        whole = 0.0
        weight = LABEL_DOUBT
        for each in range(len(usual)):
            whole += sums[each, i] / (counts[each, i] + DOUBT)
            weight += counts[each, i] / (counts[each, i] + DOUBT)
        change[i] = whole / weight
        squares += change[i] ** 2 / SPECTRA
    for i in range(SPECTRA):
        change[i] *= max(1 - CHANCE_DB**2 / squares, 0)
