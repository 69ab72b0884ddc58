"""From frames to onsets and offsets.

Each candidate is compared with the examples when it is `wait` old, and again at later ages until `patience` ends,
while the odds that a label needs fall.
"""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import SpanMatrix, multiply
from livedetect.core.settings.kind import MatchingRules
from livedetect.tracking.layers import forward
from livedetect.tracking.rules import (
    OFFSET,
    ONSET,
    SENSITIVITY_RANGE,
    START_FLOOR,
    TrackerSettings,
    add_change,
    room_for_changes,
)
from livedetect.tracking.shared.comparison import HISTORY, Comparison, compare, new_comparison, no_past, remember
from livedetect.tracking.shared.network import Networks, log_odds
from livedetect.tracking.shared.onsets import AGES, SPACING, follow_onsets, onset_inputs
from livedetect.tracking.shared.patches import Examples
from livedetect.tracking.shared.rows import SILENT_DB, WIDTH, RowState, make_rows, row_state

HOPELESS = -5.0  # log odds below which a label is not worth another look
USUAL_FRAMES = 200.0  # over which a label's activation between its events is followed
NEIGHBOURING, PAIR_MEMORY = 7, 5000  # frames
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
_REPORTED = np.dtype([(name, float) for name in ("onset", "label", "pair")], align=True)
DONE = 99


class MatcherState(NamedTuple):
    rows: RowState
    earlier: np.ndarray  # the last rows
    networks: Networks
    examples: Examples
    rules: MatchingRules
    by_label: SpanMatrix
    latest: np.ndarray  # for `follow_onsets`
    candidates: np.ndarray  # the last few, the newest last,
    pasts: np.ndarray  # and what came before each; the last is what will have come before the next
    labels: np.ndarray
    reported: np.ndarray  # the last onset and its label, and the last two labels at once
    work: Comparison

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return match(frames, short, activations, first, self, rules)


def matcher_state(
    networks: Networks,
    examples: Examples,
    rules: MatchingRules,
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


@kernel
def stage_near(ages: np.ndarray, frames: float) -> int:
    """An onset lies half way through its frame, on average."""
    stage = 0
    while stage + 1 < len(ages) and (ages[stage] + ages[stage + 1]) / 2 - 0.5 <= frames:
        stage += 1
    return stage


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
    levels: np.ndarray, now: int, labels: np.ndarray, rules: MatchingRules, shortest: float, out: np.ndarray, count: int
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


@inlined_kernel
def _decide(
    rows: np.ndarray,
    origin: int,
    now: int,
    index: int,
    state: MatcherState,
    rules: TrackerSettings,
    out: np.ndarray,
    count: int,
) -> int:
    candidate, ages, work, latest = state.candidates[index], state.examples.ages, state.work, state.reported[0]
    first, last = stage_near(ages, rules.wait), stage_near(ages, rules.wait + rules.patience)
    odds, hopeful = look(rows, origin, now, index, last, state), False
    frame, stage = int(candidate.frame), int(candidate.stage)
    waited = min(1.0, (stage - first) / (last - first)) if last > first else 1.0
    floor = max(rules.floor, START_FLOOR) if frame < SETTLING else rules.floor
    for _ in range(len(odds)):
        slot = 0
        for other in range(len(odds)):
            slot = other if odds[other] > odds[slot] else slot
        label, own_odds, odds[slot] = work.classes[slot], odds[slot], -1e9
        if label >= len(state.labels):
            continue
        own, level = state.labels[label], work.levels[slot]
        since, louder = frame + 0.5 - own.last_onset, level > own.level + state.rules.louder
        repeated = own.is_open and since < state.rules.soon * (1 + own.swells) and (own.swells or not louder)
        if since < SPACING or (since < rules.lockout and (own.swells or not louder)):
            continue
        own_odds += SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5) - state.rules.again * repeated * (
            1 + own.swells
        )
        sure = state.rules.sure + state.rules.swelling * own.swells
        needed = sure + waited * (state.rules.doubtful - sure)
        if candidate.reported or frame - latest.onset < NEIGHBOURING * (latest.label != label):
            needed += state.rules.second if frame - latest.pair < PAIR_MEMORY else state.rules.first_pair
            if own_odds > state.rules.first_pair + state.rules.doubtful:
                latest.pair = frame
        if own_odds > needed and 10 ** (level / 20) >= floor:
            own_odds -= SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5)
            count = begin_event(own, label, now, frame + 0.5, level, rules.loudness[label], own_odds, out, count)
            candidate.reported, latest.onset, latest.label = 1, max(frame, latest.onset), label
        else:
            hopeful |= own_odds > HOPELESS
    candidate.stage = stage + 1 if hopeful and stage < last else DONE
    return count


@kernel
def match(
    frames: np.ndarray,
    short: np.ndarray,
    activations: np.ndarray,
    first: int,
    state: MatcherState,
    rules: TrackerSettings,
) -> np.ndarray:
    """The changes in these frames, the first of which is frame `first`."""
    rows, kept = slide(state.earlier, make_rows(frames, short, state.rows)), len(state.earlier)
    logits, levels = forward(onset_inputs(rows, kept), state.networks.onsets), multiply(activations, state.by_label)
    out, count, ages = room_for_changes(len(frames), len(state.labels)), 0, state.examples.ages
    for now in range(first, first + len(frames)):
        follow_candidates(rows, first - kept, now, logits[now - first], stage_near(ages, rules.wait), state)
        for index in range(len(state.candidates)):
            if is_due(state.candidates[index], now, ages):
                count = _decide(rows, first - kept, now, index, state, rules, out, count)
        count = end_events(levels[now - first], now, state.labels, state.rules, rules.min_duration, out, count)
    return out[:count]
