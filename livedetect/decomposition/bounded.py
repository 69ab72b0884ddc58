"""SCND: minimise ‖v - Wh‖² while the Hoyer sparsity of h (eq. 8) stays above a bound.

The paper solves a sequence of cone programs, which it found too slow for real time. This takes projected gradient
steps on the same problem: the cost falls with each, and the bound holds after each, wherever they are stopped.
"""

import numpy as np

from livedetect.compiled import kernel

SILENCE = 1e-18
MARGIN = 1e-5  # so that the bound survives rounding to float32


@kernel
def _ratio_above(x: np.ndarray, cut: float) -> float:
    """‖u‖₁ / ‖u‖₂ of u = max(x - cut, 0)."""
    total = squares = 0.0
    for value in x:
        part = max(value - cut, 0.0)
        total += part
        squares += part * part
    return total / np.sqrt(squares + 1e-300)


@kernel
def project(x: np.ndarray, most_ratio: float) -> None:
    """Onto the cone h ≥ 0, ‖h‖₁ ≤ most_ratio·‖h‖₂. The nearest point is x less a constant, clipped and scaled."""
    cut, top = 0.0, np.argmax(x)
    if _ratio_above(x, 0.0) > most_ratio:
        low, cut = 0.0, x[top]
        for _ in range(24):
            middle = (low + cut) / 2
            low, cut = (middle, cut) if _ratio_above(x, middle) > most_ratio else (low, middle)
    peak, along, squares = max(x[top], 0.0), 0.0, 0.0
    for k in range(len(x)):
        part = max(x[k] - cut, 0.0)
        along += part * x[k]
        squares += part * part
        x[k] = part
    if squares > 0:
        for k in range(len(x)):
            x[k] *= along / squares
    else:  # the largest are tied, or the bound is 1
        x[top] = peak


@kernel
def _decompose(
    frames: np.ndarray,
    w: np.ndarray,
    gram: np.ndarray,
    work: np.ndarray,
    rule: tuple[float, float, float],
    updates: int,
    out: np.ndarray,
) -> int:
    h, target, moved = work[0], work[1], work[2]
    step, most_ratio, tolerance = rule
    done = 0
    for t in range(len(frames)):
        for k in range(len(w)):
            likeness = np.float32(0)
            for i in range(w.shape[1]):
                likeness += w[k, i] * frames[t, i]
            target[k] = likeness
        if target.max() < SILENCE:
            h[:] = 0
        for _ in range(updates if target.max() >= SILENCE else 0):
            for k in range(len(h)):
                moved[k] = h[k] + step * target[k]
            for j in range(len(h)):
                if h[j] > 0:
                    for k in range(len(h)):
                        moved[k] -= step * h[j] * gram[j, k]
            project(moved, most_ratio)
            change = 0.0
            for k in range(len(h)):
                change += abs(moved[k] - h[k])
                h[k] = moved[k]
            done += 1
            if change < tolerance * h.sum():
                break
        for k in range(len(h)):
            out[t, k] = h[k]
    return done


class BoundedDecomposer:
    def __init__(self, templates: np.ndarray, min_sparsity: float, tolerance: float = 0) -> None:
        self.updates_done = 0
        self._w, self._work = templates.copy(), np.zeros((3, len(templates)))
        root = np.sqrt(len(templates))
        self._most_ratio, self._tolerance = float(root - min(1, min_sparsity + MARGIN) * (root - 1)), float(tolerance)
        self._prepare()

    def _prepare(self) -> None:
        self._gram = self._w.astype(np.float64) @ self._w.T
        # A safe step is 1 over the largest eigenvalue. For a positive matrix, any positive vector bounds that.
        probe = np.ones(len(self._gram))
        for _ in range(8):
            probe = self._gram @ probe + 1e-100
            probe /= probe.max()
        self._step = 1 / float(np.max(self._gram @ probe / probe) + 1e-100)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        self._w[index] = template
        self._prepare()

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        out = np.empty((len(frames), len(self._w)), np.float32)
        rule = self._step, self._most_ratio, self._tolerance
        self.updates_done += _decompose(frames, self._w, self._gram, self._work, rule, updates, out)
        return out
