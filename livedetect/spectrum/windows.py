"""Analysis windows."""

import numpy as np


def make_window(shape: str, length: int, fall: int) -> np.ndarray:
    """An asymmetric window rises slowly and falls in its last `fall` samples, so a new sound counts at once."""
    if shape == "hamming":
        return np.hamming(length)
    if shape == "hann":
        return np.hanning(length)
    rise = length - fall
    phase = np.concatenate(((np.arange(rise) + 0.5) / rise, 1 + (np.arange(fall) + 0.5) / fall))
    return np.sin(phase * np.pi / 2) ** 2


def magnitude_scale(window: np.ndarray, fft_size: int) -> float:
    """Return the factor that makes the length of a magnitude spectrum equal to the RMS level of the sound."""
    return float(np.sqrt(2 / (fft_size * np.sum(window**2))))
