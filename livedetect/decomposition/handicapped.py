"""Decomposes a frame with β = 0.5, while some templates are held back. The separator uses it."""

import numpy as np

UPDATES = 30
SMALLEST_ACTIVATION = np.float32(1e-9)


def decompose_handicapped(frame: np.ndarray, spectra: np.ndarray, handicaps: np.ndarray) -> np.ndarray:
    """Return the activations of positive `spectra`. Each update of a template is divided by its handicap."""
    below = spectra * handicaps[:, None]
    activations = np.full(len(spectra), 1 / len(spectra), np.float32)
    for _ in range(UPDATES):
        model = activations @ spectra
        weights = model**-0.5
        activations = activations * (spectra @ (weights * frame / model)) / (below @ weights)
        activations = np.maximum(activations, SMALLEST_ACTIVATION)
    return activations
