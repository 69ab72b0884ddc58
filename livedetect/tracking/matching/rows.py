"""What matching keeps of each frame: a row of levels in dB."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import SpanMatrix, multiply
from livedetect.tracking.layout import InputLayout

MAIN, SHORT, COARSE = 48, 24, 12  # bands: of the main spectrum, of the short one, and of the running means
SPECTRA = MAIN + SHORT

_row = InputLayout()
_row.add(SPECTRA)  # the main spectrum, and then the short one
RECENT = _row.add(COARSE)  # a running mean of the main spectrum,
USUAL = _row.add(COARSE)  # and a slower one
LEVEL = _row.add()  # the whole frame's,
REFERENCE = _row.add()  # and its slowly falling peak
WIDTH = _row.size

SILENT_DB = np.float32(-130)
RECENT_FRAMES, USUAL_FRAMES = 12, 200
REFERENCE_FALL = np.float32(0.025)  # dB a frame
NEPERS_A_DB = np.float32(math.log(10) / 20)
_LEAST_POWER = np.float32(10 ** (SILENT_DB / 10))
_DB = np.float32(10 / math.log(10))


class RowState(NamedTuple):
    pool: SpanMatrix  # from the dictionary's bands to MAIN
    recent: np.ndarray
    usual: np.ndarray
    reference: np.ndarray


def row_state(pool: SpanMatrix) -> RowState:
    return RowState(pool, np.zeros(COARSE, np.float32), np.zeros(COARSE, np.float32), np.full(1, SILENT_DB))


@inlined_kernel
def magnitude_of(decibels: np.float32) -> np.float32:
    """Turn a level into a magnitude. It takes the exponential by squaring, since that is vectorised."""
    x = decibels * NEPERS_A_DB / np.float32(64)
    power = np.float32(1) + x * (np.float32(1) + x * (np.float32(0.5) + x / np.float32(6)))
    for _ in range(6):
        power *= power
    return power


@kernel
def make_rows(frames: np.ndarray, short: np.ndarray, state: RowState) -> np.ndarray:
    recent, usual = state.recent, state.usual
    rows = np.empty((len(frames), WIDTH), np.float32)
    squares = np.empty(frames.shape, np.float32)
    for t in range(len(frames)):
        for i in range(frames.shape[1]):
            squares[t, i] = frames[t, i] * frames[t, i]
    powers = multiply(squares, state.pool)
    for t in range(len(frames)):
        row = rows[t]
        total = np.float32(0)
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
