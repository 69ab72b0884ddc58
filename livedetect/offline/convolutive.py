"""Convolutive NMF. Equation numbers and letters are Wang's: x is the spectrogram, w templates, and h activations."""

import numpy as np

from livedetect.core.errors import UserError
from livedetect.offline.measures import FLOOR, as_spectrogram, beta_divergence
from livedetect.offline.plain import Factors


def _shifted_right(matrix: np.ndarray, places: int) -> np.ndarray:
    return np.pad(matrix, ((0, 0), (places, 0)))[:, : matrix.shape[1]]


def _shifted_left(matrix: np.ndarray, places: int) -> np.ndarray:
    return np.pad(matrix, ((0, 0), (0, places)))[:, places:]


def reconstruct(templates: np.ndarray, activations: np.ndarray) -> np.ndarray:
    """Return the spectrogram that templates (span, bands, rank) and their activations model (eq. 11)."""
    delayed = [_shifted_right(activations, p) for p in range(len(templates))]
    return np.concatenate(list(templates), axis=1) @ np.concatenate(delayed)


def _update_templates(x: np.ndarray, w: np.ndarray, h: np.ndarray, method: str) -> None:
    model = np.maximum(reconstruct(w, h), FLOOR)
    ratio = x / model
    for p in range(len(w)):
        shifted = _shifted_right(h, p)
        old = w[p].copy()
        if method == "kl":  # eq. 13
            w[p] *= ratio @ shifted.T / (shifted.sum(axis=1) + FLOOR)
        else:  # eq. 14
            w[p] *= x @ shifted.T / (model @ shifted.T + FLOOR)
        if method == "ed":  # eq. 17, 18
            model = np.maximum(model + (w[p] - old) @ shifted, FLOOR)
    np.maximum(w, FLOOR**2, out=w)


def _updated_activations(x: np.ndarray, w: np.ndarray, h: np.ndarray, method: str, sparsity: float) -> np.ndarray:
    model = np.maximum(reconstruct(w, h), FLOOR)
    up, down = (x / model, np.ones_like(x)) if method == "kl" else (x, model)
    above, below = (np.array([_shifted_left(w[p].T @ side, p) for p in range(len(w))]) for side in (up, down))
    if method == "snmf2d-ls":  # eq. 19
        return np.maximum(h * above.sum(axis=0) / (below.sum(axis=0) + sparsity + FLOOR), FLOOR**2)
    return np.maximum(h * np.mean(above / (below + sparsity + FLOOR), axis=0), FLOOR**2)  # eq. 12, or 15 and 21; 16


def convolutive_nmf(
    spectrogram: np.ndarray,
    rank: int,
    span: int,
    method: str = "ed",
    sparsity: float = 0,
    iterations: int = 200,
    seed: int = 0,
) -> Factors:
    """Factorise a spectrogram into templates (span, bands, rank) and their activations.

    The method is ConvNMF-ED (`ed`), ConvNMF-KL (`kl`) or SNMF2D-LS (`snmf2d-ls`).
    `sparsity` is λ of eq. 20 and 21, for the spectrogram scaled to a mean of 1. The cost leaves the penalty out.
    """
    if method not in ("ed", "kl", "snmf2d-ls"):
        raise UserError(f"The method must be ed, kl or snmf2d-ls, not '{method}'.")
    data = as_spectrogram(spectrogram)
    x = data / data.mean()
    rng = np.random.default_rng(seed)
    w = np.abs(rng.standard_normal((span, len(x), rank)))
    h = np.abs(rng.standard_normal((rank, x.shape[1])))
    for _ in range(iterations):
        _update_templates(x, w, h, method)
        if sparsity:  # or the penalty would be escaped by ever larger templates
            lengths = np.sqrt(np.sum(w**2, axis=(0, 1)))
            w, h = w / lengths, h * lengths[:, None]
        h = _updated_activations(x, w, h, method, sparsity)
    w *= data.mean()
    beta = 1 if method == "kl" else 2
    return Factors(w, h, beta_divergence(data, reconstruct(w, h), beta))
