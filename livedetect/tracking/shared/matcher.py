"""From frames to onsets and offsets.

Each candidate is compared with the examples when it is `wait` old, and again at later ages until `patience` ends,
while the odds that a label needs fall. One that no label claims, and that stands out, is an unknown sound.
"""

from typing import Any, NamedTuple

import numpy as np

from livedetect.kernels.buffers import slide
from livedetect.kernels.compiled import inlined_kernel, kernel, linking_kernel
from livedetect.kernels.spans import SpanMatrix, multiply
from livedetect.settings.kind import MatchingRules
from livedetect.tracking.layers import forward
from livedetect.tracking.rules import (
    OFFSET,
    ONSET,
    SENSITIVITY_RANGE,
    START_FLOOR,
    UNKNOWN,
    TrackerSettings,
    add_change,
    room_for_changes,
)
from livedetect.tracking.shared.comparison import HISTORY, Comparison, compare, new_comparison, no_past, remember
from livedetect.tracking.shared.network import Networks, log_odds
from livedetect.tracking.shared.onsets import AGES, SPACING, follow_onsets, onset_inputs
from livedetect.tracking.shared.patches import Examples
from livedetect.tracking.shared.rows import LEVEL, REFERENCE, SILENT_DB, WIDTH, RowState, make_rows, row_state

HOPELESS = -5.0  # log odds below which a label is not worth another look
USUAL_FRAMES = 200.0  # over which a label's activation between its events is followed
NEIGHBOURING, PAIR_MEMORY = 7, 5000  # frames
SETTLING = 4  # frames after the stream opens in which the window is still filling
UNKNOWN_RISE_DB, UNKNOWN_DEPTH_DB, UNKNOWN_SPACING = 8.0, 30.0, 30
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
_REPORTED = np.dtype([(name, float) for name in ("onset", "label", "unknown", "pair")], align=True)
_DONE = 99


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
    reported: np.ndarray  # the last onset and its label, the last unknown sound, and the last two labels at once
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
    candidates["frame"], candidates["stage"], candidates["remembered"] = -1e6, _DONE, True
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
def _stage_near(ages: np.ndarray, frames: float) -> int:
    """An onset lies half way through its frame, on average."""
    stage = 0
    while stage + 1 < len(ages) and (ages[stage] + ages[stage + 1]) / 2 - 0.5 <= frames:
        stage += 1
    return stage


@inlined_kernel
def _look(
    rows: np.ndarray,
    origin: int,
    now: int,
    index: int,
    state: MatcherState,
    rules: TrackerSettings,
    out: np.ndarray,
    count: int,
) -> int:
    """Compares a candidate at its next age. `origin` is the frame of the first row. Returns the count of changes."""
    candidate, ages, work = state.candidates[index], state.examples.ages, state.work
    latest = state.reported[0]
    frame, stage = int(candidate.frame), int(candidate.stage)
    first, last = _stage_near(ages, rules.wait), _stage_near(ages, rules.wait + rules.patience)
    while stage < last and ages[stage + 1] <= now - frame + 1:
        stage += 1
    following = int(state.candidates[index + 1].frame) - frame if index + 1 < len(state.candidates) else ages[stage]
    past = state.pasts[index : index + 1]
    classes = compare(rows, frame - origin, frame, stage, candidate.probability, following, state.examples, past, work)
    odds, hopeful = log_odds(work, classes, state.networks), False
    waited = min(1.0, (stage - first) / (last - first)) if last > first else 1.0
    floor = max(rules.floor, START_FLOOR) if frame < SETTLING else rules.floor
    for _ in range(classes):
        slot = 0
        for other in range(classes):
            slot = other if odds[other] > odds[slot] else slot
        label, own_odds, odds[slot] = work.classes[slot], odds[slot], -1e9
        if label >= len(state.labels):
            continue
        own, level = state.labels[label], 10 ** (work.levels[slot] / 20)
        since, louder = frame + 0.5 - own.last_onset, work.levels[slot] > own.level + state.rules.louder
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
        if own_odds > needed and level >= floor:
            if own.is_open:
                count = add_change(out, count, (float(now), float(label), OFFSET, frame + 0.5, 0.0))
            count = add_change(
                out, count, (float(now), float(label), ONSET, frame + 0.5, level / rules.loudness[label])
            )
            own.is_open, own.last_onset, own.level, own.peak = 1, frame + 0.5, work.levels[slot], own.smoothed
            own.absent = 0
            candidate.reported, latest.onset, latest.label = 1, max(frame, latest.onset), label
        else:
            hopeful |= own_odds > HOPELESS
    candidate.stage = stage + 1 if hopeful and stage < last else _DONE
    if (
        candidate.stage == _DONE
        and not candidate.reported
        and frame - max(latest.onset, latest.unknown) > UNKNOWN_SPACING
    ):
        peak = SILENT_DB
        for row in range(frame - origin, now - origin + 1):
            peak = max(peak, rows[row, LEVEL])
        least = max(rows[frame - origin - 2, LEVEL] + UNKNOWN_RISE_DB, rows[now - origin, REFERENCE] - UNKNOWN_DEPTH_DB)
        if peak > least and 10 ** (peak / 20) >= floor:
            count = add_change(
                out, count, (float(now), -1.0, UNKNOWN, frame + 0.5, 10 ** (peak / 20) / rules.loudness.max())
            )
            latest.unknown = frame
    return count


@linking_kernel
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
    candidates, pasts, ages = state.candidates, state.pasts, state.examples.ages
    out, count = room_for_changes(len(frames), len(state.labels) + 1), 0
    for now in range(first, first + len(frames)):
        newest = candidates[-1]
        if follow_onsets(logits[now - first], now, state.latest):
            for index in range(len(candidates)):
                candidates[index], pasts[index] = candidates[min(index + 1, len(candidates) - 1)], pasts[index + 1]
            newest.stage, newest.reported, newest.remembered = _stage_near(ages, rules.wait), 0, 0
        newest.frame, newest.probability = state.latest[0], state.latest[1]
        if not newest.remembered and now - newest.frame >= AGES - 1:
            remember(rows, int(newest.frame) - first + kept, int(newest.frame), state.examples, state.work, pasts[-1:])
            newest.remembered = 1
        for index in range(len(candidates)):
            stage = int(candidates[index].stage)
            if stage != _DONE and now - candidates[index].frame + 1 >= ages[stage]:
                count = _look(rows, first - kept, now, index, state, rules, out, count)
        for label in range(len(state.labels)):
            own = state.labels[label]
            own.smoothed += (levels[now - first, label] - own.smoothed) / state.rules.smoothing + 1e-20
            if not own.is_open:
                own.usual += (min(own.smoothed, 2 * own.usual + 1e-4) - own.usual) / USUAL_FRAMES
                continue
            own.peak, lasted = max(own.peak, own.smoothed), now + 1 - own.last_onset
            faded = own.smoothed < own.usual + state.rules.ending * (own.peak - own.usual)
            own.absent = own.absent + 1 if faded else 0
            if lasted >= rules.min_duration and (own.absent >= state.rules.gap or lasted > own.longest):
                ended = max(now + 1.0 - own.absent, own.last_onset + rules.min_duration)
                own.is_open, count = 0, add_change(out, count, (float(now), float(label), OFFSET, ended, 0.0))
    return out[:count]
