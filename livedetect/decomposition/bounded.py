"""SCND: minimise ‖v - Wh‖² while the Hoyer sparsity of h (eq. 8) stays above a bound.

The paper solves a sequence of cone programs, which it found too slow for real time. This takes projected gradient
steps on the same problem: the cost falls with each, and the bound holds after each, wherever they are stopped.
"""

from typing import NamedTuple, Self

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.decomposition.model import Bands, Decomposer, counter
from livedetect.decomposition.templates import Templates

SILENCE = 1e-18
BISECTIONS = 24
MARGIN = 1e-5  # so that the bound survives rounding to float32


class BoundedState(NamedTuple):
    w: np.ndarray
    gram: np.ndarray
    step: np.ndarray  # one number, which changes with the templates
    most_ratio: float
    tolerance: float
    h: np.ndarray
    target: np.ndarray  # Wᵀv
    moved: np.ndarray
    done: np.ndarray


@kernel
def _ratio_above(x: np.ndarray, cut: float) -> float:
    """Give ‖u‖₁ / ‖u‖₂ of u = max(x - cut, 0)."""
    total = squares = 0.0
    for value in x:
        part = max(value - cut, 0.0)
        total += part
        squares += part * part
    return total / np.sqrt(squares + 1e-300)


@kernel
def project(x: np.ndarray, most_ratio: float) -> None:
    """Project x onto the cone h ≥ 0, ‖h‖₁ ≤ most_ratio·‖h‖₂. That takes a constant off it, and clips and scales it."""
    top = np.argmax(x)
    cut = 0.0
    if _ratio_above(x, 0.0) > most_ratio:
        low, cut = 0.0, x[top]
        for _ in range(BISECTIONS):
            middle = (low + cut) / 2
            if _ratio_above(x, middle) > most_ratio:
                low = middle
            else:
                cut = middle
    peak = max(x[top], 0.0)
    along = squares = 0.0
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
def decompose_bounded(frames: np.ndarray, state: BoundedState, updates: int) -> np.ndarray:
    w, gram, h, target, moved = state.w, state.gram, state.h, state.target, state.moved
    step, most_ratio, tolerance = state.step[0], state.most_ratio, state.tolerance
    out = np.empty((len(frames), len(w)), np.float32)
    for t in range(len(frames)):
        for k in range(len(w)):
            likeness = np.float32(0)
            for i in range(w.shape[1]):
                likeness += w[k, i] * frames[t, i]
            target[k] = likeness
        if target.max() < SILENCE:
            h[:] = 0
            out[t] = 0
            continue
        for _ in range(updates):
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
            state.done[0] += 1
            if change < tolerance * h.sum():
                break
        for k in range(len(h)):
            out[t, k] = h[k]
    return out


class BoundedDecomposer(Decomposer):
    State = BoundedState
    kernel = decompose_bounded

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        return cls(templates.spectra, settings.min_sparsity, settings.tolerance)

    def __init__(self, templates: np.ndarray, min_sparsity: float, tolerance: float = 0) -> None:
        count = len(templates)
        root = np.sqrt(count)
        self.state = BoundedState(
            w=templates.copy(),
            gram=np.zeros((count, count)),
            step=np.zeros(1),
            most_ratio=float(root - min(1, min_sparsity + MARGIN) * (root - 1)),
            tolerance=float(tolerance),
            h=np.zeros(count),
            target=np.zeros(count),
            moved=np.zeros(count),
            done=counter(),
        )
        self._prepare()

    def _prepare(self) -> None:
        w, gram = self.state.w, self.state.gram
        gram[:] = w.astype(np.float64) @ w.T
        # A safe step is 1 over the largest eigenvalue. For a positive matrix, any positive vector bounds that.
        probe = np.ones(len(gram))
        for _ in range(8):
            probe = gram @ probe + 1e-100
            probe /= probe.max()
        self.state.step[0] = 1 / float(np.max(gram @ probe / probe) + 1e-100)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        self.state.w[index] = template
        self._prepare()
