"""The settings that every tracker obeys, in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings

USUAL_SENSITIVITY = 0.5
SENSITIVITY_RANGE = 8.0  # in log odds, from sensitivity 0 to 1
START_FLOOR = 10 ** (-36 / 20)  # anything quieter that is there as the stream opens is taken for the room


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
    by_label = np.array([settings.label_sensitivity.get(label, USUAL_SENSITIVITY) for label in labels])
    return TrackerSettings(
        wait=settings.frames(settings.wait_ms),
        patience=settings.frames(settings.patience_ms),
        lockout=settings.frames(settings.lockout_ms),
        min_duration=settings.frames(settings.min_duration_ms),
        floor=10 ** (settings.floor_db / 20),
        sensitivity=by_label + settings.sensitivity - USUAL_SENSITIVITY,
        loudness=loudness,
    )


@kernel
def sensitivity_odds(sensitivity: float) -> float:
    """Give the log odds that a label's sensitivity adds to its onsets."""
    return SENSITIVITY_RANGE * (sensitivity - USUAL_SENSITIVITY)


@kernel
def least_level(floor: float, is_settling: bool) -> float:
    """Give the RMS level that an onset needs, which is higher just after the stream opens."""
    return max(floor, START_FLOOR) if is_settling else floor
