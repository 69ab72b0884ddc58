"""BND: decomposition under the β-divergence (eq. 23-26), with an optional sparsity penalty.

The cost is D_β(v | Wh) + λ·sum(h), taken with the frame and each template scaled to unit length. That keeps float32
in range for any β, and makes λ independent of the level. λ joins the update's denominator: the penalty is bounded by
the same function of h as the divergence's rising part, so the cost still cannot rise.
"""

from typing import NamedTuple, Self

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.vectors import LANES, aligned_zeros, filled, load, store, total
from livedetect.core.settings import Settings
from livedetect.decomposition.model import Bands, Decomposer, counter
from livedetect.decomposition.templates import Templates

BLOCK = 4  # templates a pass: each load of the frame's weights then serves four of them
SILENCE = np.float32(1e-9)
SMALLEST_BAND = np.float32(1e-5)  # section 5.3 needs v > 0
SMALLEST_WEIGHT = 1e-7  # keeps Wh > 0
SMALLEST_MODEL = np.float32(1e-12)  # even when every template is left out
SMALLEST_ACTIVATION = np.float32(1e-8)  # far above the slow denormals
OVER_RELAXED = 1.5
START_LEVEL = np.float32(2e-3)  # from any lower, a template that was left out would need too many updates to return


class UpdateRule(NamedTuple):
    beta: float
    exponent: float
    penalty: float
    tolerance: float
    rest_level: float
    ceiling: np.float32


class Workspace(NamedTuple):
    frame: np.ndarray  # v
    model: np.ndarray  # Wh
    above: np.ndarray
    below: np.ndarray
    ratios: np.ndarray  # of one block


class BetaState(NamedTuple):
    bands: np.ndarray  # those that some template covers
    w: np.ndarray  # ends with a null row; rows are padded to whole vectors
    inverse_lengths: np.ndarray
    h: np.ndarray
    active: np.ndarray  # the templates that are still updated in this frame
    work: Workspace
    rule: UpdateRule
    done: np.ndarray


def step_exponent(beta: float) -> float:
    """Give p(β) of eq. 23, but with the unit step that section 5.2 allows for 0 ≤ β < 1."""
    if beta < 0:
        return 1 / (2 - beta)
    return 1.0 if beta <= 2 else 1 / (beta - 1)


@inlined_kernel
def _add_block(w: np.ndarray, h: np.ndarray, active: np.ndarray, first: int, model: np.ndarray) -> None:
    """Add four active templates to the model, from `active[first]` on."""
    width = len(model)
    k0, k1, k2, k3 = active[first], active[first + 1], active[first + 2], active[first + 3]
    h0, h1, h2, h3 = filled(h[k0]), filled(h[k1]), filled(h[k2]), filled(h[k3])
    for i in range(0, width, LANES):
        sums = load(model, i) + h0 * load(w, k0 * width + i) + h1 * load(w, k1 * width + i)
        store(model, i, sums + h2 * load(w, k2 * width + i) + h3 * load(w, k3 * width + i))


@kernel
def _weigh(v: np.ndarray, model: np.ndarray, beta: float, above: np.ndarray, below: np.ndarray) -> None:
    """Write above = v·model^(β-2) and below = model^(β-1)."""
    one = np.float32(1)
    if beta == 0.5:
        for i in range(len(v)):
            root = one / np.sqrt(model[i])
            above[i], below[i] = v[i] * root * root * root, root
        return
    if beta == 1:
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
def _update(w: np.ndarray, h: np.ndarray, active: np.ndarray, count: int, work: Workspace, rule: UpdateRule) -> float:
    """Apply eq. 25, and return h's relative change. The model is rebuilt while each block is still in the cache."""
    model, above, below, ratios = work.model, work.above, work.below, work.ratios
    width = len(model)
    for i in range(width):
        model[i] = SMALLEST_MODEL
    change = np.float32(0)
    size = np.float32(1e-20)
    extra = np.float32(rule.penalty + 1e-30)
    for first in range(0, count, BLOCK):
        k0, k1, k2, k3 = active[first], active[first + 1], active[first + 2], active[first + 3]
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = filled(0)
        for i in range(0, width, LANES):
            a, b = load(above, i), load(below, i)
            w0, w1 = load(w, k0 * width + i), load(w, k1 * width + i)
            w2, w3 = load(w, k2 * width + i), load(w, k3 * width + i)
            a0, a1, a2, a3 = a0 + w0 * a, a1 + w1 * a, a2 + w2 * a, a3 + w3 * a
            b0, b1, b2, b3 = b0 + w0 * b, b1 + w1 * b, b2 + w2 * b, b3 + w3 * b
        ratios[0], ratios[1] = total(a0) / (total(b0) + extra), total(a1) / (total(b1) + extra)
        ratios[2], ratios[3] = total(a2) / (total(b2) + extra), total(a3) / (total(b3) + extra)
        if first:  # one block behind, so that it does not wait for these sums
            _add_block(w, h, active, first - BLOCK, model)
        for j in range(min(BLOCK, count - first)):
            k = active[first + j]
            ratio = ratios[j]
            if rule.exponent == OVER_RELAXED:
                ratio *= np.sqrt(min(ratio, np.float32(2)))
            elif rule.exponent != 1:
                ratio **= np.float32(rule.exponent)
            updated = max(h[k] * ratio, SMALLEST_ACTIVATION)
            updated *= np.float32((updated >= np.float32(rule.rest_level)) | (ratio >= 1))  # no branch to mispredict
            change += abs(updated - h[k])
            size += updated
            h[k] = updated
    if count:
        _add_block(w, h, active, (count - 1) // BLOCK * BLOCK, model)
    return float(change / size)


@kernel
def _keep_active(h: np.ndarray, active: np.ndarray, count: int) -> int:
    """Drop the templates that fell to 0, and count the rest. The spare one, which is null, fills the last block."""
    kept = 0
    for j in range(count):
        active[kept] = active[j]
        kept += h[active[j]] > 0  # no branch to mispredict
    active[kept : kept + BLOCK] = len(h) - 1
    return kept


@kernel
def decompose_beta(frames: np.ndarray, state: BetaState, updates: int) -> np.ndarray:
    out = np.empty((len(frames), len(state.inverse_lengths)), np.float32)
    bands, w, inverse_lengths, h, active = state.bands, state.w, state.inverse_lengths, state.h, state.active
    rule, work, v, model = state.rule, state.work, state.work.frame, state.work.model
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
            h[k] = max(h[k], START_LEVEL)
            active[k] = k
        count = _keep_active(h, active, out.shape[1])
        model[:] = SMALLEST_MODEL
        for first in range(0, count, BLOCK):
            _add_block(w, h, active, first, model)
        for _ in range(updates):
            _weigh(v, model, rule.beta, work.above, work.below)
            state.done[0] += 1
            if _update(w, h, active, count, work, rule) < rule.tolerance:
                break
            count = _keep_active(h, active, count)
        for k in range(out.shape[1]):
            out[t, k] = min(h[k], rule.ceiling) * length * inverse_lengths[k]
    return out


class BetaDecomposer(Decomposer):
    """As in section 5.3, bands that no template covers are left out, and a null template's activation is 0.

    Below β = 1, overshooting is so cheap that a very clean template swells a hundredfold to cover faint hiss. With a
    `ceiling`, none is reported as more than so many times as loud as the whole frame.

    A template that falls below `rest_level` (a share of the frame's length) is left out of the frame's remaining
    updates, which saves most of the work. `over_relax` takes steps half as long again. With neither, the
    updates are exactly the paper's, and only then is the cost certain never to rise.
    """

    State = BetaState
    kernel = decompose_beta
    decomposes_rises = True

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        return cls(
            templates.spectra,
            settings.beta,
            settings.sparsity,
            settings.tolerance,
            settings.rest_level,
            settings.over_relax,
            settings.ceiling,
        )

    def __init__(
        self,
        templates: np.ndarray,
        beta: float,
        sparsity: float = 0,
        tolerance: float = 0,
        rest_level: float = 0,
        over_relax: bool = False,
        ceiling: float = 0,
    ) -> None:
        exponent = OVER_RELAXED if over_relax and 0 <= beta <= 2 else step_exponent(beta)
        most = np.float32(ceiling if ceiling else 1e30)
        self._rule = UpdateRule(float(beta), exponent, float(sparsity), float(tolerance), float(rest_level), most)
        self._bands = np.flatnonzero(templates.any(axis=0)).astype(np.uint32)
        columns = max(1, -(-len(self._bands) // LANES)) * LANES
        self._w = aligned_zeros(len(templates) + 1, columns)
        self._inverse_lengths = np.zeros(len(templates), np.float32)
        self._store(slice(len(templates)), templates)
        h = np.zeros(len(self._w), np.float32)
        active = np.zeros(len(templates) + BLOCK, np.uint32)
        work = Workspace(*aligned_zeros(len(Workspace._fields), columns))
        self.state = BetaState(self._bands, self._w, self._inverse_lengths, h, active, work, self._rule, counter())

    def _store(self, rows: slice, templates: np.ndarray) -> None:
        used = templates[:, self._bands].astype(np.float64)
        lengths = np.sqrt(np.square(used).sum(axis=1, keepdims=True))
        is_null = lengths <= 1e-20
        inverses = np.where(is_null, 0, 1 / np.maximum(lengths, 1e-20))
        self._inverse_lengths[rows] = inverses[:, 0]
        self._w[rows, : len(self._bands)] = np.where(is_null, 0, np.maximum(used * inverses, SMALLEST_WEIGHT))

    def replace_template(self, index: int, template: np.ndarray) -> None:
        self._store(slice(index, index + 1), template[None])
