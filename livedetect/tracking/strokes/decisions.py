"""From the networks' answers to onsets. Each label's log odds add up from frame to frame, until they are enough.

So a sure stroke is reported at `wait`, and a doubtful one when more of it has been heard.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, joined
from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import multiply
from livedetect.tracking.changes import Changes, new_changes, written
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
from livedetect.tracking.rules import TrackerSettings, least_level, sensitivity_odds
from livedetect.tracking.strokes.colour import AGE, Colour, follow_colour
from livedetect.tracking.strokes.cues import BEST_ODDS, ODDS_UNIT, StrokeCues, level_near, next_cues
from livedetect.tracking.strokes.kit_cues import kit_cues

AGES = 14  # the network says how many frames ago a label was last struck. Its last output is for longer ago
LAST_AGE = AGES - 2  # by which it must have decided
KIT_WEIGHT, KIT_REACH = 0.45, 6.0  # of a kit's network, and the most log odds that it can claim
ENOUGH, BIAS = 4.0, 1.7  # in log odds, as are those below: what a label needs, and gets in each frame
KEPT = 0.9  # the share of the evidence that lasts until the next frame
EARLY = 2.7  # taken off at the onset, and less and less until `patience` ends
SURE, ALONE = 0.7, 0.3  # the least chance of a stroke that is followed, and the most of any other
ALIKE = 2.0  # given to the likeliest of labels that cannot be told apart, or none of them would be reported
HARDLY = -2.0  # but no label is reported whose own log odds are under this
TWINS = 0.5  # two labels whose likenesses have this product are not both reported for one stroke
SUM_ODDS, ALIKE_SUM_ODDS = -0.6, 5.4  # the most that all labels' summed chances can claim, and more for alike ones
TWIN_ODDS = 4.0  # what a label's log odds lack for being any of the labels, if another sounds just the same
AGAIN = 2.0  # taken off soon after the label's last stroke
# A sound that swells is most often a voice's. Its first moments say little, it fits its templates loosely, and a mouth
# makes one at a time. So it waits for longer, its comparison counts for more, and two at once need more.
SWELLING_EARLY, SWELLING_WEIGHT, SWELLING_PAIR = 1.5, 0.5, 2.5


class StrokeState(NamedTuple):
    matcher: MatcherState
    cues: StrokeCues
    network: Layers
    kit_network: Layers
    rehearsed: np.ndarray  # whether the kit's network knows each label
    alike: np.ndarray  # 0 to 1: how far its examples are as near to another label's as to each other
    evidence: np.ndarray
    colour: Colour

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return track_strokes(frames, short, activations, first, self, rules)


@kernel
def _to_chances(logits: np.ndarray, compared: float, weight: float) -> None:
    """Turn a label's logits into the chance of each age, and last their sum, in place.

    The log odds that it was struck at all are moved by `weight` towards those that were `compared`.
    """
    largest = logits[0]
    for age in range(AGES):
        largest = max(largest, logits[age])
    whole = 0.0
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
    chances: np.ndarray, oldest: float, any_struck: float, kit_odds: float, weight: float
) -> tuple[float, float]:
    """Give the log odds of a stroke no older than `oldest`, and its expected age.

    A kit's network has heard little but the kit. So it helps to say which labels were struck, and not whether any.
    """
    present = chances[AGES] + 1e-20
    new = 1e-20
    moment = 0.0
    for age in range(AGES):
        if age <= oldest:
            new += chances[age]
            moment += age * chances[age]
    odds = (1 - weight) * _log_odds(present / any_struck) + weight * min(max(kit_odds, -KIT_REACH), KIT_REACH)
    return _log_odds(any_struck * new / present / (1 + math.exp(-odds))), moment / new


@inlined_kernel
def _decide(
    rows: np.ndarray,
    cues: np.ndarray,
    kit_odds: np.ndarray,
    now: int,
    state: StrokeState,
    rules: TrackerSettings,
    changes: Changes,
) -> None:
    """Add to the evidence of each label that has a row of `cues`, and report those that have enough.

    `rows` end with this frame's. `kit_odds` are read only for the labels that were rehearsed.
    """
    matcher, evidence = state.matcher, state.evidence
    latest = matcher.reported[0]
    labels = np.flatnonzero(state.cues.asked)
    chances = forward(cues, state.network)
    chance_sum = 1e-9
    best_chance = 0.0
    best_label = 0
    for row, label in enumerate(labels):
        weight = SWELLING_WEIGHT if matcher.labels[label].swells else 0.0
        _to_chances(chances[row], cues[row, BEST_ODDS] * ODDS_UNIT, weight)
        chance_sum += chances[row, AGES]
        if chances[row, AGES] > best_chance:
            best_chance = chances[row, AGES]
            best_label = int(label)

    last_age = max(min(rules.wait + rules.patience, LAST_AGE), 1)
    for row, label in enumerate(labels):
        record = matcher.labels[label]
        chance = chances[row, AGES]
        oldest = min(now + 0.5 - record.last_onset - SPACING, rules.wait + rules.patience + 2)
        if state.rehearsed[label]:
            odds, age = _new_stroke(chances[row], oldest, min(chance_sum, 1.0), np.float64(kit_odds[label]), KIT_WEIGHT)
        else:
            odds, age = _new_stroke(chances[row], oldest, min(chance_sum, 1.0), 0.0, 0.0)
        onset = now + 0.5 - age
        level = level_near(onset, label, matcher.candidates, state.cues)
        is_settling = onset < SETTLING  # the room itself begins as the stream opens

        added = odds + (BIAS + sensitivity_odds(rules.sensitivity[label]))
        waited = 0.0 if is_settling else min(age / last_age, 1)
        early = EARLY + SWELLING_EARLY if record.swells else EARLY
        added -= early * (1 - waited)
        since = onset - record.last_onset
        is_flam = level > record.level + matcher.rules.louder and not record.swells
        caution = 2.0 if record.swells else 1.0
        if since < rules.lockout and not is_flam:
            added = -ENOUGH
        elif since < matcher.rules.soon * caution and not is_flam:
            added -= AGAIN * caution
        is_neighbouring = onset - latest.onset < NEIGHBOURING
        rival = int(latest.label) if is_neighbouring else best_label
        if is_neighbouring:
            if record.swells and matcher.labels[rival].swells:
                added -= SWELLING_PAIR
        elif label == best_label:
            added += ALIKE * state.alike[label]
        evidence[label] = max(KEPT * evidence[label] + min(added, ENOUGH), 0)

        has_waited = age + 1 > min(rules.wait, LAST_AGE)
        is_audible = 10 ** (level / 20) >= least_level(rules.floor, is_settling)
        is_evident = evidence[label] >= ENOUGH and odds > HARDLY
        if rival != label and state.alike[label] * state.alike[rival] > TWINS:
            if is_neighbouring and chance > ALONE:  # the stroke is spent, as if this label had been reported for it
                record.last_onset = latest.onset
                record.level = matcher.labels[rival].level
        elif is_evident and has_waited and is_audible:
            # Labels that are alike share a stroke's chance, so their sum says better whether it is any of them.
            summed_odds = min(_log_odds(min(chance_sum, 1.0)), SUM_ODDS + ALIKE_SUM_ODDS * state.alike[label])
            any_odds = max(odds + TWIN_ODDS * state.alike[label] ** 2, summed_odds)
            begin_event(changes, record, label, now, onset, level, rules.loudness[label], odds, any_odds)
            evidence[label] = 0
            latest.onset = onset
            latest.label = label
        elif now - int(record.last_onset) == AGE and chance > max(SURE, chance_sum - ALONE):
            follow_colour(rows, len(rows) - 1, label, state.colour)


@kernel
def track_strokes(
    frames: np.ndarray,
    short: np.ndarray,
    activations: np.ndarray,
    first: int,
    state: StrokeState,
    rules: TrackerSettings,
) -> np.ndarray:
    """Return the changes in these frames, the first of which is frame `first`."""
    matcher = state.matcher
    colour_change = state.colour.change
    origin = first - len(matcher.earlier)
    rows = joined(matcher.earlier.reshape(-1), make_rows(frames, short, matcher.rows).reshape(-1)).reshape(-1, WIDTH)
    by_label = multiply(activations, matcher.by_label)
    is_rehearsed = state.rehearsed.any()
    changes = new_changes(len(frames), len(matcher.labels))
    for now in range(first, first + len(frames)):
        row = now - origin
        for i in range(SPECTRA):
            rows[row, i] -= colour_change[i]
        logits = forward(onset_inputs(rows[: row + 1], row), matcher.networks.onsets)
        cues = next_cues(rows, origin, now, logits[0], matcher, state.cues)
        if len(cues):
            # Without a kit's network any array will do, since it is not read.
            kit_odds = forward(kit_cues(rows, row), state.kit_network) if is_rehearsed else cues
            _decide(rows[: row + 1], cues, kit_odds[0], now, state, rules, changes)
        for label in range(len(state.evidence)):
            if not state.cues.asked[label]:
                state.evidence[label] = 0
        end_events(changes, by_label[now - first], now, matcher.labels, matcher.rules, rules.min_duration)
    copy(rows[len(frames) :].reshape(-1), matcher.earlier.reshape(-1))
    return written(changes)
