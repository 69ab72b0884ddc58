"""Plain NMF. Equation numbers and letters are Wang's: x is the spectrogram, w the templates, and h the activations."""

from typing import NamedTuple

import numpy as np

from livedetect.core.errors import UserError
from livedetect.decomposition.beta import step_exponent
from livedetect.offline.measures import FLOOR, as_spectrogram, beta_divergence


class Factors(NamedTuple):
    templates: np.ndarray
    activations: np.ndarray
    cost: float


def _multiplied(x: np.ndarray, w: np.ndarray, h: np.ndarray, beta: float) -> np.ndarray:
    """Return h after one multiplicative update."""
    model = np.maximum(w @ h, FLOOR)
    weight = model ** (beta - 1)
    return np.maximum(h * (w.T @ (x / model * weight) / (w.T @ weight)) ** step_exponent(beta), FLOOR**2)


def _solved(x: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Return the h of least squares, with negative values raised to the floor."""
    return np.maximum(np.linalg.pinv(w.T @ w) @ (w.T @ x), FLOOR)


def nmf(
    spectrogram: np.ndarray,
    rank: int,
    method: str = "multiplicative",
    beta: float = 2,
    iterations: int = 200,
    seed: int = 0,
) -> Factors:
    """Factorise a spectrogram into `rank` templates and their activations.

    The method `multiplicative` is eq. 3-6, for any β. `als` (eq. 7, 8) and `hybrid` (eq. 9, 10) are Euclidean.
    """
    if method not in ("multiplicative", "als", "hybrid") or (method != "multiplicative" and beta != 2):
        raise UserError("The method must be multiplicative, or with beta=2 also als or hybrid.")
    data = as_spectrogram(spectrogram)
    x = data / data.mean()
    rng = np.random.default_rng(seed)
    w = np.abs(rng.standard_normal((len(x), rank)))
    h = np.abs(rng.standard_normal((rank, x.shape[1])))
    for _ in range(iterations):
        h = _solved(x, w) if method == "als" else _multiplied(x, w, h, beta)
        w = (_multiplied(x.T, h.T, w.T, beta) if method == "multiplicative" else _solved(x.T, h.T)).T
    w = w * data.mean()
    return Factors(w, h, beta_divergence(data, w @ h, beta))
