"""Frequency bands: where their centres lie."""

import numpy as np

from livedetect.core.settings.values import HIGHEST_SHARE

LOWEST_HZ = 25.0


def log_centres(rate: int, fft_size: int, per_octave: int, lowest: float = LOWEST_HZ) -> np.ndarray:
    """One band a bin at the bottom, then `per_octave` from where that is the wider step."""
    bin_hz = rate / fft_size
    centres = [bin_hz * max(1, round(lowest / bin_hz))]
    while centres[-1] < HIGHEST_SHARE * rate:
        centres.append(max(centres[-1] + bin_hz, centres[-1] * 2 ** (1 / per_octave)))
    return np.array(centres)


def erb_centres(rate: int, count: int, lowest: float = LOWEST_HZ) -> np.ndarray:
    """Evenly spaced on Glasberg and Moore's ERB-rate scale."""
    low, high = np.log1p(0.00437 * np.array([lowest, HIGHEST_SHARE * rate]))
    return np.expm1(np.linspace(low, high, count)) / 0.00437
