"""Compares a candidate's patch with the examples: one by one, and by decomposing it onto them."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.decomposition.patches.aligned import decompose_aligned
from livedetect.tracking.changes import record_type
from livedetect.tracking.matching import inputs
from livedetect.tracking.matching.inputs import CONTEXT, FACTS, MAPS
from livedetect.tracking.matching.onsets import AGES, NEVER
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
from livedetect.tracking.matching.rows import COARSE, NEPERS_A_DB, RECENT, REFERENCE, USUAL, magnitude_of

MOST_RIVALS = 6  # classes that the network is asked about
HIDDEN = 64  # units in the network's last layer but one
HISTORY = 36  # rows before the onset that are read
SHORTLIST_UPDATES, UPDATES, UPDATES_WITHOUT = 12, 16, 7  # of the three decompositions
LARGEST_INPUT = 3.9
CLEAR_RISE_DB = np.float32(12)  # a band that has risen so far over the background counts in full
MEMORY_FRAMES = 400.0
POOR_DISTANCE = 12.0  # dB
DISTANCE_FRAMES, GAIN_FRAMES = 300, 100  # in which a decibel of the best fit and of the loudest stroke is forgotten
PAST = record_type(
    "frame",  # of the last candidate,
    "top",  # and its peak in dB
    "count",  # of the candidates lately,
    "weight",  # and the same with faint ones counting for less
    "distance",  # the weighted sum of their distances to the nearest example,
    "least",  # and the least of those
    "gain",  # the most dB by which one was louder than its example
)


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
    past["frame"] = NEVER
    past["least"] = POOR_DISTANCE
    past["gain"] = past["top"] = -200
    return past


@kernel
def _fit(patch: np.ndarray, background: np.ndarray, weights: np.ndarray, example: np.ndarray) -> tuple[float, float]:
    """Find the gain that fits an example over the background, and the RMS distance that is left, both in dB."""
    gain = squares = np.float32(0)
    for i in range(SIZE):
        gain += weights[i] * (patch[i] - example[i])
    for i in range(SIZE):
        error = patch[i] - max(example[i] + gain, background[i])
        squares += error * error
    return float(gain), np.sqrt(squares / np.float32(SIZE))


@kernel
def _find_nearest(rows: np.ndarray, onset: int, stage: int, examples: Examples, out: Comparison) -> float:
    """Cut the candidate's patch, find each class's nearest example, and return the patch's peak."""
    patch, background, weights = out.patch, out.background, out.weights
    cut_patch(rows, onset, examples.ages[stage], patch)
    cut_background(rows, onset, background)
    top = np.float32(-1000)
    for i in range(SIZE):
        top = max(top, patch[i])
    total = np.float32(0)
    for i in range(SIZE):
        patch[i] = max(patch[i] - top, -DEPTH)
        background[i] = min(max(background[i] - top, -DEPTH), patch[i])
        weights[i] = min(patch[i] - background[i], CLEAR_RISE_DB) * (patch[i] + DEPTH) + np.float32(1e-3)
        total += weights[i]
    for i in range(SIZE):
        weights[i] /= total

    patches = examples.patches[stage]
    for c in range(len(out.nearest)):
        out.distances[c] = 1000
        out.typical[c] = 0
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
    """Add the candidate in row `onset`, which is `frame` of the stream, to the past."""
    stage = 0
    while examples.ages[stage] < AGES:  # as much of it as has come before the next can
        stage += 1
    top = _find_nearest(rows, onset, stage, examples, work)
    best = 0
    for c in range(examples.labels):
        if work.distances[c] < work.distances[best]:
            best = c

    lately = past[0]
    passed = min(frame - lately.frame, 1e5)
    kept = math.exp(-passed / MEMORY_FRAMES)
    weight = 10 ** (min(top - rows[onset + AGES - 1, REFERENCE] + 12, 0) / 20)  # 1 within 12 dB of the reference
    gain = top + work.gains[best] - examples.peaks[stage, work.nearest[best]]
    lately.frame = frame
    lately.top = top
    lately.count = kept * lately.count + 1
    lately.weight = kept * lately.weight + weight
    lately.distance = kept * lately.distance + weight * work.distances[best]
    lately.least = min(lately.least + passed / DISTANCE_FRAMES, work.distances[best] + 6 * (1 - weight), POOR_DISTANCE)
    lately.gain = max(lately.gain - passed / GAIN_FRAMES, gain)


@kernel
def _decompose(v: np.ndarray, w: np.ndarray, h: np.ndarray, updates: int, model: np.ndarray) -> float:
    """Compile the decomposition once, for patches of this size."""
    return decompose_aligned(v, w, h, updates, model, SIZE)


@kernel
def _magnitudes(levels: np.ndarray, out: np.ndarray) -> None:
    for i in range(SIZE):
        out[i] = magnitude_of(levels[i])


@kernel
def _shortlist(v: np.ndarray, examples: Examples, stage: int, out: Comparison) -> int:
    """Choose the classes to ask about, and count them. Half are the nearest, and the rest explain most beside those."""
    count = len(out.nearest)
    shares = np.full(count + 1, 0.1, np.float32)
    if count > MOST_RIVALS:
        w = np.empty((count + 1, SIZE), np.float32)
        for c in range(count):
            _magnitudes(examples.patches[stage, out.nearest[c]], w[c])
        _magnitudes(out.background, w[count])
        _decompose(v, w, shares, SHORTLIST_UPDATES, np.empty(SIZE, np.float32))
    taken = np.zeros(count, np.bool_)
    for slot in range(min(count, MOST_RIVALS)):
        best, most = 0, -1e9
        for c in range(count):
            merit = -out.distances[c] if slot < MOST_RIVALS // 2 else shares[c]
            if not taken[c] and merit > most:
                best, most = c, merit
        out.classes[slot] = best
        taken[best] = True
    return min(count, MOST_RIVALS)


@kernel
def _whitened(error: np.ndarray, whitening: np.ndarray, axes: np.ndarray) -> tuple[float, float]:
    """Measure an error by how strokes usually vary, and by how these examples do too, as logarithms."""
    white = np.empty(SIZE, np.float32)
    squares = along = np.float32(0)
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
    """Write one of a class's maps."""
    for group in range(GROUPS):
        for j in range(PER_GROUP):
            value = values[group * PER_GROUP + j] * np.float32(scale) - np.float32(centre)
            maps[group, index * PER_GROUP + j] = min(max(value, np.float32(-LARGEST_INPUT)), np.float32(LARGEST_INPUT))


@kernel
def _error(out: Comparison, example: np.ndarray, gain: float, error: np.ndarray) -> None:
    """Write how far the patch lies above an example over the background, in dB."""
    for i in range(SIZE):
        error[i] = out.patch[i] - max(example[i] + np.float32(gain), out.background[i])


@kernel
def _model_error(v: np.ndarray, model: np.ndarray, error: np.ndarray) -> None:
    """Write what is near to their ratio in dB, and needs no logarithm."""
    for i in range(SIZE):
        root = np.sqrt(np.sqrt(v[i] / model[i]))
        error[i] = (root - np.float32(1) / root) * (np.float32(2) / NEPERS_A_DB)


@kernel
def _against_top(level: float, top: float) -> float:
    return min(max(level - top, -60), 20) / 20 + 1.3


@kernel
def _write_context(
    rows: np.ndarray, onset: int, age: int, top: float, frame: int, past: np.ndarray, out: Comparison
) -> None:
    context = out.context
    for i in range(SIZE // 2):
        context[inputs.COARSE_PATCH + i] = (out.patch[2 * i] + out.patch[2 * i + 1]) / 30 + 1.7
        context[inputs.COARSE_BACKGROUND + i] = (out.background[2 * i] + out.background[2 * i + 1]) / 30 + 2.7
    for i in range(COARSE):
        context[inputs.RECENT_BEFORE + i] = _against_top(rows[onset - 2, RECENT + i], top)
        context[inputs.RECENT_LONG_BEFORE + i] = _against_top(rows[onset - HISTORY, RECENT + i], top)
        context[inputs.USUAL_BEFORE + i] = _against_top(rows[onset - 2, USUAL + i], top)
    lately = past[0]
    passed = frame - lately.frame
    context[inputs.AGE] = math.log(age) - 1.7
    context[inputs.BELOW_REFERENCE] = min(rows[onset + age - 1, REFERENCE] - top, 50.0) / 15 - 1
    context[inputs.SINCE_LAST] = math.log(min(passed, 1000.0)) - 4
    context[inputs.RECENT_COUNT] = math.log(lately.count * math.exp(max(-passed, -1e5) / MEMORY_FRAMES) + 0.3) - 1
    context[inputs.RECENT_DISTANCE] = math.log((lately.distance + 0.3) / (lately.weight + 0.05)) - 1.5
    context[inputs.LEAST_DISTANCE] = min(lately.least + passed / DISTANCE_FRAMES, POOR_DISTANCE) / 4 - 1.5
    context[inputs.LAST_PEAK] = min(max(lately.top - top, -30.0), 30.0) / 15
    context[inputs.CLASS_COUNT] = math.log(len(out.nearest)) - 1.3


@kernel
def _compare_with_class(slot: int, rival: int, stage: int, examples: Examples, out: Comparison) -> None:
    """Write the inputs that set the patch beside the examples of the class in `slot`, and of the class `rival`."""
    c, maps, facts = out.classes[slot], out.maps[slot], out.facts[slot]
    patches, axes = examples.patches[stage], examples.axes[stage]
    error = np.empty(SIZE, np.float32)
    _put(maps, inputs.MAP_PATCH, out.patch, 1 / 15, -1.7)
    _put(maps, inputs.MAP_DEVIATION, examples.deviations[stage, c], 1 / 2.5, 1.2)
    for i in range(SIZE):
        error[i] = out.patch[i] - out.background[i]
    _put(maps, inputs.MAP_RISE, error, 1 / 12, 1.0)

    muting_db = 100 if rival == c else 0  # a class that is alone has only the background for a rival
    _error(out, patches[out.nearest[rival]], out.gains[rival] - muting_db, error)
    _put(maps, inputs.MAP_RIVAL_ERROR, error, 1 / 6, 0.0)

    _error(out, patches[out.nearest[c]], out.gains[c], error)
    _put(maps, inputs.MAP_NEAREST_ERROR, error, 1 / 6, 0.0)
    facts[inputs.NEAREST_ERROR_USUAL], facts[inputs.NEAREST_ERROR_KIT] = _whitened(error, examples.whitening, axes)

    mean = examples.means[stage, out.nearest[c] // SHIFTS]
    gain, distance = _fit(out.patch, out.background, out.weights, mean)
    _error(out, mean, gain, error)
    _put(maps, inputs.MAP_MEAN_ERROR, error, 1 / 6, 0.0)
    facts[inputs.MEAN_ERROR_USUAL], facts[inputs.MEAN_ERROR_KIT] = _whitened(error, examples.whitening, axes)

    facts[inputs.NEAREST_DISTANCE] = 2 * math.log(out.distances[c] + 0.5) - 3
    facts[inputs.TYPICAL_DISTANCE] = 2 * math.log(out.typical[c] + 0.5) - 3.5
    facts[inputs.MEAN_DISTANCE] = 2 * math.log(distance + 0.5) - 3.5
    facts[inputs.GAIN] = out.gains[c] / 8
    for i in range(CLASS_FACTS):
        facts[inputs.OF_CLASS + i] = examples.facts[stage, c, i]


@kernel
def _write_margins(facts: np.ndarray, count: int) -> None:
    for slot in range(count):
        for j, fact in enumerate(inputs.WITH_MARGINS):
            best = np.float32(4)
            for other in range(count):
                if other != slot:
                    best = min(best, facts[other, fact])
            facts[slot, inputs.MARGINS + j] = min(max(2 * (best - facts[slot, fact]), -LARGEST_INPUT), LARGEST_INPUT)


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
    """Fill `out` for the candidate in row `onset`, and return how many classes are in it.

    `frame` is its place in the stream, and the next candidate comes `following` frames after it.
    """
    age = examples.ages[stage]
    top = _find_nearest(rows, onset, stage, examples, out)
    _write_context(rows, onset, age, top, frame, past, out)
    out.context[inputs.PROBABILITY] = 3 * probability - 2
    out.context[inputs.OVERLAP] = max(0, age - following - 1) / 4
    v = np.empty(SIZE, np.float32)
    _magnitudes(out.patch, v)
    count = _shortlist(v, examples, stage, out)

    # Each class has two templates, its nearest example and that one's cluster. The last is the background.
    w = np.empty((2 * count + 1, SIZE), np.float32)
    for slot in range(count):
        row = out.nearest[out.classes[slot]]
        _magnitudes(examples.patches[stage, row], w[2 * slot])
        _magnitudes(examples.means[stage, row // SHIFTS], w[2 * slot + 1])
    _magnitudes(out.background, w[-1])
    h = np.full(len(w), 0.5 / count, np.float32)
    h[-1] = 0.7
    model = np.empty(SIZE, np.float32)
    error = np.empty(SIZE, np.float32)
    cost = _decompose(v, w, h, UPDATES, model)
    _model_error(v, model, error)
    for slot in range(count):
        _put(out.maps[slot], inputs.MAP_MODEL_ERROR, error, 1 / 6, 0.0)

    loudest_lately = past[0].gain - (frame - past[0].frame) / GAIN_FRAMES
    others = np.empty(len(h), np.float32)
    for slot in range(count):
        rival_slot = 1 if slot == 0 and count > 1 else 0
        _compare_with_class(slot, out.classes[rival_slot], stage, examples, out)
        for k in range(len(h)):
            others[k] = 0 if k // 2 == slot else h[k] + 0.03
        cost_without = _decompose(v, w, others, UPDATES_WITHOUT, model)
        _model_error(v, model, error)
        _put(out.maps[slot], inputs.MAP_ERROR_WITHOUT, error, 1 / 6, 0.0)

        c, facts = out.classes[slot], out.facts[slot]
        activation_db = math.log(h[2 * slot] + h[2 * slot + 1] + 0.003) / NEPERS_A_DB
        over_example = top - examples.peaks[stage, out.nearest[c]]
        facts[inputs.ACTIVATION] = activation_db / 15 + 1
        facts[inputs.COST] = math.log(cost + 1e-4) + 4
        facts[inputs.COST_WITHOUT] = 2 * math.log((cost_without + 3e-4) / (cost + 3e-4))
        facts[inputs.LEVEL_AGAINST_LATELY] = min(max(over_example + out.gains[c] - loudest_lately, -45.0), 15.0) / 15
        example_level = examples.levels[out.nearest[c] // SHIFTS]
        out.levels[slot] = example_level + over_example + min(out.gains[c], activation_db + 4)
    _write_margins(out.facts, count)
    return count
