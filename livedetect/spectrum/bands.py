"""Frequency bands: where their centres lie, and how FFT bins are shared among them."""

import numpy as np

LOWEST_HZ = 25.0
HIGHEST_SHARE = 0.44  # of the rate; above it, resamplers differ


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


def triangles(centres: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Weights (centres, positions) of overlapping triangles, none narrower than the positions' own spacing."""
    steps = np.diff(centres)
    spacing = np.interp(centres, positions, np.gradient(positions))
    below = np.maximum(np.concatenate((steps[:1], steps)), spacing)[:, None]
    above = np.maximum(np.concatenate((steps, steps[-1:])), spacing)[:, None]
    distance = positions - centres[:, None]
    weights = np.maximum(0, 1 - np.where(distance < 0, -distance / below, distance / above))
    return weights / np.maximum(weights.sum(axis=0), 1)
