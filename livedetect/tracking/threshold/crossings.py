"""Where activations cross a threshold, with hysteresis, a lockout and a minimum duration."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.tracking.rules import OFFSET, ONSET, TrackerSettings, add_change, room_for_changes

THRESHOLD_RANGE = 100.0  # from sensitivity 0 to 1, the threshold falls by this factor
ENDING_SHARE = 0.1  # of its peak, where an event that an onset function found is over
LABEL = np.dtype(
    [(name, float) for name in ("since", "peak", "is_open", "last_onset", "previous", "rising")], align=True
)


class Crossing(NamedTuple):
    threshold: float = 0.0
    hysteresis: float = 1.0
    function: int = 0  # its index in `settings.ONSET_FUNCTIONS`: the level itself, or one of Wang's
    balance: float = 0.0
    lag: float = 0.0  # frames that an activation is behind


@kernel
def find_crossings(
    activations: np.ndarray, first: int, crossing: Crossing, rules: TrackerSettings, state: np.ndarray
) -> np.ndarray:
    out, count, lag = room_for_changes(len(activations), len(state)), 0, crossing.lag
    for t in range(first, first + len(activations)):
        for label in range(len(state)):
            own, activation, least = state[label], activations[t - first, label], rules.floor / rules.loudness[label]
            threshold = crossing.threshold * THRESHOLD_RANGE ** (0.5 - rules.sensitivity[label])
            free, struck = t >= own.last_onset + rules.lockout, False
            if crossing.function:
                rise = activation - own.previous
                if crossing.function > 1:
                    rise /= activation + (crossing.balance if crossing.function == 3 else 1e-12)
                rising = rise > threshold and activation > least
                struck, own.previous, own.rising = rising and not own.rising and free, activation, rising
                faded = activation < max(least, ENDING_SHARE * own.peak) and t >= own.last_onset + rules.min_duration
                over = struck or faded
            else:
                over = activation <= max(threshold, least) * (crossing.hysteresis if own.since or own.is_open else 1)
            if over:
                if own.is_open:
                    count = add_change(out, count, (float(t), float(label), OFFSET, t + 1 - lag, 0.0, 0.0))
                own.since = own.peak = own.is_open = 0
            if struck or (not crossing.function and not over and not own.is_open and free):
                own.since, own.peak = own.since + 1, max(own.peak, activation)
                if struck or own.since >= max(rules.min_duration, rules.wait - lag):
                    own.is_open, own.last_onset = 1, t + 1 - own.since
                    onset, margin = own.last_onset + 1 - lag, np.log(own.peak / (threshold + 1e-9) + 1e-9)
                    count = add_change(out, count, (float(t), float(label), ONSET, onset, own.peak, margin))
            elif own.is_open:
                own.peak = max(own.peak, activation)
    return out[:count]


def median_memory(settings: Settings, labels: int) -> np.ndarray:
    return np.zeros((2 * int(settings.frames(settings.median_ms) / 2), labels), np.float32)


@kernel
def running_median(activations: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Over each frame and the `earlier` ones, so it is late by half of those. Sorting takes seconds to compile."""
    rows, reach, out = slide(earlier, activations), len(earlier), np.empty(activations.shape, np.float32)
    for t in range(len(out)):
        for label in range(activations.shape[1]):
            out[t, label] = 0
            for i in range(t, t + reach + 1):
                lower = 0
                for j in range(t, t + reach + 1):
                    lower += rows[j, label] < rows[i, label]
                out[t, label] = max(out[t, label], rows[i, label] * (2 * lower <= reach))
    return out
