"""BND: decomposition under the β-divergence (eq. 23-26), with an optional sparsity penalty.

The cost is D_β(v | Wh) + λ·sum(h), taken with the frame and each template scaled to unit length. That keeps float32
in range for any β, and makes λ independent of the level. λ joins the update's denominator: the penalty is bounded by
the same function of h as the divergence's rising part, so the cost still cannot rise.
"""

import numpy as np

from livedetect.compiled import kernel

BLOCK = 4  # templates a pass: each load of the frame's weights then serves four of them
LANES = 16  # rows are padded to this, so that no vector loop has a tail
SILENCE = np.float32(1e-9)
SMALLEST_BAND = np.float32(1e-5)  # section 5.3 needs v > 0
SMALLEST_WEIGHT = 1e-7  # keeps Wh > 0
SMALLEST_ACTIVATION = np.float32(1e-8)  # far above the slow denormals
WAKING_LEVEL = np.float32(2e-3)  # from any lower, a template at rest would need too many updates to wake


def step_exponent(beta: float) -> float:
    """p(β) of eq. 23, but with the unit step that section 5.2 allows for 0 ≤ β < 1."""
    if beta < 0:
        return 1 / (2 - beta)
    return 1.0 if beta <= 2 else 1 / (beta - 1)


@kernel
def _add_block(w: np.ndarray, h: np.ndarray, k: int, model: np.ndarray) -> None:
    h0, h1, h2, h3 = h[k], h[k + 1], h[k + 2], h[k + 3]
    for i in range(len(model)):
        model[i] += h0 * w[k, i] + h1 * w[k + 1, i] + h2 * w[k + 2, i] + h3 * w[k + 3, i]


@kernel
def _weigh(v: np.ndarray, model: np.ndarray, bands: int, beta: float, above: np.ndarray, below: np.ndarray) -> None:
    """above = v·model^(β-2) and below = model^(β-1)."""
    one = np.float32(1)
    if beta == 0.5:
        for i in range(bands):
            below[i] = one / np.sqrt(model[i])
    elif beta == 1:
        for i in range(bands):
            below[i] = one
    elif beta == 2:
        for i in range(bands):
            below[i] = model[i]
    elif beta == 0:
        for i in range(bands):
            below[i] = one / model[i]
    else:
        for i in range(bands):
            below[i] = min(max(model[i] ** np.float32(beta - 1), np.float32(1e-25)), np.float32(1e25))
    for i in range(bands):
        above[i] = below[i] * (v[i] / model[i])


@kernel
def _update(w: np.ndarray, h: np.ndarray, count: int, work: np.ndarray, penalty: float, exponent: float) -> float:
    """Eq. 25. Rebuilds the model while each block is still in the cache, and returns h's relative change."""
    model, above, below, ratios = work[1], work[2], work[3], work[4]
    model[:] = 0
    change = total = np.float32(0)
    for k in range(0, len(w), BLOCK):
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = np.float32(0)
        for i in range(len(model)):
            a, b = above[i], below[i]
            a0 += w[k, i] * a
            b0 += w[k, i] * b
            a1 += w[k + 1, i] * a
            b1 += w[k + 1, i] * b
            a2 += w[k + 2, i] * a
            b2 += w[k + 2, i] * b
            a3 += w[k + 3, i] * a
            b3 += w[k + 3, i] * b
        extra = np.float32(penalty + 1e-30)
        ratios[0], ratios[1] = a0 / (b0 + extra), a1 / (b1 + extra)
        ratios[2], ratios[3] = a2 / (b2 + extra), a3 / (b3 + extra)
        for j in range(k, min(k + BLOCK, count)):
            ratio = ratios[j - k] if exponent == 1 else ratios[j - k] ** np.float32(exponent)
            updated = max(h[j] * ratio, SMALLEST_ACTIVATION)
            change += abs(updated - h[j])
            total += updated
            h[j] = updated
        _add_block(w, h, k, model)
    return change / total


@kernel
def _decompose(
    frames: np.ndarray,
    bands: np.ndarray,
    w: np.ndarray,
    inverse_lengths: np.ndarray,
    h: np.ndarray,
    work: np.ndarray,
    beta: float,
    exponent: float,
    penalty: float,
    updates: int,
    tolerance: float,
    out: np.ndarray,
) -> int:
    v, model = work[0], work[1]
    count = out.shape[1]
    done = 0
    for t in range(len(frames)):
        energy = np.float32(0)
        for i in range(len(bands)):
            v[i] = frames[t, bands[i]]
            energy += v[i] * v[i]
        length = np.sqrt(energy)
        if length < SILENCE:
            out[t] = 0
            continue
        for i in range(len(bands)):
            v[i] = max(v[i] / length, SMALLEST_BAND)
        for k in range(count):
            h[k] = max(h[k], WAKING_LEVEL)
        model[:] = 0
        for k in range(0, len(w), BLOCK):
            _add_block(w, h, k, model)
        for _ in range(updates):
            _weigh(v, model, len(bands), beta, work[2], work[3])
            done += 1
            if _update(w, h, count, work, penalty, exponent) < tolerance:
                break
        for k in range(count):
            out[t, k] = h[k] * length * inverse_lengths[k]
    return done


class BetaDecomposer:
    """As in section 5.3, bands that no template covers are left out, and a null template's activation is 0."""

    def __init__(self, templates: np.ndarray, beta: float, sparsity: float = 0, tolerance: float = 0) -> None:
        self.updates_done = 0
        self._parameters = float(beta), step_exponent(beta), float(sparsity)
        self._tolerance = float(tolerance)
        self._bands = np.flatnonzero(templates.any(axis=0))
        rows, columns = -(-len(templates) // BLOCK) * BLOCK, (len(self._bands) // LANES + 1) * LANES
        self._w = np.zeros((rows, columns), np.float32)
        self._h = np.zeros(rows, np.float32)
        self._work = np.zeros((5, columns), np.float32)
        self._inverse_lengths = np.zeros(len(templates), np.float32)
        for index, template in enumerate(templates):
            self.replace_template(index, template)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        used = template[self._bands].astype(np.float64)
        length = np.sqrt(np.sum(used**2))
        null = length < 1e-20
        self._inverse_lengths[index] = 0 if null else 1 / length
        self._w[index, : len(used)] = 0 if null else np.maximum(used / length, SMALLEST_WEIGHT)

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        out = np.empty((len(frames), len(self._inverse_lengths)), np.float32)
        state = self._bands, self._w, self._inverse_lengths, self._h, self._work
        self.updates_done += _decompose(frames, *state, *self._parameters, updates, self._tolerance, out)
        return out
