"""From comparisons to onsets and offsets.

Each candidate is compared with the examples when it is `wait` old, and again at later ages until `patience` ends,
while the odds that a label needs fall.
"""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import multiply
from livedetect.tracking.changes import Changes, new_changes, written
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
from livedetect.tracking.rules import TrackerSettings, least_level, sensitivity_odds
from livedetect.tracking.shared.designs import NeededOdds
from livedetect.tracking.shared.rehearsed import add_rehearsed_odds

PAIR_MEMORY = 5000  # frames
TRIED = -1e9  # replaces the log odds of a class that has had its turn


class SharedState(NamedTuple):
    matcher: MatcherState
    needs: NeededOdds
    rehearsed: Layers
    rehearsed_labels: int  # 0 for a kit that was not rehearsed
    last_pair: np.ndarray  # one number: the frame in which two labels were last struck at once

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return match(frames, short, activations, first, self, rules)


@kernel
def _stage_near(ages: np.ndarray, frames: float) -> int:
    """Find the stage whose age is nearest to a wait. An onset lies half way through its frame, on average."""
    stage = 0
    while stage + 1 < len(ages) and (ages[stage] + ages[stage + 1]) / 2 - 0.5 <= frames:
        stage += 1
    return stage


@inlined_kernel
def _decide(
    rows: np.ndarray, origin: int, now: int, index: int, state: SharedState, rules: TrackerSettings, changes: Changes
) -> None:
    """Compare a candidate that is due, and report the labels that are likely enough, the likeliest first."""
    matcher, needs, work = state.matcher, state.needs, state.matcher.work
    candidate = matcher.candidates[index]
    latest = matcher.reported[0]
    first = _stage_near(matcher.examples.ages, rules.wait)
    last = _stage_near(matcher.examples.ages, rules.wait + rules.patience)
    all_odds = look(rows, origin, now, index, last, matcher)
    if state.rehearsed_labels:
        add_rehearsed_odds(work, state.rehearsed, state.rehearsed_labels, all_odds)
    frame, stage = int(candidate.frame), int(candidate.stage)
    waited = min(1.0, (stage - first) / (last - first)) if last > first else 1.0
    floor = least_level(rules.floor, frame < SETTLING)
    is_hopeful = False
    for _ in range(len(all_odds)):
        slot = 0
        for other in range(len(all_odds)):
            if all_odds[other] > all_odds[slot]:
                slot = other
        label, level, odds = work.classes[slot], work.levels[slot], np.float64(all_odds[slot])
        all_odds[slot] = TRIED
        if label >= len(matcher.labels):
            continue

        record = matcher.labels[label]
        since = frame + 0.5 - record.last_onset
        is_flam = level > record.level + matcher.rules.louder and not record.swells
        if since < SPACING or (since < rules.lockout and not is_flam):
            continue
        caution = 2.0 if record.swells else 1.0
        if record.is_open and since < matcher.rules.soon * caution and not is_flam:
            odds -= needs.again * caution
        leaning_odds = odds + sensitivity_odds(rules.sensitivity[label])

        sure = needs.sure + needs.swelling if record.swells else needs.sure
        needed = sure + waited * (needs.doubtful - sure)
        reach = NEIGHBOURING if latest.label != label else 0
        if candidate.is_reported or frame - latest.onset < reach:
            needed += needs.second if frame - state.last_pair[0] < PAIR_MEMORY else needs.first_pair
            if leaning_odds > needs.first_pair + needs.doubtful:
                state.last_pair[0] = frame

        if leaning_odds > needed and 10 ** (level / 20) >= floor:
            begin_event(changes, record, label, now, frame + 0.5, level, rules.loudness[label], odds, odds)
            candidate.is_reported = True
            latest.onset = max(frame, latest.onset)
            latest.label = label
        elif leaning_odds > HOPELESS:
            is_hopeful = True
    candidate.stage = stage + 1 if is_hopeful and stage < last else DONE


@kernel
def match(
    frames: np.ndarray,
    short: np.ndarray,
    activations: np.ndarray,
    first: int,
    state: SharedState,
    rules: TrackerSettings,
) -> np.ndarray:
    """Return the changes in these frames, the first of which is frame `first`."""
    matcher = state.matcher
    ages = matcher.examples.ages
    rows = slide(matcher.earlier, make_rows(frames, short, matcher.rows))
    origin = first - len(matcher.earlier)
    logits = forward(onset_inputs(rows, len(matcher.earlier)), matcher.networks.onsets)
    by_label = multiply(activations, matcher.by_label)
    # Every candidate may become an onset, also those that are waiting already.
    changes = new_changes(len(frames) + len(matcher.candidates), len(matcher.labels))
    for now in range(first, first + len(frames)):
        follow_candidates(rows, origin, now, logits[now - first], _stage_near(ages, rules.wait), matcher)
        for index in range(len(matcher.candidates)):
            if is_due(matcher.candidates[index], now, ages):
                _decide(rows, origin, now, index, state, rules, changes)
        end_events(changes, by_label[now - first], now, matcher.labels, matcher.rules, rules.min_duration)
    return written(changes)
