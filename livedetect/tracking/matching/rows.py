"""What matching keeps of each frame: a row of levels in dB."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.spans import SpanMatrix, multiply

MAIN, SHORT, COARSE = 48, 24, 12
SPECTRA = MAIN + SHORT
RECENT, USUAL, LEVEL, REFERENCE = SPECTRA, SPECTRA + COARSE, SPECTRA + 2 * COARSE, SPECTRA + 2 * COARSE + 1
"""After both spectra come two running means of coarse bands, the frame's level, and its slowly falling peak."""
WIDTH = REFERENCE + 1
SILENT_DB = np.float32(-130)
RECENT_FRAMES, USUAL_FRAMES, REFERENCE_FALL = 12, 200, np.float32(0.025)  # the last in dB a frame
_LEAST_POWER, _DB = np.float32(10 ** (SILENT_DB / 10)), np.float32(10 / math.log(10))


class RowState(NamedTuple):
    pool: SpanMatrix  # from the dictionary's bands to MAIN
    recent: np.ndarray
    usual: np.ndarray
    reference: np.ndarray


def row_state(pool: SpanMatrix) -> RowState:
    return RowState(pool, np.zeros(COARSE, np.float32), np.zeros(COARSE, np.float32), np.full(1, SILENT_DB))


@kernel
def make_rows(frames: np.ndarray, short: np.ndarray, state: RowState) -> np.ndarray:
    rows, recent, usual = np.empty((len(frames), WIDTH), np.float32), state.recent, state.usual
    squares = np.empty(frames.shape, np.float32)
    for t in range(len(frames)):
        for i in range(frames.shape[1]):
            squares[t, i] = frames[t, i] * frames[t, i]
    powers = multiply(squares, state.pool)
    for t in range(len(frames)):
        row, total = rows[t], np.float32(0)
        for i in range(MAIN):
            row[i] = powers[t, i]
        for i in range(SHORT):
            row[MAIN + i] = short[t, i] * short[t, i]
        for i in range(COARSE):
            power = row[4 * i] + row[4 * i + 1] + row[4 * i + 2] + row[4 * i + 3] + _LEAST_POWER
            recent[i] += (power - recent[i]) / np.float32(RECENT_FRAMES)
            usual[i] += (power - usual[i]) / np.float32(USUAL_FRAMES)
            row[RECENT + i], row[USUAL + i] = recent[i], usual[i]
            total += power
        row[LEVEL] = total
        for i in range(REFERENCE):
            row[i] = _DB * np.log(row[i] + _LEAST_POWER)
        row[REFERENCE] = state.reference[0] = max(row[LEVEL], state.reference[0] - REFERENCE_FALL)
    return rows
