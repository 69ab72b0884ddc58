"""BND: decomposition under the β-divergence (eq. 23-26), with an optional sparsity penalty.

The cost is D_β(v | Wh) + λ·sum(h), taken with the frame and each template scaled to unit length. That keeps float32
in range for any β, and makes λ independent of the level. λ joins the update's denominator: the penalty is bounded by
the same function of h as the divergence's rising part, so the cost still cannot rise.
"""

from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel

BLOCK = 4  # templates a pass: each load of the frame's weights then serves four of them
LANES = 16  # rows are padded to this, so that no vector loop has a tail
SILENCE = np.float32(1e-9)
SMALLEST_BAND = np.float32(1e-5)  # section 5.3 needs v > 0
SMALLEST_WEIGHT = 1e-7  # keeps Wh > 0
SMALLEST_MODEL = np.float32(1e-12)  # even when every template rests
SMALLEST_ACTIVATION = np.float32(1e-8)  # far above the slow denormals
OVER_RELAXED = 1.5
# Below β = 1, overshooting is so cheap that a very clean template would swell a hundredfold to cover faint hiss.
LARGEST_REPORTED = np.float32(2)
WAKING_LEVEL = np.float32(2e-3)  # from any lower, a template at rest would need too many updates to wake


class Rule(NamedTuple):
    beta: float
    exponent: float
    penalty: float
    tolerance: float
    rest_level: float


def step_exponent(beta: float) -> float:
    """p(β) of eq. 23, but with the unit step that section 5.2 allows for 0 ≤ β < 1."""
    if beta < 0:
        return 1 / (2 - beta)
    return 1.0 if beta <= 2 else 1 / (beta - 1)


@kernel
def _add_block(w: np.ndarray, h: np.ndarray, awake: np.ndarray, first: int, model: np.ndarray) -> None:
    k0, k1, k2, k3 = awake[first], awake[first + 1], awake[first + 2], awake[first + 3]
    h0, h1, h2, h3 = h[k0], h[k1], h[k2], h[k3]
    for i in range(len(model)):
        model[i] += h0 * w[k0, i] + h1 * w[k1, i] + h2 * w[k2, i] + h3 * w[k3, i]


@kernel
def _weigh(v: np.ndarray, model: np.ndarray, beta: float, above: np.ndarray, below: np.ndarray) -> None:
    """above = v·model^(β-2) and below = model^(β-1)."""
    one = np.float32(1)
    if beta == 0.5:
        for i in range(len(v)):
            below[i] = one / np.sqrt(model[i])
    elif beta == 1:
        for i in range(len(v)):
            below[i] = one
    elif beta == 2:
        for i in range(len(v)):
            below[i] = model[i]
    elif beta == 0:
        for i in range(len(v)):
            below[i] = one / model[i]
    else:
        for i in range(len(v)):
            below[i] = min(max(model[i] ** np.float32(beta - 1), np.float32(1e-25)), np.float32(1e25))
    for i in range(len(v)):
        above[i] = below[i] * (v[i] / model[i])


@kernel
def _update(w: np.ndarray, h: np.ndarray, awake: np.ndarray, count: int, work: np.ndarray, rule: Rule) -> float:
    """Eq. 25. Rebuilds the model while each block is still in the cache, and returns h's relative change."""
    model, above, below, ratios = work[1], work[2], work[3], work[4]
    model[:] = SMALLEST_MODEL
    change, total, extra = np.float32(0), np.float32(1e-20), np.float32(rule.penalty + 1e-30)
    for first in range(0, count, BLOCK):
        k0, k1, k2, k3 = awake[first], awake[first + 1], awake[first + 2], awake[first + 3]
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = np.float32(0)
        if rule.beta == 1:  # the denominators are constant, and are kept in the last, spare column
            for i in range(len(model)):
                a = above[i]
                a0 += w[k0, i] * a
                a1 += w[k1, i] * a
                a2 += w[k2, i] * a
                a3 += w[k3, i] * a
            b0, b1, b2, b3 = w[k0, -1], w[k1, -1], w[k2, -1], w[k3, -1]
        for i in range(0 if rule.beta == 1 else len(model)):
            a, b = above[i], below[i]
            a0 += w[k0, i] * a
            b0 += w[k0, i] * b
            a1 += w[k1, i] * a
            b1 += w[k1, i] * b
            a2 += w[k2, i] * a
            b2 += w[k2, i] * b
            a3 += w[k3, i] * a
            b3 += w[k3, i] * b
        ratios[0], ratios[1] = a0 / (b0 + extra), a1 / (b1 + extra)
        ratios[2], ratios[3] = a2 / (b2 + extra), a3 / (b3 + extra)
        for j in range(min(BLOCK, count - first)):
            k = awake[first + j]
            ratio = ratios[j]
            if rule.exponent == OVER_RELAXED:
                ratio *= np.sqrt(min(ratio, np.float32(2)))
            elif rule.exponent != 1:
                ratio **= np.float32(rule.exponent)
            updated = max(h[k] * ratio, SMALLEST_ACTIVATION)
            if updated < rule.rest_level and ratio < 1:
                updated = np.float32(0)
            change += abs(updated - h[k])
            total += updated
            h[k] = updated
        _add_block(w, h, awake, first, model)
    return float(change / total)


@kernel
def _keep_awake(h: np.ndarray, awake: np.ndarray, count: int) -> int:
    """Closes the ranks, and fills the last block with the spare template, which is null."""
    kept = 0
    for j in range(count):
        awake[kept] = awake[j]
        kept += h[awake[j]] > 0
    awake[kept : kept + BLOCK] = len(h) - 1
    return kept


@kernel
def _decompose(frames: np.ndarray, state: tuple, updates: int, out: np.ndarray) -> None:
    bands, w, inverse_lengths, h, awake, work, parameters, done = state
    rule = Rule(*parameters)
    v, model = work[0], work[1]
    for t in range(len(frames)):
        energy = np.float32(0)
        for i in range(len(bands)):
            v[i] = frames[t, bands[i]]
            energy += v[i] * v[i]
        length = np.sqrt(energy)
        if length < SILENCE:
            for k in range(out.shape[1]):
                out[t, k] = 0
            continue
        for i in range(len(bands)):
            v[i] = max(v[i] / length, SMALLEST_BAND)
        for k in range(out.shape[1]):
            h[k], awake[k] = max(h[k], WAKING_LEVEL), k
        count = _keep_awake(h, awake, out.shape[1])
        model[:] = SMALLEST_MODEL
        for first in range(0, count, BLOCK):
            _add_block(w, h, awake, first, model)
        for _ in range(updates):
            _weigh(v, model, rule.beta, work[2], work[3])
            done[0] += 1
            if _update(w, h, awake, count, work, rule) < rule.tolerance:
                break
            count = _keep_awake(h, awake, count)
        for k in range(out.shape[1]):
            out[t, k] = min(h[k], LARGEST_REPORTED) * length * inverse_lengths[k]


@kernel
def decompose(frames: np.ndarray, state: tuple, updates: int) -> np.ndarray:
    out = np.empty((len(frames), len(state[2])), np.float32)
    _decompose(frames, state, updates, out)
    return out


class BetaDecomposer:
    """As in section 5.3, bands that no template covers are left out, and a null template's activation is 0.
    No template is reported as more than twice as loud as the whole frame.

    A template that falls below `rest_level` (a share of the frame's length) is left out of the frame's remaining
    updates, which saves most of the work. `over_relax` takes steps half as long again. With neither, the
    updates are exactly the paper's, and only then is the cost certain never to rise.
    """

    def __init__(
        self,
        templates: np.ndarray,
        beta: float,
        sparsity: float = 0,
        tolerance: float = 0,
        rest_level: float = 0,
        over_relax: bool = False,
    ) -> None:
        exponent = OVER_RELAXED if over_relax and 0 <= beta <= 2 else step_exponent(beta)
        self._rule = Rule(float(beta), exponent, float(sparsity), float(tolerance), float(rest_level))
        self._bands = np.flatnonzero(templates.any(axis=0)).astype(np.uint32)
        columns = (len(self._bands) // LANES + 1) * LANES
        self._w = _aligned_zeros(len(templates) + 1, columns)
        self._inverse_lengths = np.zeros(len(templates), np.float32)
        self._store(slice(len(templates)), templates)
        h, awake = np.zeros(len(self._w), np.float32), np.zeros(len(templates) + BLOCK, np.uint32)
        self._done = np.zeros(1, np.int64)
        self.state = (
            self._bands,
            self._w,
            self._inverse_lengths,
            h,
            awake,
            _aligned_zeros(5, columns),
            tuple(self._rule),
            self._done,
        )

    @property
    def updates_done(self) -> int:
        return self._done.item()

    def _store(self, rows: slice, templates: np.ndarray) -> None:
        used = templates[:, self._bands].astype(np.float64)
        lengths = np.sqrt(np.square(used).sum(axis=1, keepdims=True))
        inverses = (lengths > 1e-20) / np.maximum(lengths, 1e-20)
        self._inverse_lengths[rows] = inverses[:, 0]
        self._w[rows, : len(self._bands)] = np.maximum(used * inverses, SMALLEST_WEIGHT) * (inverses > 0)
        if self._rule.beta == 1:
            self._w[rows, -1] = self._w[rows, :-1].sum(axis=1)

    def replace_template(self, index: int, template: np.ndarray) -> None:
        self._store(slice(index, index + 1), template[None])

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        return decompose(frames, self.state, updates)


def _aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """No vector load then straddles two cache lines."""
    spare = np.zeros(rows * columns + LANES, np.float32)
    start = -spare.ctypes.data % (4 * LANES) // 4
    return spare[start : start + rows * columns].reshape(rows, columns)
