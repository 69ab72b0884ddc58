"""The one writer of what trackers answer: rows that say when each label's event begins and ends.

A tracker keeps a record for each label, made by `label_records`. Only this file opens and closes them.
"""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel

FRAME, LABEL, KIND, TIME, ACTIVATION, LOG_ODDS, ANY_ODDS = range(7)
"""A change's fields. It is decided in FRAME, and is thought to have happened at TIME, which is in frames too.

LOG_ODDS are those that an onset is right, and ANY_ODDS those that it is any of the labels. An offset has the latter
as they stand in hindsight, if its tracker has looked again.
"""
CHANGE_FIELDS = ANY_ODDS + 1
NO_ODDS = -1e9
OFFSET, ONSET, UNKNOWN = 0.0, 1.0, 2.0  # the kinds
LONG_AGO = -1e9  # in frames


class Changes(NamedTuple):
    rows: np.ndarray
    filled: np.ndarray  # one number: how many rows are written


def record_type(*fields: str) -> np.dtype:
    """Make the type of a record of floats, which kernels can change in place."""
    return np.dtype([(name, float) for name in fields], align=True)


def label_records(labels: int, *fields: str) -> np.ndarray:
    """Make a record for each label, with a tracker's `fields` after `is_open`, `last_onset` and `hindsight`."""
    records = np.zeros(labels, record_type("is_open", "last_onset", "hindsight", *fields))
    records["last_onset"] = LONG_AGO
    return records


@kernel
def changes_after(rows: np.ndarray, count: int) -> Changes:
    """Go on writing after the first `count` of these rows."""
    counter = np.empty(1, np.int64)
    counter[0] = count
    return Changes(rows, counter)


@kernel
def new_changes(most_onsets: int, labels: int) -> Changes:
    """Make room, for each label, for so many onsets with their offsets, and for the offset of an open event."""
    return changes_after(np.empty(((2 * most_onsets + 1) * labels, CHANGE_FIELDS)), 0)


@kernel
def written(changes: Changes) -> np.ndarray:
    return changes.rows[: changes.filled[0]]


@kernel
def _write(
    changes: Changes, now: int, label: int, kind: float, time: float, activation: float, odds: float, any_odds: float
) -> None:
    row = changes.rows[changes.filled[0]]
    row[FRAME] = now
    row[LABEL] = label
    row[KIND] = kind
    row[TIME] = time
    row[ACTIVATION] = activation
    row[LOG_ODDS] = odds
    row[ANY_ODDS] = any_odds
    changes.filled[0] += 1


@kernel
def close_event(changes: Changes, record: Any, label: int, now: int, offset: float) -> None:
    """End the label's event, if one is open."""
    if record.is_open:
        record.is_open = False
        _write(changes, now, label, OFFSET, offset, 0.0, 0.0, record.hindsight)


@kernel
def open_event(
    changes: Changes, record: Any, label: int, now: int, onset: float, activation: float, odds: float, any_odds: float
) -> None:
    """Begin an event, which ends the label's last one. Both odds are log odds."""
    close_event(changes, record, label, now, onset)
    record.is_open = True
    record.last_onset = onset
    record.hindsight = NO_ODDS
    _write(changes, now, label, ONSET, onset, activation, odds, any_odds)


@kernel
def add_unknown(changes: Changes, now: int, onset: float, activation: float) -> None:
    """Report a sound that is none of the labels."""
    _write(changes, now, -1, UNKNOWN, onset, activation, 0.0, NO_ODDS)
