"""How well a frame was decomposed."""

import numpy as np

from livedetect.core.kernels.compiled import kernel


@kernel
def hoyer_sparsity(activations: np.ndarray) -> float:
    """Measure sparsity by eq. 8: 0 when all are equal, 1 when only one is active. Silence counts as 1."""
    total = squares = 0.0
    for value in activations:
        total += value
        squares += np.float64(value) ** 2
    root = np.sqrt(len(activations))
    if squares == 0 or len(activations) == 1:
        return 1.0
    return min(max((root - total / np.sqrt(squares)) / (root - 1), 0.0), 1.0)


@kernel
def unexplained_share(frame: np.ndarray, activations: np.ndarray, templates: np.ndarray) -> float:
    """Measure the share of the frame's magnitude that stands above the model."""
    left = frame.copy()
    for k in range(len(templates)):
        if activations[k] > 0:
            for i in range(len(left)):
                left[i] -= activations[k] * templates[k, i]
    above = total = 0.0
    for i in range(len(left)):
        above += max(left[i], 0)
        total += frame[i]
    return above / total if total > 1e-8 else 0.0
