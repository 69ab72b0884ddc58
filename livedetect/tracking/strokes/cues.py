"""What the network is told of each label in each frame: its part of the decomposition, and how it compares."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.tracking.matching.comparison import CONTEXT, FACTS, HIDDEN, Comparison
from livedetect.tracking.matching.matcher import DONE, HOPELESS, MatcherState, follow_candidates, is_due, look
from livedetect.tracking.matching.rows import LEVEL, REFERENCE, SPECTRA
from livedetect.tracking.strokes.decomposition import (
    CELLS,
    FLOOR,
    SPAN,
    TEMPLATES,
    StrokeDecomposition,
    decompose_strokes,
    new_decomposition,
)

STRETCHES, ZONE = (0, 7, 13, SPAN), 8  # cells are pooled over these frames, and over so many bands
POOLED = (len(STRETCHES) - 1) * SPECTRA // ZONE
SHARES, AMOUNTS, ODDS, RIVAL_SHARES, RIVAL_ODDS, ALL_SHARES, ONSETS, LEVELS, PARTS = range(0, 9 * SPAN, SPAN)
"""Where each cue starts. All but the last are by age."""
ERRORS = PARTS + 4 * POOLED
COMPARED = ERRORS + 2 * POOLED
LATELY = 10  # the end of a comparison's context, which says how the strokes before it fitted
KEPT = FACTS + HIDDEN + LATELY
REST = COMPARED + KEPT
BEST_ODDS, ODDS_UNIT = REST + 2, 3.0
INPUTS = BEST_ODDS + 1
ABSENT = np.float32(-99)


class StrokeCues(NamedTuple):
    decomposition: StrokeDecomposition
    odds: np.ndarray  # (candidates, labels): by each one's last comparison; ABSENT for the labels that it left out
    levels: np.ndarray  # likewise, in dB
    facts: np.ndarray  # (candidates, labels, KEPT)
    asked: np.ndarray  # whether each label may just have been struck


def new_cues(templates: np.ndarray, candidates: int) -> StrokeCues:
    shape = candidates, len(templates)
    odds, levels, facts = np.full(shape, ABSENT), np.zeros(shape, np.float32), np.zeros((*shape, KEPT), np.float32)
    return StrokeCues(new_decomposition(templates), odds, levels, facts, np.zeros(len(templates), np.bool_))


@kernel
def _pool(first: np.ndarray, second: np.ndarray, scale: float, out: np.ndarray, start: int) -> None:
    """The mean of their product, in each stretch and zone."""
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
    found, labels = cues.decomposition, np.flatnonzero(cues.asked)
    out, common = np.zeros((len(labels), INPUTS), np.float32), np.zeros(INPUTS, np.float32)
    work, model, heard = np.empty((4, CELLS), np.float32), found.model, found.heard
    error, size, mask, ones = work[0], work[1], work[2], work[3]
    for i in range(CELLS):
        error[i] = (heard[i] + FLOOR - model[i]) / (heard[i] + FLOOR + model[i])
        size[i], ones[i] = abs(error[i]), 1
    _pool(error, ones, 6.0, common, ERRORS)
    _pool(size, ones, 6.0, common, ERRORS + POOLED)
    for age in range(SPAN):
        common[LEVELS + age] = max(rows[row - age, LEVEL] - found.peak[0], -50) / 15 + 1
    common[REST], common[REST + 1] = min(rows[row, REFERENCE] - found.peak[0], 50) / 15 - 1, min(len(cues.asked), 8) / 4
    for n, label in enumerate(labels):
        own, part, best = out[n], found.parts[label], ABSENT
        for i in range(CELLS):
            mask[i] = part[i] / model[i]
        _pool(mask, ones, 3.0, own, PARTS)
        _pool(mask, mask, 3.0, own, PARTS + POOLED)
        _pool(mask, error, 12.0, own, PARTS + 2 * POOLED)
        _pool(mask, size, 12.0, own, PARTS + 3 * POOLED)
        for age in range(SPAN):
            amount = np.float32(0)
            for k in range(TEMPLATES):
                amount += found.amounts[label, k, age]
            own[SHARES + age], own[AMOUNTS + age] = 4 * np.sqrt(found.shares[label, age]), 3 * np.sqrt(amount)
            common[ALL_SHARES + age] += 4 * found.shares[label, age]
        for index in range(len(candidates)):
            age, odds = now - int(candidates[index].frame), cues.odds[index, label]
            if age < SPAN:
                common[ONSETS + age] = 3 * candidates[index].probability
                own[ODDS + age] = min(max(odds, -8), 7.5) / 4 + 2
                if odds > best:
                    best, own[BEST_ODDS] = odds, min(max(odds, -8), 8) / ODDS_UNIT
                    for i in range(KEPT):
                        own[COMPARED + i] = cues.facts[index, label, i]
    for n in range(len(labels)):
        for other in range(len(labels)):
            for age in range(SPAN * (other != n)):
                out[n, RIVAL_SHARES + age] = max(out[n, RIVAL_SHARES + age], out[other, SHARES + age])
                out[n, RIVAL_ODDS + age] = max(out[n, RIVAL_ODDS + age], out[other, ODDS + age])
        for i in range(INPUTS):
            out[n, i] = min(max(out[n, i] + common[i], np.float32(-3.95)), np.float32(3.95))
    return out


@kernel
def _keep(found: np.ndarray, work: Comparison, is_young: bool, cues: StrokeCues, index: int) -> bool:
    """Keeps a candidate's comparison, unless no label has any hope. Returns whether one has."""
    odds, hopeful = cues.odds[index], is_young
    odds[:] = ABSENT
    for slot in range(len(found)):
        label = work.classes[slot]
        if label < len(odds):
            odds[label], cues.levels[index, label] = max(found[slot], -50), work.levels[slot]
            hopeful = hopeful or found[slot] > HOPELESS
            kept = cues.facts[index, label]
            for i in range(FACTS):
                kept[i] = work.facts[slot, i]
            for i in range(HIDDEN):
                kept[FACTS + i] = np.sqrt(work.hidden[slot, i])
            for i in range(LATELY):
                kept[FACTS + HIDDEN + i] = work.context[CONTEXT - LATELY + i]
    if not hopeful:
        odds[:] = ABSENT
    return hopeful


@kernel
def _shift(table: np.ndarray) -> None:
    flat, step = table.reshape(-1), table.size // len(table)
    for i in range(len(flat)):
        flat[i] = flat[i + step] if i + step < len(flat) else ABSENT


@kernel
def _ask(candidates: np.ndarray, now: int, odds: np.ndarray, asked: np.ndarray) -> int:
    count = 0
    for label in range(len(asked)):
        asked[label] = False
        for index in range(len(candidates)):
            if now - candidates[index].frame < SPAN and odds[index, label] > ABSENT:
                asked[label] = True
        count += asked[label]
    return count


@kernel
def level_near(onset: float, label: int, candidates: np.ndarray, cues: StrokeCues) -> float:
    """In dB, by the comparison that is nearest in time."""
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
    """A row of inputs for each label that is asked about. To save time, none is while nothing like one has begun."""
    candidates, ages, is_fresh = matcher.candidates, matcher.examples.ages, not cues.asked.any()
    if follow_candidates(rows, origin, now, logits, 0, matcher):
        _shift(cues.odds)
        _shift(cues.levels)
        _shift(cues.facts)
    for index in range(len(candidates)):
        candidate = candidates[index]
        if is_due(candidate, now, ages):
            found = look(rows, origin, now, index, len(ages) - 1, matcher)
            hopeful = _keep(found, matcher.work, candidate.stage < 2, cues, index)
            candidate.stage = candidate.stage + 1 if hopeful and candidate.stage + 1 < len(ages) else DONE
    if not _ask(candidates, now, cues.odds, cues.asked):
        return np.empty((0, INPUTS), np.float32)
    decompose_strokes(rows, now - origin, cues.asked, is_fresh, cues.decomposition)
    return _describe(rows, now - origin, now, candidates, cues)
