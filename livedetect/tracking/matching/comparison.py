"""Compares a candidate's patch with the examples: one by one, and by decomposing it onto them."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.matching.onsets import AGES
from livedetect.tracking.matching.patches import (
    CLASS_FACTS,
    DEPTH,
    GROUPS,
    PER_GROUP,
    SHIFTS,
    SIZE,
    Examples,
    cut_background,
    cut_patch,
)
from livedetect.tracking.matching.rows import COARSE, RECENT, REFERENCE

MOST_RIVALS = 6  # classes that the network is asked about
MAPS, FACTS, CONTEXT = 8, 16 + CLASS_FACTS, 2 * SIZE // 2 + 3 * COARSE + 10
HIDDEN = 64  # units in the network's last layer but one
HISTORY = 36  # rows before the onset that are read
MEMORY_FRAMES = 400.0
_NEPERS = np.float32(math.log(10) / 20)
PAST = np.dtype(
    [(name, float) for name in ("frame", "count", "weight", "distance", "least", "gain", "top")], align=True
)
"""The candidates so far: the last one's frame, how many lately, how well they fitted, and how loud they were."""


class Comparison(NamedTuple):
    """The network's inputs for one candidate at one age, and room to work them out."""

    classes: np.ndarray  # (MOST_RIVALS,)
    maps: np.ndarray  # (MOST_RIVALS, GROUPS, MAPS * PER_GROUP)
    facts: np.ndarray  # (MOST_RIVALS, FACTS)
    context: np.ndarray
    levels: np.ndarray  # (MOST_RIVALS,): the dB that each is expected to reach
    hidden: np.ndarray  # (MOST_RIVALS, HIDDEN): what the network has made of each
    patch: np.ndarray  # relative to its peak
    background: np.ndarray
    weights: np.ndarray  # how much each band says of the new sound
    nearest: np.ndarray  # (classes,): the nearest row of `Examples.patches`,
    distances: np.ndarray  # its distance,
    gains: np.ndarray  # its gain,
    typical: np.ndarray  # and the mean distance of the class's examples


def new_comparison(classes: int) -> Comparison:
    def zeros(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.float32)

    return Comparison(
        classes=np.zeros(MOST_RIVALS, np.int64),
        maps=zeros(MOST_RIVALS, GROUPS, MAPS * PER_GROUP),
        facts=zeros(MOST_RIVALS, FACTS),
        context=zeros(CONTEXT),
        levels=zeros(MOST_RIVALS),
        hidden=zeros(MOST_RIVALS, HIDDEN),
        patch=zeros(SIZE),
        background=zeros(SIZE),
        weights=zeros(SIZE),
        nearest=np.zeros(classes, np.int64),
        distances=zeros(classes),
        gains=zeros(classes),
        typical=zeros(classes),
    )


def no_past(count: int = 1) -> np.ndarray:
    past = np.zeros(count, PAST)
    past["frame"], past["least"], past["gain"], past["top"] = -1e6, 12, -200, -200
    return past


@kernel
def _fit(patch: np.ndarray, background: np.ndarray, weights: np.ndarray, example: np.ndarray) -> tuple[float, float]:
    """The gain that fits an example over the background, and the RMS distance that is left, both in dB."""
    gain = squares = np.float32(0)
    for i in range(SIZE):
        gain += weights[i] * (patch[i] - example[i])
    for i in range(SIZE):
        error = patch[i] - max(example[i] + gain, background[i])
        squares += error * error
    return float(gain), np.sqrt(squares / np.float32(SIZE))


@kernel
def _find_nearest(rows: np.ndarray, onset: int, stage: int, examples: Examples, out: Comparison) -> float:
    """Returns the patch's peak."""
    patch, background, weights, patches = out.patch, out.background, out.weights, examples.patches[stage]
    cut_patch(rows, onset, examples.ages[stage], patch)
    cut_background(rows, onset, background)
    top, total = np.float32(-1000), np.float32(0)
    for i in range(SIZE):
        top = max(top, patch[i])
    for i in range(SIZE):
        patch[i] = max(patch[i] - top, -DEPTH)
        background[i] = min(max(background[i] - top, -DEPTH), patch[i])
        weights[i] = min(patch[i] - background[i], np.float32(12)) * (patch[i] + DEPTH) + np.float32(1e-3)
        total += weights[i]
    for i in range(SIZE):
        weights[i] /= total
    for c in range(len(out.nearest)):
        out.distances[c], out.typical[c] = 1000, 0
        for n in range(examples.bounds[c], examples.bounds[c + 1]):
            least = 1000.0
            for row in range(SHIFTS * n, SHIFTS * n + SHIFTS):
                gain, distance = _fit(patch, background, weights, patches[row])
                least = min(least, distance)
                if distance < out.distances[c]:
                    out.nearest[c], out.distances[c], out.gains[c] = row, distance, gain
            out.typical[c] += least / (examples.bounds[c + 1] - examples.bounds[c])
    return float(top)


@kernel
def remember(rows: np.ndarray, onset: int, frame: int, examples: Examples, work: Comparison, past: np.ndarray) -> None:
    """Adds the candidate in row `onset`, which is `frame` of the stream, to the past."""
    stage = 0
    while examples.ages[stage] < AGES:  # as much of it as has come before the next can
        stage += 1
    top, own, best = _find_nearest(rows, onset, stage, examples, work), past[0], 0
    for c in range(examples.labels):
        best = c if work.distances[c] < work.distances[best] else best
    passed = min(frame - own.frame, 1e5)
    kept, weight = math.exp(-passed / MEMORY_FRAMES), 10 ** (min(top - rows[onset + 3, REFERENCE] + 12, 0) / 20)
    own.frame, own.count, own.weight = frame, kept * own.count + 1, kept * own.weight + weight
    own.distance = kept * own.distance + weight * work.distances[best]
    own.least = min(own.least + passed / 300, work.distances[best] + 6 * (1 - weight), 12)
    own.gain = max(own.gain - passed / 100, top + work.gains[best] - examples.peaks[stage, work.nearest[best]])
    own.top = top


@kernel
def _decompose(v: np.ndarray, w: np.ndarray, h: np.ndarray, updates: int, model: np.ndarray) -> float:
    """With β = 0.5. Leaves the model, and returns the divergence."""
    above, below = np.empty(SIZE, np.float32), np.empty(SIZE, np.float32)
    for step in range(updates + 1):
        model[:] = 1e-3
        for k in range(len(h)):
            for i in range(SIZE):
                model[i] += h[k] * w[k, i]
        for i in range(SIZE):
            below[i] = np.float32(1) / np.sqrt(model[i])
            above[i] = below[i] * v[i] / model[i]
        for k in range(len(h) if step < updates else 0):
            a = b = np.float32(0)
            for i in range(SIZE):
                a += w[k, i] * above[i]
                b += w[k, i] * below[i]
            h[k] *= a / b * np.sqrt(min(a / b, np.float32(2)))
            h[k] = max(h[k], np.float32(1e-8)) if h[k] > 0 else 0
    cost = np.float32(0)
    for i in range(SIZE):
        cost += (np.sqrt(v[i]) - np.sqrt(model[i])) ** 2 * below[i]
    return float(cost / SIZE)


@kernel
def _linear(levels: np.ndarray, out: np.ndarray) -> None:
    for i in range(SIZE):
        x = levels[i] * _NEPERS / np.float32(64)  # the exponential by squaring, which is vectorised
        x = np.float32(1) + x * (np.float32(1) + x * (np.float32(0.5) + x / np.float32(6)))
        for _ in range(6):
            x *= x
        out[i] = x


@kernel
def _shortlist(v: np.ndarray, examples: Examples, stage: int, out: Comparison) -> int:
    """Half are the nearest classes, and the rest are those that explain most together with them."""
    count = len(out.nearest)
    shares, taken = np.full(count + 1, 0.1, np.float32), np.zeros(count, np.bool_)
    if count > MOST_RIVALS:
        w = np.empty((count + 1, SIZE), np.float32)
        for c in range(count):
            _linear(examples.patches[stage, out.nearest[c]], w[c])
        _linear(out.background, w[count])
        _decompose(v, w, shares, 12, np.empty(SIZE, np.float32))
    for slot in range(min(count, MOST_RIVALS)):
        best, most = 0, -1e9
        for c in range(count):
            merit = -out.distances[c] if slot < MOST_RIVALS // 2 else shares[c]
            if not taken[c] and merit > most:
                best, most = c, merit
        out.classes[slot], taken[best] = best, True
    return min(count, MOST_RIVALS)


@kernel
def _whitened(error: np.ndarray, whitening: np.ndarray, axes: np.ndarray) -> tuple[float, float]:
    """The error's length by how strokes usually vary, and by how these examples do too, as logarithms."""
    white, squares, along = np.empty(SIZE, np.float32), np.float32(0), np.float32(0)
    for j in range(SIZE):
        total = np.float32(0)
        for i in range(SIZE):
            total += whitening[j, i] * error[i]
        white[j] = total
        squares += total * total
    for j in range(len(axes)):
        total = np.float32(0)
        for i in range(SIZE):
            total += axes[j, i] * white[i]
        along += total * total
    return math.log(squares / SIZE + 0.03), math.log(max(float(squares - along), 0.0) / SIZE + 0.03)


@kernel
def _put(maps: np.ndarray, index: int, values: np.ndarray, scale: float, centre: float) -> None:
    for group in range(GROUPS):
        for j in range(PER_GROUP):
            value = values[group * PER_GROUP + j] * np.float32(scale) - np.float32(centre)
            maps[group, index * PER_GROUP + j] = min(max(value, np.float32(-3.9)), np.float32(3.9))


@kernel
def _error(out: Comparison, example: np.ndarray, gain: float, error: np.ndarray) -> None:
    for i in range(SIZE):
        error[i] = out.patch[i] - max(example[i] + np.float32(gain), out.background[i])


@kernel
def _model_error(v: np.ndarray, model: np.ndarray, error: np.ndarray) -> None:
    for i in range(SIZE):  # near to the ratio in dB, with no logarithm
        root = np.sqrt(np.sqrt(v[i] / model[i]))
        error[i] = (root - np.float32(1) / root) * (np.float32(2) / _NEPERS)


@kernel
def _describe(
    rows: np.ndarray, onset: int, age: int, top: float, frame: int, past: np.ndarray, out: Comparison
) -> None:
    context, own = out.context, past[0]
    for i in range(SIZE // 2):
        context[i] = (out.patch[2 * i] + out.patch[2 * i + 1]) / 30 + 1.7
        context[SIZE // 2 + i] = (out.background[2 * i] + out.background[2 * i + 1]) / 30 + 2.7
    for i in range(COARSE):
        levels = rows[onset - 2, RECENT + i], rows[onset - HISTORY, RECENT + i], rows[onset - 2, RECENT + COARSE + i]
        for j in range(3):
            context[SIZE + j * COARSE + i] = min(max(levels[j] - top, -60), 20) / 20 + 1.3
    facts = (
        math.log(age) - 1.7,
        min(rows[onset + age - 1, REFERENCE] - top, 50.0) / 15 - 1,
        math.log(min(frame - own.frame, 1000.0)) - 4,
        math.log(own.count * math.exp(max(own.frame - frame, -1e5) / MEMORY_FRAMES) + 0.3) - 1,
        math.log((own.distance + 0.3) / (own.weight + 0.05)) - 1.5,
        min(own.least + (frame - own.frame) / 300, 12.0) / 4 - 1.5,
        min(max(own.top - top, -30.0), 30.0) / 15,
        math.log(len(out.nearest)) - 1.3,
    )
    for i in range(len(facts)):
        context[SIZE + 3 * COARSE + i] = facts[i]


@kernel
def compare(
    rows: np.ndarray,
    onset: int,
    frame: int,
    stage: int,
    probability: float,
    following: int,
    examples: Examples,
    past: np.ndarray,
    out: Comparison,
) -> int:
    """Fills `out` for the candidate in row `onset`, and returns how many classes are in it.

    `frame` is its place in the stream, and the next candidate comes `following` frames after it.
    """
    top, patches = _find_nearest(rows, onset, stage, examples, out), examples.patches[stage]
    _describe(rows, onset, examples.ages[stage], top, frame, past, out)
    out.context[-2], out.context[-1] = 3 * probability - 2, max(0, examples.ages[stage] - following - 1) / 4
    v, model, error = np.empty(SIZE, np.float32), np.empty(SIZE, np.float32), np.empty(SIZE, np.float32)
    _linear(out.patch, v)
    count = _shortlist(v, examples, stage, out)
    w, h = np.empty((2 * count + 1, SIZE), np.float32), np.full(2 * count + 1, 0.5 / count, np.float32)
    for slot in range(count):
        _linear(patches[out.nearest[out.classes[slot]]], w[2 * slot])
        _linear(examples.means[stage, out.nearest[out.classes[slot]] // SHIFTS], w[2 * slot + 1])
    _linear(out.background, w[-1])
    h[-1] = 0.7
    cost = _decompose(v, w, h, 16, model)
    _model_error(v, model, error)
    for slot in range(count):
        _put(out.maps[slot], 0, error, 1 / 6, 0.0)
    for slot in range(count):
        c, maps, facts = out.classes[slot], out.maps[slot], out.facts[slot]
        rival, row, others = out.classes[min(int(slot == 0), count - 1)], out.nearest[c], h.copy()
        for k in range(len(h)):
            others[k] = 0 if k // 2 == slot else h[k] + 0.03
        cost_without = _decompose(v, w, others, 7, model)
        _model_error(v, model, error)
        _put(maps, 1, error, 1 / 6, 0.0)
        _put(maps, 2, out.patch, 1 / 15, -1.7)
        _put(maps, 3, examples.deviations[stage, c], 1 / 2.5, 1.2)
        for i in range(SIZE):
            error[i] = out.patch[i] - out.background[i]
        _put(maps, 4, error, 1 / 12, 1.0)
        _error(out, patches[out.nearest[rival]], out.gains[rival] - 100 * (rival == c), error)
        _put(maps, 5, error, 1 / 6, 0.0)
        _error(out, patches[row], out.gains[c], error)
        _put(maps, 6, error, 1 / 6, 0.0)
        facts[0], facts[1] = _whitened(error, examples.whitening, examples.axes[stage])
        gain, distance = _fit(out.patch, out.background, out.weights, examples.means[stage, row // SHIFTS])
        _error(out, examples.means[stage, row // SHIFTS], gain, error)
        _put(maps, 7, error, 1 / 6, 0.0)
        facts[2], facts[3] = _whitened(error, examples.whitening, examples.axes[stage])
        facts[4], facts[5] = 2 * math.log(out.distances[c] + 0.5) - 3, 2 * math.log(out.typical[c] + 0.5) - 3.5
        activation = math.log(h[2 * slot] + h[2 * slot + 1] + 0.003) / _NEPERS
        over_example = top - examples.peaks[stage, row]
        loudest_lately = past[0].gain - (frame - past[0].frame) / 100
        facts[11], facts[12], facts[13] = activation / 15 + 1, out.gains[c] / 8, math.log(cost + 1e-4) + 4
        facts[14] = 2 * math.log((cost_without + 3e-4) / (cost + 3e-4))
        facts[15] = min(max(over_example + out.gains[c] - loudest_lately, -45.0), 15.0) / 15
        facts[6] = 2 * math.log(distance + 0.5) - 3.5
        for i in range(CLASS_FACTS):
            facts[16 + i] = examples.facts[stage, c, i]
        out.levels[slot] = examples.levels[row // SHIFTS] + over_example + min(out.gains[c], activation + 4)
    for slot in range(count):
        for j, fact in enumerate((1, 3, 4, 6)):  # margins over the best rival
            best = np.float32(4)
            for other in range(count):
                best = best if other == slot else min(best, out.facts[other, fact])
            out.facts[slot, 7 + j] = min(max(2 * (best - out.facts[slot, fact]), -3.9), 3.9)
    return count
