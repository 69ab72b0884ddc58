"""END and SPND: minimise ½‖v - Wh‖² + λ1·sum(h) + ½·λ2·‖h‖² (eq. 11) by the update of eq. 14. END has λ1 = 0."""

import numpy as np

from livedetect.compiled import kernel

WAKING_SHARE = np.float32(1e-2)  # of the activation that a template would have if it were alone
SMALLEST_SHARE = np.float32(1e-9)  # far above the slow denormals
SILENCE = np.float32(1e-9)


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _decompose(
    frames: np.ndarray,
    w: np.ndarray,
    gram: np.ndarray,
    inverse_lengths: np.ndarray,
    work: np.ndarray,
    active: np.ndarray,
    penalty: float,
    updates: int,
    tolerance: float,
    out: np.ndarray,
) -> int:
    h, above, below = work[0], work[1], work[2]
    done = 0
    for t in range(len(frames)):
        # Where Wᵀv - λ1 is not positive the optimum is 0, and the problem reduces to the others (section 4.3).
        count = 0
        for k in range(len(w)):
            above[k] = _dot(w[k], frames[t]) - np.float32(penalty) * inverse_lengths[k]
            if above[k] > SILENCE:
                h[k] = max(h[k], WAKING_SHARE * above[k] / gram[k, k])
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
            done += 1
            if change < tolerance * total:
                break
        for k in range(len(w)):
            out[t, k] = h[k] * inverse_lengths[k]
    return done


class QuadraticDecomposer:
    """Works on templates of unit length, with λ1 and λ2 scaled to match, so that float32 stays in range."""

    def __init__(self, templates: np.ndarray, sparsity: float = 0, ridge: float = 0, tolerance: float = 0) -> None:
        count = len(templates)
        self.updates_done = 0
        self._sparsity, self._ridge, self._tolerance = float(sparsity), float(ridge), float(tolerance)
        self._w = np.zeros(templates.shape, np.float32)
        self._gram = np.zeros((count, count), np.float32)
        self._inverse_lengths = np.zeros(count, np.float32)
        self._work = np.zeros((3, count), np.float32)
        self._active = np.zeros(count, np.int64)
        for index, template in enumerate(templates):
            self.replace_template(index, template)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        length = float(np.linalg.norm(template))
        inverse = 1 / length if length > 1e-12 else 0.0
        self._inverse_lengths[index] = inverse
        self._w[index] = template * inverse
        self._gram[index] = self._gram[:, index] = self._w @ self._w[index]
        self._gram[index, index] += self._ridge * inverse**2

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        out = np.empty((len(frames), len(self._w)), np.float32)
        state = self._w, self._gram, self._inverse_lengths, self._work, self._active
        self.updates_done += _decompose(frames, *state, self._sparsity, updates, self._tolerance, out)
        return out
