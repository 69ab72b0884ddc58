"""What a kit's network is told: both spectra of some of the last frames, against their peak."""

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.matching.rows import MAIN, SHORT, SPECTRA

MAIN_LAGS, SHORT_LAGS = (0, 3, 7, 12, 17), (0, 1, 2, 3, 4, 6, 8, 11, 15)
LAGS = np.concatenate((np.repeat(MAIN_LAGS, MAIN), np.repeat(SHORT_LAGS, SHORT)))
BANDS = np.concatenate((np.tile(np.arange(MAIN), len(MAIN_LAGS)), np.tile(np.arange(MAIN, SPECTRA), len(SHORT_LAGS))))
"""These two list the inputs in their stored order: each reads this band, so many frames ago."""
DEPTH = np.float32(55)


@kernel
def against_peak(levels: np.ndarray) -> np.ndarray:
    """Turn rows of dB into rows of inputs, in place."""
    for n in range(len(levels)):
        peak = np.float32(-1000)
        for i in range(levels.shape[1]):
            peak = max(peak, levels[n, i])
        for i in range(levels.shape[1]):
            levels[n, i] = max(levels[n, i] - peak, -DEPTH) / np.float32(15) + np.float32(1.8)
    return levels


@kernel
def kit_cues(rows: np.ndarray, row: int) -> np.ndarray:
    levels = np.empty((1, len(LAGS)), np.float32)
    for i in range(len(LAGS)):
        levels[0, i] = rows[row - LAGS[i], BANDS[i]]
    return against_peak(levels)
