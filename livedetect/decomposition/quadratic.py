"""END and SPND: minimise ½‖v - Wh‖² + λ1·sum(h) + ½·λ2·‖h‖² (eq. 11) by the update of eq. 14. END has λ1 = 0."""

from typing import NamedTuple, Self

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.decomposition.model import Bands, Decomposer, counter
from livedetect.decomposition.templates import Templates

START_SHARE = np.float32(1e-2)  # of the activation that a template would have if it were alone
SMALLEST_SHARE = np.float32(1e-9)  # far above the slow denormals
SILENCE = np.float32(1e-9)


class QuadraticState(NamedTuple):
    w: np.ndarray
    gram: np.ndarray
    inverse_lengths: np.ndarray
    penalty: float
    tolerance: float
    h: np.ndarray
    above: np.ndarray
    below: np.ndarray
    active: np.ndarray
    done: np.ndarray


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def decompose_quadratic(frames: np.ndarray, state: QuadraticState, updates: int) -> np.ndarray:
    w, gram, inverse_lengths, penalty, tolerance, h, above, below, active, _ = state
    out = np.empty((len(frames), len(w)), np.float32)
    for t in range(len(frames)):
        # Where Wᵀv - λ1 is not positive the optimum is 0, and the problem reduces to the others (section 4.3).
        count = 0
        for k in range(len(w)):
            above[k] = _dot(w[k], frames[t]) - np.float32(penalty) * inverse_lengths[k]
            if above[k] > SILENCE:
                h[k] = max(h[k], START_SHARE * above[k] / gram[k, k])
                active[count] = k
                count += 1
            else:
                h[k] = 0
        for _ in range(updates if count else 0):
            for k in active[:count]:
                below[k] = _dot(gram[k], h)
            change = total = np.float32(0)
            for k in active[:count]:
                updated = max(h[k] * (above[k] / below[k]), SMALLEST_SHARE * above[k] / gram[k, k])
                change += abs(updated - h[k])
                total += updated
                h[k] = updated
            state.done[0] += 1
            if change < tolerance * total:
                break
        for k in range(len(w)):
            out[t, k] = h[k] * inverse_lengths[k]
    return out


class QuadraticDecomposer(Decomposer):
    """Works on templates of unit length, with λ1 and λ2 scaled to match, so that float32 stays in range."""

    State = QuadraticState
    kernel = decompose_quadratic
    decomposes_rises = True

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        scale = bands.scale**2  # the paper's λ1 and λ2 apply to plain FFT magnitudes of samples in -1..1
        return cls(templates.spectra, settings.sparsity * scale, settings.ridge * scale, settings.tolerance)

    def __init__(self, templates: np.ndarray, sparsity: float = 0, ridge: float = 0, tolerance: float = 0) -> None:
        count = len(templates)
        self._ridge = float(ridge)
        self.state = QuadraticState(
            w=np.zeros(templates.shape, np.float32),
            gram=np.zeros((count, count), np.float32),
            inverse_lengths=np.zeros(count, np.float32),
            penalty=float(sparsity),
            tolerance=float(tolerance),
            h=np.zeros(count, np.float32),
            above=np.zeros(count, np.float32),
            below=np.zeros(count, np.float32),
            active=np.zeros(count, np.int64),
            done=counter(),
        )
        for index, template in enumerate(templates):
            self.replace_template(index, template)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        w, gram = self.state.w, self.state.gram
        length = float(np.linalg.norm(template))
        inverse = 1 / length if length > 1e-12 else 0.0
        self.state.inverse_lengths[index] = inverse
        w[index] = template * inverse
        gram[index] = gram[:, index] = w @ w[index]
        gram[index, index] += self._ridge * inverse**2
