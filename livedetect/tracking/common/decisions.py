"""Opens and ends events by the model's answers, and joins them with those of the sounds that the user has taught."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.tracking.changes import (
    CHANGE_FIELDS,
    LABEL,
    Changes,
    close_event,
    label_records,
    new_changes,
    open_event,
    record_type,
    written,
)
from livedetect.tracking.everyday.decisions import EverydayState, follow_sounds
from livedetect.tracking.rules import TrackerSettings, sensitivity_odds

GAP_MS = 1500  # a pause that is shorter does not end an event
FALL_DB_A_SECOND = 8.0  # of the input's peak
_STREAM = record_type(
    "has_answer",  # that is not yet decided on
    "window_end",  # of that answer. This is in frames,
    "onset",  # and so is the moment at which its sound seems to begin
    "peak",  # the input's level, falling
)


class CommonState(NamedTuple):
    stream: np.ndarray  # one record
    labels: np.ndarray
    owners: np.ndarray  # of the templates
    shares: np.ndarray  # each template's, of its label's activation. It is 0 unless the model hears that label
    gap: float
    fall: float

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return follow_answers(frames, activations, first, self, rules)


class CommonAndTaughtState(NamedTuple):
    common: CommonState
    taught: EverydayState
    indices: np.ndarray  # of the taught labels, among all

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        common = follow_answers(frames, activations, first, self.common, rules)
        taught = follow_sounds(short, first, self.taught, rules_of_some(rules, self.indices))
        return joined_changes(common, taught, self.indices)


def common_state(is_common: np.ndarray, owners: np.ndarray, settings: Settings) -> CommonState:
    """Make a new stream's state. `is_common` says which labels the model hears."""
    labels = label_records(
        len(is_common),
        "begins",  # the log odds of that, in the latest answer,
        "lasts",  # and of this
        "score",
        "last_heard",  # the end of the last window in which it lasted
    )
    shares = np.zeros(len(owners))
    for label in np.flatnonzero(is_common):
        shares[owners == label] = 1 / np.count_nonzero(owners == label)
    fall = 10 ** (-FALL_DB_A_SECOND * settings.hop_seconds / 20)
    return CommonState(np.zeros(1, _STREAM), labels, owners, shares, settings.frames(GAP_MS), fall)


@kernel
def _decide(now: int, state: CommonState, rules: TrackerSettings, changes: Changes) -> None:
    stream = state.stream[0]
    for label in range(len(state.labels)):
        record = state.labels[label]
        lift = sensitivity_odds(rules.sensitivity[label])
        is_audible = stream.peak >= rules.floor
        if record.is_open:
            if record.lasts + lift > 0 and is_audible:
                record.last_heard = stream.window_end
            elif stream.window_end - record.last_heard > state.gap:
                close_event(changes, record, label, now, record.last_heard)
        elif record.begins + lift > 0 and is_audible and stream.onset >= record.last_onset + rules.lockout:
            onset = max(stream.onset, record.last_heard)
            record.last_heard = stream.window_end
            activation = stream.peak / rules.loudness[label]
            open_event(changes, record, label, now, onset, activation, record.begins, record.begins)


@kernel
def follow_answers(
    frames: np.ndarray, activations: np.ndarray, first: int, state: CommonState, rules: TrackerSettings
) -> np.ndarray:
    """Return the changes in these frames, which all fall in the first.

    The templates of the model's labels are stand-ins. Their activations become the score times the input's level.
    """
    stream = state.stream[0]
    changes = new_changes(1, len(state.labels))
    if stream.has_answer and len(frames):
        stream.has_answer = False
        _decide(first, state, rules, changes)
    for t in range(len(frames)):
        power = 0.0
        for band in range(frames.shape[1]):
            power += frames[t, band] ** 2
        stream.peak = max(np.sqrt(power), stream.peak * state.fall)
        for template in range(len(state.shares)):
            if state.shares[template]:
                label = state.owners[template]
                activation = state.labels[label].score * np.sqrt(power) / rules.loudness[label]
                activations[t, template] = state.shares[template] * activation
    return written(changes)


@kernel
def rules_of_some(rules: TrackerSettings, labels: np.ndarray) -> TrackerSettings:
    sensitivity = rules.sensitivity[labels]
    loudness = rules.loudness[labels]
    return TrackerSettings(
        rules.wait, rules.patience, rules.lockout, rules.min_duration, rules.floor, sensitivity, loudness
    )


@kernel
def joined_changes(common: np.ndarray, taught: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Put the changes of the taught labels after the others, with their `indices` among all labels."""
    joined = np.empty((len(common) + len(taught), CHANGE_FIELDS))
    for row in range(len(joined)):
        for field in range(CHANGE_FIELDS):
            joined[row, field] = common[row, field] if row < len(common) else taught[row - len(common), field]
        if row >= len(common):
            joined[row, LABEL] = indices[int(joined[row, LABEL])]
    return joined
