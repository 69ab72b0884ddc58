"""Follows the candidates for onsets, and compares each with the examples as it grows older."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import SpanMatrix
from livedetect.tracking.designs.parts import EventRules
from livedetect.tracking.matching.comparison import HISTORY, Comparison, compare, new_comparison, no_past, remember
from livedetect.tracking.matching.network import Networks, log_odds
from livedetect.tracking.matching.onsets import AGES, SPACING, follow_onsets
from livedetect.tracking.matching.patches import Examples
from livedetect.tracking.matching.rows import SILENT_DB, WIDTH, RowState, row_state
from livedetect.tracking.rules import (
    OFFSET,
    ONSET,
    add_change,
)

HOPELESS = -5.0  # log odds below which a label is not worth another look
USUAL_FRAMES = 200.0  # over which a label's activation between its events is followed
NEIGHBOURING = 7  # frames
SETTLING = 4  # frames after the stream opens in which the window is still filling
_CANDIDATE = np.dtype(
    [(name, float) for name in ("frame", "probability", "stage", "reported", "remembered")], align=True
)
_LABEL = np.dtype(
    [
        (name, float)
        for name in (
            "is_open",
            "last_onset",
            "level",
            "smoothed",
            "usual",
            "peak",
            "absent",
            "longest",
            "swells",
        )
    ],
    align=True,
)
_REPORTED = np.dtype([(name, float) for name in ("onset", "label")], align=True)
DONE = 99


class MatcherState(NamedTuple):
    rows: RowState
    earlier: np.ndarray  # the last rows
    networks: Networks
    examples: Examples
    rules: EventRules
    by_label: SpanMatrix
    latest: np.ndarray  # for `follow_onsets`
    candidates: np.ndarray  # the last few, the newest last,
    pasts: np.ndarray  # and what came before each; the last is what will have come before the next
    labels: np.ndarray
    reported: np.ndarray  # the last onset and its label
    work: Comparison


def matcher_state(
    networks: Networks,
    examples: Examples,
    rules: EventRules,
    pool: SpanMatrix,
    by_label: SpanMatrix,
    longest: np.ndarray,
    swells: np.ndarray,
) -> MatcherState:
    """`longest` is how many frames each label's events may last; `swells`, whether it grows after its onset."""
    candidates, labels = np.zeros(examples.ages[-1] // SPACING + 2, _CANDIDATE), np.zeros(examples.labels, _LABEL)
    candidates["frame"], candidates["stage"], candidates["remembered"] = -1e6, DONE, True
    labels["last_onset"], labels["longest"], labels["swells"] = -1e9, longest, swells
    return MatcherState(
        rows=row_state(pool),
        earlier=np.full((HISTORY + examples.ages[-1], WIDTH), SILENT_DB),
        networks=networks,
        examples=examples,
        rules=rules,
        by_label=by_label,
        latest=np.full(3, -1e6),
        candidates=candidates,
        pasts=no_past(len(candidates) + 1),
        labels=labels,
        reported=np.full(1, -1e9, _REPORTED),
        work=new_comparison(len(examples.bounds) - 1),
    )


@inlined_kernel
def follow_candidates(
    rows: np.ndarray, origin: int, now: int, logits: np.ndarray, first_stage: int, state: MatcherState
) -> bool:
    """Whether a new one has pushed the oldest out. `origin` is the frame of the first row."""
    candidates, pasts = state.candidates, state.pasts
    newest, is_new = candidates[-1], follow_onsets(logits, now, state.latest)
    if is_new:
        for index in range(len(candidates)):
            candidates[index], pasts[index] = candidates[min(index + 1, len(candidates) - 1)], pasts[index + 1]
        newest.stage, newest.reported, newest.remembered = first_stage, 0, 0
    newest.frame, newest.probability = state.latest[0], state.latest[1]
    if not newest.remembered and now - newest.frame >= AGES - 1:
        remember(rows, int(newest.frame) - origin, int(newest.frame), state.examples, state.work, pasts[-1:])
        newest.remembered = 1
    return is_new


@kernel
def is_due(candidate: Any, now: int, ages: np.ndarray) -> bool:
    return candidate.stage != DONE and now - candidate.frame + 1 >= ages[int(candidate.stage)]


@inlined_kernel
def look(rows: np.ndarray, origin: int, now: int, index: int, last: int, state: MatcherState) -> np.ndarray:
    """Compares a candidate at the latest stage that is due. Returns the log odds of the classes in `state.work`."""
    candidate, ages = state.candidates[index], state.examples.ages
    frame, stage = int(candidate.frame), int(candidate.stage)
    while stage < last and ages[stage + 1] <= now - frame + 1:
        stage += 1
    following = int(state.candidates[index + 1].frame) - frame if index + 1 < len(state.candidates) else ages[stage]
    past, work, candidate.stage = state.pasts[index : index + 1], state.work, stage
    classes = compare(rows, frame - origin, frame, stage, candidate.probability, following, state.examples, past, work)
    return log_odds(work, classes, state.networks)[:classes]


@kernel
def begin_event(
    own: Any,
    label: int,
    now: int,
    onset: float,
    level: float,
    loudness: float,
    odds: float,
    out: np.ndarray,
    count: int,
) -> int:
    """`level` is in dB. Like all that take `out`, it returns the new count of changes."""
    if own.is_open:
        count = add_change(out, count, (float(now), float(label), OFFSET, onset, 0.0, 0.0))
    own.is_open, own.last_onset, own.level, own.peak, own.absent = 1, onset, level, own.smoothed, 0
    return add_change(out, count, (float(now), float(label), ONSET, onset, 10 ** (level / 20) / loudness, odds))


@kernel
def end_events(
    levels: np.ndarray, now: int, labels: np.ndarray, rules: EventRules, shortest: float, out: np.ndarray, count: int
) -> int:
    """Follows each label's activation, and ends the events whose own has faded."""
    for label in range(len(labels)):
        own = labels[label]
        own.smoothed += (levels[label] - own.smoothed) / rules.smoothing + 1e-20
        if not own.is_open:
            own.usual += (min(own.smoothed, 2 * own.usual + 1e-4) - own.usual) / USUAL_FRAMES
            continue
        own.peak, lasted = max(own.peak, own.smoothed), now + 1 - own.last_onset
        faded = own.smoothed < own.usual + rules.ending * (own.peak - own.usual)
        own.absent = own.absent + 1 if faded else 0
        if lasted >= shortest and (own.absent >= rules.gap or lasted > own.longest):
            ended = max(now + 1.0 - own.absent, own.last_onset + shortest)
            own.is_open, count = 0, add_change(out, count, (float(now), float(label), OFFSET, ended, 0.0, 0.0))
    return count
