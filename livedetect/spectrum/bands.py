"""Frequency bands: where their centres lie."""

import numpy as np

from livedetect.core.settings.values import HIGHEST_SHARE

LOWEST_HZ = 25.0
_ERB_PER_HZ = 0.00437  # Glasberg and Moore's constant


def log_centres(rate: int, fft_size: int, per_octave: int, lowest: float = LOWEST_HZ) -> np.ndarray:
    """Return band centres in Hz: one for each bin at the bottom, then `per_octave` from where that step is wider."""
    bin_hz = rate / fft_size
    centres = [bin_hz * max(1, round(lowest / bin_hz))]
    while centres[-1] < HIGHEST_SHARE * rate:
        centres.append(max(centres[-1] + bin_hz, centres[-1] * 2 ** (1 / per_octave)))
    return np.array(centres)


def erb_centres(rate: int, count: int, lowest: float = LOWEST_HZ) -> np.ndarray:
    """Return band centres in Hz that are evenly spaced on Glasberg and Moore's ERB-rate scale."""
    low, high = np.log1p(_ERB_PER_HZ * np.array([lowest, HIGHEST_SHARE * rate]))
    return np.expm1(np.linspace(low, high, count)) / _ERB_PER_HZ
