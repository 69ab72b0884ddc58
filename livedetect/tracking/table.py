"""The table of trackers, by the setting `tracker`."""

from typing import Any

import numpy as np
from numba.extending import overload

from livedetect.core.errors import UserError
from livedetect.core.settings import Settings
from livedetect.tracking.common.tracker import CommonTracker
from livedetect.tracking.everyday.tracker import EverydayTracker
from livedetect.tracking.learned.tracker import LearnedTracker
from livedetect.tracking.shared.tracker import SharedTracker
from livedetect.tracking.strokes.tracker import StrokesTracker
from livedetect.tracking.threshold.tracker import ThresholdTracker
from livedetect.tracking.tracker import Tracker

TRACKERS: dict[str, type[Tracker]] = {
    "threshold": ThresholdTracker,
    "learned": LearnedTracker,
    "shared": SharedTracker,
    "strokes": StrokesTracker,
    "everyday": EverydayTracker,
    "common": CommonTracker,
}
MATCHING = ("shared", "strokes", "everyday", "common")
"""These compare with the examples themselves."""
PLAIN = ThresholdTracker()
"""This is the tracker of a dictionary that has only templates."""


def tracker_of(settings: Settings) -> type[Tracker]:
    """Look up the tracker that the settings name. `learn` must have settled `auto` first."""
    if settings.tracker not in TRACKERS:
        raise UserError(f"'tracker' must be one of {', '.join(TRACKERS)}, auto, not '{settings.tracker}'.")
    TRACKERS[settings.tracker].check_settings(settings)
    return TRACKERS[settings.tracker]


def step(self: Any, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
    """Call the `step` method of a tracker's state, from Python or from a kernel.

    It stands beside the table so that the cache of a kernel that calls it depends on every tracker.
    """
    return self.step(frames, short, activations, first, updates, rules)


@overload(step, inline="always", strict=False)
def _compiled_step(self: Any, frames: Any, short: Any, activations: Any, first: Any, updates: Any, rules: Any) -> Any:
    return self.instance_class.step
