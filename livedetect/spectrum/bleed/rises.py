"""The power that an onset brings, in a few wide bands."""

import numpy as np
from scipy.fft import next_fast_len, rfft

EDGES = 0, 200, 400, 700, 1100, 1700, 2600, 4000, 6000, 9000  # Hz
LEAST_NEW = 0.05  # of a band's power counts as risen, however loud that band was before


def band_powers(samples: np.ndarray, length: int, rate: int) -> np.ndarray:
    """Return two rows: the powers just before the last `length` samples, and those in them."""
    size = next_fast_len(max(length, rate // 60), real=True)
    halves = samples[-2 * length :].reshape(2, length)
    window = np.sqrt(np.sin(np.pi * (np.arange(length) + 0.5) / length))
    powers = np.abs(rfft((halves - halves.mean()) * window, size)) ** 2
    return np.add.reduceat(powers, [round(hz * size / rate) for hz in EDGES if hz < 0.45 * rate], axis=1) + 1e-14


def band_rises(samples: np.ndarray, length: int, rate: int) -> np.ndarray:
    """Return the power that each band has gained in the last `length` samples."""
    before, after = band_powers(samples, length, rate)
    return np.maximum(after - before, LEAST_NEW * after)


def where_risen(decibels: np.ndarray, rises: np.ndarray) -> float:
    """Return the mean over the bands, each counting as far as it has risen."""
    return float(np.average(decibels, weights=np.sqrt(rises)))
