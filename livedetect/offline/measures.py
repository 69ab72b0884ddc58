"""How good a factorisation is."""

from collections.abc import Sequence

import numpy as np

from livedetect.core.errors import UserError

FLOOR = 1e-9  # Wang's ε, for a spectrogram whose mean is 1


def as_spectrogram(values: np.ndarray) -> np.ndarray:
    spectrogram = np.asarray(values, np.float64)
    if spectrogram.ndim != 2 or not np.isfinite(spectrogram).all() or not spectrogram.any() or spectrogram.min() < 0:
        raise UserError(
            "A spectrogram must be a matrix (bands, frames) of finite magnitudes, none negative and not all 0."
        )
    return spectrogram


def beta_divergence(data: np.ndarray, model: np.ndarray, beta: float) -> float:
    """Return the summed β-divergence: Itakura-Saito at 0, Kullback-Leibler at 1, and half the squared error at 2."""
    floor = 1e-12 * np.mean(data)
    x, y = np.maximum(data, floor), np.maximum(model, floor)
    if beta == 0:
        return float(np.sum(x / y - np.log(x / y) - 1))
    if beta == 1:
        return float(np.sum(x * np.log(x / y) + y - x))
    return float(np.sum(x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)) / (beta * (beta - 1)))


def rejection_ratio(components: Sequence[np.ndarray]) -> float:
    """Return Wang's RR (eq. 34) in dB: lower is better separated. The correlation is the cosine, never negative."""
    flat = np.array([part.ravel() / np.linalg.norm(part) for part in components])
    return float(10 * np.log10(np.triu(flat @ flat.T, 1).sum() * 2 + 1e-30))


def relative_estimation_error(data: np.ndarray, model: np.ndarray) -> float:
    """Return Wang's REE (eq. 35) in dB."""
    return float(10 * np.log10(np.linalg.norm(data - model) / np.linalg.norm(data) + 1e-30))
