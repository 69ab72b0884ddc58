"""What the trackers are told, and what they answer."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings

ONSET, OFFSET, UNKNOWN = 1.0, 0.0, 2.0
SENSITIVITY_RANGE = 8.0  # in log odds, from sensitivity 0 to 1
START_FLOOR = 10 ** (-36 / 20)  # anything quieter that is there as the stream opens is taken for the room
CHANGE_FIELDS = 6
"""A tracker answers with rows of: frame decided in, label index, its kind, estimated time, activation, log odds."""


class TrackerSettings(NamedTuple):
    """Times are in frames. `sensitivity` (0 to 1) and `loudness` (the RMS level of activation 1) are per label."""

    wait: float
    patience: float
    lockout: float
    min_duration: float
    floor: float
    sensitivity: np.ndarray
    loudness: np.ndarray


def rules_for(settings: Settings, labels: tuple[str, ...], loudness: np.ndarray) -> TrackerSettings:
    times = map(
        settings.frames, (settings.wait_ms, settings.patience_ms, settings.lockout_ms, settings.min_duration_ms)
    )
    own = np.array([settings.label_sensitivity.get(label, 0.5) for label in labels])
    return TrackerSettings._make((*times, 10 ** (settings.floor_db / 20), own + settings.sensitivity - 0.5, loudness))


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
