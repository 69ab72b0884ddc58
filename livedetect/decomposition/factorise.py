"""Ways to sum up many frames (one a row) in a few spectra."""

import numpy as np

TINY = np.float32(1e-12)
CLUSTERING_ROUNDS = 12
FITTING_UPDATES = 24
SETTLING_UPDATES = 4  # the first ones move only the activations


def unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + TINY)


def rank_one(frames: np.ndarray, updates: int = 30) -> np.ndarray:
    """Find one template by Euclidean NMF, with the activations scaled to a maximum of 1 (Dessein's section 3.1).

    At rank one the multiplicative updates of eq. 5 reduce to these two projections.
    """
    frames = frames.astype(np.float64)
    activations = np.ones(len(frames))
    for _ in range(updates):
        template = activations @ frames / (activations @ activations)
        activations = frames @ template
        activations /= activations.max()
    return (activations @ frames / (activations @ activations)).astype(np.float32)


def clusters(frames: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Find `count` typical shapes of unit length, by k-means on square roots, which lets weak bands count too."""
    shapes = unit_rows(frames)
    points = unit_rows(np.sqrt(shapes))
    weights = weights.astype(np.float64) + 1e-12
    centres = points[[rng.choice(len(points), p=weights / weights.sum())]]
    while len(centres) < count:
        chances = weights * np.maximum(1 - (points @ centres.T).max(axis=1), 1e-6)
        centres = np.vstack((centres, points[rng.choice(len(points), p=chances / chances.sum())]))
    for _ in range(CLUSTERING_ROUNDS):
        is_member = np.argmax(points @ centres.T, axis=1) == np.arange(count)[:, None]
        members = np.where(is_member, weights, 0) + 1e-9 * weights  # so that no cluster is empty
        centres = unit_rows(members @ points)
    return unit_rows(members @ shapes).astype(np.float32)


def fit_to_labels(frames: np.ndarray, allowed: np.ndarray, spectra: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Refine spectra by Kullback-Leibler NMF, in which a template may sound only in the frames where `allowed` says so.

    `spectra` is the start, and counts as `trust` frames' worth of evidence: a rare label keeps its shape.
    """
    totals = frames.sum(axis=1, keepdims=True) + TINY
    frames = frames / np.sqrt(totals * np.mean(totals))  # halves the sway of loud passages
    prior = spectra / (spectra.sum(axis=1, keepdims=True) + TINY)
    spectra = prior.copy()
    activations = allowed.astype(np.float32)
    for step in range(FITTING_UPDATES):
        activations *= (frames / (activations @ spectra + TINY)) @ spectra.T
        activations[activations < 1e-12] = 0  # denormals are slow
        if step >= SETTLING_UPDATES:
            spectra = spectra * (activations.T @ (frames / (activations @ spectra + TINY))) + trust[:, None] * prior
            spectra = (spectra / (spectra.sum(axis=1, keepdims=True) + TINY)).astype(np.float32)
    return unit_rows(spectra)
