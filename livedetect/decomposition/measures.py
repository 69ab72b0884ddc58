"""How well a frame was decomposed."""

import numpy as np


def hoyer_sparsity(activations: np.ndarray) -> float:
    """Eq. 8: 0 when all are equal, 1 when only one is active. Silence counts as 1."""
    values = activations.astype(np.float64)
    length, root = np.sqrt(values @ values), np.sqrt(len(values))
    if length == 0 or root == 1:
        return 1.0
    return float(min(max((root - values.sum() / length) / (root - 1), 0), 1))


def unexplained_share(frame: np.ndarray, model: np.ndarray) -> float:
    """The share of the frame's magnitude that stands above the model."""
    total = float(frame.sum())
    return float(np.maximum(frame - model, 0).sum()) / total if total > 1e-8 else 0.0
