"""What the trackers are told, and what they answer."""

from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel

ONSET, OFFSET, UNKNOWN = 1.0, 0.0, 2.0
CHANGE_FIELDS = 5
"""A tracker answers with rows of: frame decided in, label index, its kind, estimated time, activation."""


class TrackerSettings(NamedTuple):
    """Times are in frames. `sensitivity` (0 to 1) and `loudness` (the RMS level of activation 1) are per label."""

    wait: float
    patience: float
    lockout: float
    min_duration: float
    floor: float
    threshold: float
    hysteresis: float
    sensitivity: np.ndarray
    loudness: np.ndarray
    onset_function: int = 0  # its index in `settings.ONSET_FUNCTIONS`
    balance: float = 0.0
    median: float = 0.0


@kernel
def room_for_changes(frames: int, labels: int) -> np.ndarray:
    """In one frame a label can end and start again."""
    return np.empty((2 * frames * labels, CHANGE_FIELDS))


@kernel
def add_change(changes: np.ndarray, count: int, change: tuple) -> int:
    """Returns the new count. Assigning the row at once would take numba seconds longer to compile."""
    for field in range(CHANGE_FIELDS):
        changes[count, field] = change[field]
    return count + 1
