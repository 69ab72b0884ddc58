"""From comparisons to onsets and offsets.

Each candidate is compared with the examples when it is `wait` old, and again at later ages until `patience` ends,
while the odds that a label needs fall.
"""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import multiply
from livedetect.tracking.layers import Layers, forward
from livedetect.tracking.matching.matcher import (
    DONE,
    HOPELESS,
    NEIGHBOURING,
    SETTLING,
    MatcherState,
    begin_event,
    end_events,
    follow_candidates,
    is_due,
    look,
)
from livedetect.tracking.matching.onsets import SPACING, onset_inputs
from livedetect.tracking.matching.rows import make_rows
from livedetect.tracking.rules import SENSITIVITY_RANGE, START_FLOOR, TrackerSettings, room_for_changes
from livedetect.tracking.shared.designs import NeededOdds
from livedetect.tracking.shared.rehearsed import add_rehearsed_odds

PAIR_MEMORY = 5000  # frames


class SharedState(NamedTuple):
    matcher: MatcherState
    needs: NeededOdds
    rehearsed: Layers
    rehearsed_labels: int  # 0 for a kit that was not rehearsed
    last_pair: np.ndarray  # one number: the frame in which two labels were last struck at once

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return match(frames, short, activations, first, self, rules)


@kernel
def stage_near(ages: np.ndarray, frames: float) -> int:
    """An onset lies half way through its frame, on average."""
    stage = 0
    while stage + 1 < len(ages) and (ages[stage] + ages[stage + 1]) / 2 - 0.5 <= frames:
        stage += 1
    return stage


@inlined_kernel
def _decide(
    rows: np.ndarray,
    origin: int,
    now: int,
    index: int,
    shared: SharedState,
    rules: TrackerSettings,
    out: np.ndarray,
    count: int,
) -> int:
    state, needs = shared.matcher, shared.needs
    candidate, ages, work, latest = state.candidates[index], state.examples.ages, state.work, state.reported[0]
    first, last = stage_near(ages, rules.wait), stage_near(ages, rules.wait + rules.patience)
    odds, hopeful = look(rows, origin, now, index, last, state), False
    if shared.rehearsed_labels:
        add_rehearsed_odds(work, shared.rehearsed, shared.rehearsed_labels, odds)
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
        own_odds += SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5) - needs.again * repeated * (1 + own.swells)
        sure = needs.sure + needs.swelling * own.swells
        needed = sure + waited * (needs.doubtful - sure)
        if candidate.reported or frame - latest.onset < NEIGHBOURING * (latest.label != label):
            needed += needs.second if frame - shared.last_pair[0] < PAIR_MEMORY else needs.first_pair
            if own_odds > needs.first_pair + needs.doubtful:
                shared.last_pair[0] = frame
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
    shared: SharedState,
    rules: TrackerSettings,
) -> np.ndarray:
    """The changes in these frames, the first of which is frame `first`."""
    state = shared.matcher
    rows, kept = slide(state.earlier, make_rows(frames, short, state.rows)), len(state.earlier)
    logits, levels = forward(onset_inputs(rows, kept), state.networks.onsets), multiply(activations, state.by_label)
    out, count, ages = room_for_changes(len(frames), len(state.labels)), 0, state.examples.ages
    for now in range(first, first + len(frames)):
        follow_candidates(rows, first - kept, now, logits[now - first], stage_near(ages, rules.wait), state)
        for index in range(len(state.candidates)):
            if is_due(state.candidates[index], now, ages):
                count = _decide(rows, first - kept, now, index, shared, rules, out, count)
        count = end_events(levels[now - first], now, state.labels, state.rules, rules.min_duration, out, count)
    return out[:count]
