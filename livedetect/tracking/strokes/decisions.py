"""From the networks' answers to onsets. Each label's log odds add up from frame to frame, until they are enough.

So a sure stroke is reported at `wait`, and a doubtful one when more of it has been heard.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, joined
from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import multiply
from livedetect.tracking.layers import Layers, forward
from livedetect.tracking.matching.matcher import (
    NEIGHBOURING,
    SETTLING,
    MatcherState,
    begin_event,
    end_events,
)
from livedetect.tracking.matching.onsets import SPACING, onset_inputs
from livedetect.tracking.matching.rows import SPECTRA, WIDTH, make_rows
from livedetect.tracking.rules import SENSITIVITY_RANGE, START_FLOOR, TrackerSettings, room_for_changes
from livedetect.tracking.strokes.colour import AGE, Colour, follow_colour
from livedetect.tracking.strokes.cues import BEST_ODDS, ODDS_UNIT, StrokeCues, level_near, next_cues
from livedetect.tracking.strokes.kit_cues import kit_cues

AGES = 14  # the network says how many frames ago a label was last struck. Its last output is for longer ago
OWN_WEIGHT, OWN_REACH = 0.45, 6.0  # of a kit's own network, and the most log odds that it can claim
ENOUGH, BIAS = 4.0, 1.7  # in log odds, as are those below: what a label needs, and gets in each frame
KEPT = 0.9  # the share of the evidence that lasts until the next frame
EARLY = 2.7  # taken off at the onset, and less and less until `patience` ends
SURE, ALONE = 0.7, 0.3  # the least chance of a stroke that is followed, and the most of any other
ALIKE = 2.0  # given to the likeliest of labels that cannot be told apart, or none of them would be reported
AGAIN = 2.0  # taken off soon after the label's last stroke
# A sound that swells is most often a voice's. Its first moments say little, it fits its templates loosely, and a mouth
# makes one at a time. So it waits for longer, its comparison counts for more, and two at once need more.
SWELLING_EARLY, SWELLING_WEIGHT, SWELLING_PAIR = 1.5, 0.5, 2.5


class StrokeState(NamedTuple):
    matcher: MatcherState
    cues: StrokeCues
    network: Layers
    kit_network: Layers
    rehearsed: np.ndarray  # whether the kit's own network knows each label
    alike: np.ndarray  # 0 to 1: how far its examples are as near to another label's as to each other
    evidence: np.ndarray
    colour: Colour

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return track_strokes(frames, short, activations, first, self, rules)


@kernel
def _to_chances(logits: np.ndarray, compared: float, weight: float) -> None:
    """In place, with the log odds moved towards the comparison's. The last becomes the sum of the others."""
    largest, whole = logits[0], 0.0
    for age in range(AGES):
        largest = max(largest, logits[age])
    for age in range(AGES):
        logits[age] = math.exp(max(logits[age] - largest, -30))
        whole += logits[age]
    odds = (1 - weight) * (largest + math.log(whole) - logits[AGES]) + weight * compared
    chance = 1 / (1 + math.exp(min(max(-odds, -30), 30)))
    for age in range(AGES):
        logits[age] *= chance / whole
    logits[AGES] = chance


@kernel
def _log_odds(chance: float) -> float:
    return math.log((chance + 1e-9) / (max(1 - chance, 0.0) + 1e-6))


@kernel
def _new_stroke(
    chances: np.ndarray, oldest: float, struck: float, own_odds: float, weight: float
) -> tuple[float, float]:
    """The log odds of one no older than `oldest`, and its expected age.

    A kit's own network has heard little but the kit. So it helps to say which labels were struck, and not whether any.
    """
    present, new, age = chances[AGES] + 1e-20, 1e-20, 0.0
    for own in range(AGES):
        new, age = new + chances[own] * (own <= oldest), age + own * chances[own] * (own <= oldest)
    odds = (1 - weight) * _log_odds(present / struck) + weight * min(max(own_odds, -OWN_REACH), OWN_REACH)
    return _log_odds(struck * new / present / (1 + math.exp(-odds))), age / new


@inlined_kernel
def _decide(
    rows: np.ndarray,
    cues: np.ndarray,
    own_odds: np.ndarray,
    now: int,
    state: StrokeState,
    rules: TrackerSettings,
    out: np.ndarray,
    count: int,
) -> int:
    """`rows` end with this frame's. `cues` has a row for each label that is asked about."""
    matcher, evidence, latest, asked = state.matcher, state.evidence, state.matcher.reported[0], state.cues.asked
    chances, labels, struck, most = forward(cues, state.network), np.flatnonzero(asked), 1e-9, 0.0
    last_age = max(min(rules.wait + rules.patience, AGES - 2), 1)
    for row, label in enumerate(labels):
        weight = SWELLING_WEIGHT * matcher.labels[label].swells
        _to_chances(chances[row], cues[row, BEST_ODDS] * ODDS_UNIT, weight)
        struck, most = struck + chances[row, AGES], max(most, chances[row, AGES])
    for row, label in enumerate(labels):
        own, weight = matcher.labels[label], OWN_WEIGHT * state.rehearsed[label]
        oldest = min(now + 0.5 - own.last_onset - SPACING, rules.wait + rules.patience + 2)
        odds, age = _new_stroke(chances[row], oldest, min(struck, 1.0), own_odds[label] if weight else 0.0, weight)
        onset = now + 0.5 - age
        level, since = level_near(onset, label, matcher.candidates, state.cues), onset - own.last_onset
        is_flam = level > own.level + matcher.rules.louder and not own.swells
        plain_odds = odds
        odds += BIAS + SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5)
        waited = min(age / last_age, 1) if onset >= SETTLING else 0  # the room itself begins as the stream opens
        odds -= (EARLY + SWELLING_EARLY * own.swells) * (1 - waited)
        if since < rules.lockout and not is_flam:
            odds = -ENOUGH
        elif since < matcher.rules.soon * (1 + own.swells) and not is_flam:
            odds -= AGAIN * (1 + own.swells)
        if onset - latest.onset < NEIGHBOURING:
            odds -= SWELLING_PAIR * own.swells * matcher.labels[int(latest.label)].swells
        elif chances[row, AGES] >= most:
            odds += ALIKE * state.alike[label]
        evidence[label] = max(KEPT * evidence[label] + min(odds, ENOUGH), 0)
        floor = max(rules.floor, START_FLOOR) if onset < SETTLING else rules.floor
        if evidence[label] >= ENOUGH and age + 1 > min(rules.wait, AGES - 2) and 10 ** (level / 20) >= floor:
            count = begin_event(own, label, now, onset, level, rules.loudness[label], plain_odds, out, count)
            evidence[label], latest.onset, latest.label = 0, onset, label
        elif now - int(own.last_onset) == AGE and chances[row, AGES] > max(SURE, struck - ALONE):
            follow_colour(rows, len(rows) - 1, label, state.colour)
    return count


@kernel
def track_strokes(
    frames: np.ndarray,
    short: np.ndarray,
    activations: np.ndarray,
    first: int,
    state: StrokeState,
    rules: TrackerSettings,
) -> np.ndarray:
    """The changes in these frames, the first of which is frame `first`."""
    matcher, origin, change = state.matcher, first - len(state.matcher.earlier), state.colour.change
    rows = joined(matcher.earlier.reshape(-1), make_rows(frames, short, matcher.rows).reshape(-1)).reshape(-1, WIDTH)
    levels, is_rehearsed = multiply(activations, matcher.by_label), state.rehearsed.any()
    out, count = room_for_changes(len(frames), len(matcher.labels)), 0
    for now in range(first, first + len(frames)):
        row = now - origin
        for i in range(SPECTRA):
            rows[row, i] -= change[i]
        logits = forward(onset_inputs(rows[: row + 1], row), matcher.networks.onsets)
        cues = next_cues(rows, origin, now, logits[0], matcher, state.cues)
        if len(cues):
            own_odds = forward(kit_cues(rows, row), state.kit_network) if is_rehearsed else cues
            count = _decide(rows[: row + 1], cues, own_odds[0], now, state, rules, out, count)
        for label in range(len(state.evidence)):
            state.evidence[label] *= state.cues.asked[label]
        count = end_events(levels[now - first], now, matcher.labels, matcher.rules, rules.min_duration, out, count)
    copy(rows[len(frames) :].reshape(-1), matcher.earlier.reshape(-1))
    return out[:count]
