"""What the network is told of each label in each frame: its part of the decomposition, and how it compares."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.decomposition.patches.shifted import (
    CELLS,
    FLOOR,
    SPAN,
    TEMPLATES,
    StrokeDecomposition,
    new_decomposition,
)
from livedetect.tracking.layout import InputLayout
from livedetect.tracking.matching.comparison import HIDDEN, Comparison
from livedetect.tracking.matching.inputs import AGE, CONTEXT, FACTS
from livedetect.tracking.matching.matcher import DONE, HOPELESS, MatcherState, follow_candidates, is_due, look
from livedetect.tracking.matching.rows import LEVEL, REFERENCE, SPECTRA
from livedetect.tracking.strokes.decomposition import decompose_strokes

STRETCHES, ZONE = (0, 7, 13, SPAN), 8  # cells are pooled over these frames, and over so many bands
POOLED = (len(STRETCHES) - 1) * SPECTRA // ZONE
ODDS_UNIT = 3.0
LARGEST_INPUT = np.float32(3.95)
YOUNG_STAGES = 2  # in which a candidate is not given up
ABSENT = np.float32(-99)

# This is kept of each comparison, for each label.
_kept = InputLayout()
KEPT_FACTS = _kept.add(FACTS)
KEPT_HIDDEN = _kept.add(HIDDEN)  # what the comparing network made of them
KEPT_CONTEXT = _kept.add(CONTEXT - AGE)  # the context's single numbers, such as how the last strokes fitted
KEPT = _kept.size

# These are the network's inputs for one label, in their stored order. Those of SPAN values are by age.
_inputs = InputLayout()
SHARES = _inputs.add(SPAN)  # of the model, for a stroke of this age,
AMOUNTS = _inputs.add(SPAN)  # and its activation
ODDS = _inputs.add(SPAN)  # by the comparison of a candidate of this age
RIVAL_SHARES = _inputs.add(SPAN)  # the most that another label has
RIVAL_ODDS = _inputs.add(SPAN)
ALL_SHARES = _inputs.add(SPAN)  # summed over the labels
ONSETS = _inputs.add(SPAN)  # the candidates' probabilities
LEVELS = _inputs.add(SPAN)  # of the frames
MASK = _inputs.add(POOLED)  # the label's share of each cell,
MASK_SQUARED = _inputs.add(POOLED)
MASKED_ERROR = _inputs.add(POOLED)  # and that times the model's error,
MASKED_ERROR_SIZE = _inputs.add(POOLED)  # also without its sign
ERROR = _inputs.add(POOLED)
ERROR_SIZE = _inputs.add(POOLED)
COMPARED = _inputs.add(KEPT)  # of its best comparison
BELOW_REFERENCE = _inputs.add()
LABEL_COUNT = _inputs.add()
BEST_ODDS = _inputs.add()  # of that comparison, in ODDS_UNIT
INPUTS = _inputs.size


class StrokeCues(NamedTuple):
    decomposition: StrokeDecomposition
    odds: np.ndarray  # (candidates, labels): by each one's last comparison; ABSENT for the labels that it left out
    levels: np.ndarray  # likewise, in dB
    facts: np.ndarray  # (candidates, labels, KEPT)
    asked: np.ndarray  # whether each label may just have been struck


def new_cues(templates: np.ndarray, candidates: int) -> StrokeCues:
    labels = len(templates)
    return StrokeCues(
        decomposition=new_decomposition(templates),
        odds=np.full((candidates, labels), ABSENT),
        levels=np.zeros((candidates, labels), np.float32),
        facts=np.zeros((candidates, labels, KEPT), np.float32),
        asked=np.zeros(labels, np.bool_),
    )


@kernel
def _pool(first: np.ndarray, second: np.ndarray, scale: float, out: np.ndarray, start: int) -> None:
    """Write the mean of two patches' product in each stretch and zone, from `out[start]` on."""
    sums = np.empty(SPECTRA, np.float32)
    for stretch in range(len(STRETCHES) - 1):
        sums[:] = 0
        for t in range(np.uint64(STRETCHES[stretch]), np.uint64(STRETCHES[stretch + 1])):
            for i in range(np.uint64(SPECTRA)):
                sums[i] += first[t * np.uint64(SPECTRA) + i] * second[t * np.uint64(SPECTRA) + i]
        weight = scale / ZONE / (STRETCHES[stretch + 1] - STRETCHES[stretch])
        for zone in range(SPECTRA // ZONE):
            whole = np.float32(0)
            for i in range(ZONE):
                whole += sums[zone * ZONE + i]
            out[start + stretch * SPECTRA // ZONE + zone] = weight * whole


@kernel
def _describe(rows: np.ndarray, row: int, now: int, candidates: np.ndarray, cues: StrokeCues) -> np.ndarray:
    """Make a row of inputs for each label that is asked about."""
    found = cues.decomposition
    model, heard = found.model, found.heard
    work = np.empty((4, CELLS), np.float32)
    error, size, mask, ones = work[0], work[1], work[2], work[3]
    for i in range(CELLS):
        error[i] = (heard[i] + FLOOR - model[i]) / (heard[i] + FLOOR + model[i])
        size[i] = abs(error[i])
        ones[i] = 1

    common = np.zeros(INPUTS, np.float32)
    _pool(error, ones, 6.0, common, ERROR)
    _pool(size, ones, 6.0, common, ERROR_SIZE)
    for age in range(SPAN):
        common[LEVELS + age] = max(rows[row - age, LEVEL] - found.peak[0], -50) / 15 + 1
    common[BELOW_REFERENCE] = min(rows[row, REFERENCE] - found.peak[0], 50) / 15 - 1
    common[LABEL_COUNT] = min(len(cues.asked), 8) / 4

    labels = np.flatnonzero(cues.asked)
    out = np.zeros((len(labels), INPUTS), np.float32)
    for n, label in enumerate(labels):
        inputs, part = out[n], found.parts[label]
        for i in range(CELLS):
            mask[i] = part[i] / model[i]
        _pool(mask, ones, 3.0, inputs, MASK)
        _pool(mask, mask, 3.0, inputs, MASK_SQUARED)
        _pool(mask, error, 12.0, inputs, MASKED_ERROR)
        _pool(mask, size, 12.0, inputs, MASKED_ERROR_SIZE)
        for age in range(SPAN):
            amount = np.float32(0)
            for k in range(TEMPLATES):
                amount += found.amounts[label, k, age]
            inputs[SHARES + age] = 4 * np.sqrt(found.shares[label, age])
            inputs[AMOUNTS + age] = 3 * np.sqrt(amount)
            common[ALL_SHARES + age] += 4 * found.shares[label, age]
        best = ABSENT
        for index in range(len(candidates)):
            age = now - int(candidates[index].frame)
            if age >= SPAN:
                continue
            odds = cues.odds[index, label]
            common[ONSETS + age] = 3 * candidates[index].probability
            inputs[ODDS + age] = min(max(odds, -8), 7.5) / 4 + 2
            if odds > best:
                best = odds
                inputs[BEST_ODDS] = min(max(odds, -8), 8) / ODDS_UNIT
                for i in range(KEPT):
                    inputs[COMPARED + i] = cues.facts[index, label, i]

    for n in range(len(labels)):
        for other in range(len(labels)):
            if other == n:
                continue
            for age in range(SPAN):
                out[n, RIVAL_SHARES + age] = max(out[n, RIVAL_SHARES + age], out[other, SHARES + age])
                out[n, RIVAL_ODDS + age] = max(out[n, RIVAL_ODDS + age], out[other, ODDS + age])
        for i in range(INPUTS):
            out[n, i] = min(max(out[n, i] + common[i], -LARGEST_INPUT), LARGEST_INPUT)
    return out


@kernel
def _keep(found: np.ndarray, work: Comparison, is_young: bool, cues: StrokeCues, index: int) -> bool:
    """Keep a candidate's comparison if it is young or some label has any hope, and say whether it was kept."""
    odds = cues.odds[index]
    odds[:] = ABSENT
    is_hopeful = is_young
    for slot in range(len(found)):
        label = work.classes[slot]
        if label >= len(odds):  # the sounds to ignore
            continue
        odds[label] = max(found[slot], -50)
        cues.levels[index, label] = work.levels[slot]
        if found[slot] > HOPELESS:
            is_hopeful = True
        kept = cues.facts[index, label]
        for i in range(FACTS):
            kept[KEPT_FACTS + i] = work.facts[slot, i]
        for i in range(HIDDEN):
            kept[KEPT_HIDDEN + i] = np.sqrt(work.hidden[slot, i])
        for i in range(CONTEXT - AGE):
            kept[KEPT_CONTEXT + i] = work.context[AGE + i]
    if not is_hopeful:
        odds[:] = ABSENT
    return is_hopeful


@kernel
def _drop_oldest(by_candidate: np.ndarray) -> None:
    flat = by_candidate.reshape(-1)
    step = len(flat) // len(by_candidate)
    for i in range(len(flat)):
        flat[i] = flat[i + step] if i + step < len(flat) else ABSENT


@kernel
def _ask(candidates: np.ndarray, now: int, odds: np.ndarray, asked: np.ndarray) -> bool:
    """Mark the labels that a recent candidate was compared with, and say whether there are any."""
    is_any = False
    for label in range(len(asked)):
        asked[label] = False
        for index in range(len(candidates)):
            if now - candidates[index].frame < SPAN and odds[index, label] > ABSENT:
                asked[label] = True
                is_any = True
    return is_any


@kernel
def level_near(onset: float, label: int, candidates: np.ndarray, cues: StrokeCues) -> float:
    """Give a stroke's level in dB, by the comparison that is nearest to it in time."""
    level, least = -200.0, 1e9
    for index in range(len(candidates)):
        distance = abs(candidates[index].frame + 0.5 - onset)
        if cues.odds[index, label] > ABSENT and distance < least:
            level, least = cues.levels[index, label], distance
    return level


@inlined_kernel
def next_cues(
    rows: np.ndarray, origin: int, now: int, logits: np.ndarray, matcher: MatcherState, cues: StrokeCues
) -> np.ndarray:
    """Make a row of inputs for each label that is asked about. To save time, none is until something like it begins."""
    candidates, ages = matcher.candidates, matcher.examples.ages
    is_fresh = not cues.asked.any()
    if follow_candidates(rows, origin, now, logits, 0, matcher):
        _drop_oldest(cues.odds)
        _drop_oldest(cues.levels)
        _drop_oldest(cues.facts)
    for index in range(len(candidates)):
        candidate = candidates[index]
        if is_due(candidate, now, ages):
            found = look(rows, origin, now, index, len(ages) - 1, matcher)
            is_kept = _keep(found, matcher.work, candidate.stage < YOUNG_STAGES, cues, index)
            candidate.stage = candidate.stage + 1 if is_kept and candidate.stage + 1 < len(ages) else DONE
    if not _ask(candidates, now, cues.odds, cues.asked):
        return np.empty((0, INPUTS), np.float32)
    decompose_strokes(rows, now - origin, cues.asked, is_fresh, cues.decomposition)
    return _describe(rows, now - origin, now, candidates, cues)
