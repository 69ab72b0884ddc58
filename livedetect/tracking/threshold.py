"""The papers' tracker: a threshold, here with hysteresis, a lockout and a minimum duration."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from livedetect.compiled import linking_kernel
from livedetect.tracking.rules import OFFSET, ONSET, TrackerSettings, add_change, room_for_changes

SENSITIVITY_RANGE = 100.0  # from sensitivity 0 to 1, the threshold falls by this factor
ENDING_SHARE = 0.1  # of its peak, where an event that an onset function found is over
_LABEL = np.dtype(
    [(name, float) for name in ("since", "peak", "is_open", "last_onset", "previous", "rising")], align=True
)


@linking_kernel
def _track(
    activations: np.ndarray, first: int, lag: float, rules: TrackerSettings, state: np.ndarray, out: np.ndarray
) -> int:
    count = 0
    proof = max(rules.min_duration, rules.wait - lag)
    for label in range(activations.shape[1]):
        threshold = rules.threshold * SENSITIVITY_RANGE ** (0.5 - rules.sensitivity[label])
        threshold = max(threshold, rules.floor / rules.loudness[label])
        own = state[label]
        for t in range(first, first + len(activations)):
            activation = activations[t - first, label]
            if activation <= (threshold * rules.hysteresis if own.since or own.is_open else threshold):
                if own.is_open:
                    count = add_change(out, count, (float(t), float(label), OFFSET, t + 1 - lag, 0.0))
                own.since = own.peak = own.is_open = 0
            elif not own.is_open and t >= own.last_onset + rules.lockout:
                own.since += 1
                own.peak = max(own.peak, activation)
                if own.since >= proof:
                    own.is_open, own.last_onset = 1, t + 1 - own.since
                    began = own.last_onset + 1 - lag
                    count = add_change(out, count, (float(t), float(label), ONSET, began, own.peak))
    return count


@linking_kernel
def _track_rises(
    activations: np.ndarray, first: int, lag: float, rules: TrackerSettings, state: np.ndarray, out: np.ndarray
) -> int:
    """Wang's onset functions: an onset is where one of them comes above the threshold."""
    count = 0
    for label in range(activations.shape[1]):
        threshold = rules.threshold * SENSITIVITY_RANGE ** (0.5 - rules.sensitivity[label])
        least, own = rules.floor / rules.loudness[label], state[label]
        for t in range(first, first + len(activations)):
            activation = activations[t - first, label]
            rise = activation - own.previous
            if rules.onset_function > 1:
                rise /= activation + (rules.balance if rules.onset_function == 3 else 1e-12)
            rising = rise > threshold and activation > least
            struck = rising and not own.rising and t >= own.last_onset + rules.lockout
            faded = activation < max(least, ENDING_SHARE * own.peak) and t >= own.last_onset + rules.min_duration
            if own.is_open and (struck or faded):
                count = add_change(out, count, (float(t), float(label), OFFSET, t + 1 - lag, 0.0))
                own.since = own.peak = own.is_open = 0
            if struck:
                count = add_change(out, count, (float(t), float(label), ONSET, t + 1 - lag, np.float64(activation)))
                own.is_open, own.last_onset = 1, t
            own.previous, own.rising, own.peak = activation, rising, max(own.peak, activation) * own.is_open
    return count


class RunningMedian:
    """Over the last frames, so it is late by half of them."""

    def __init__(self, labels: int) -> None:
        self._earlier = np.zeros((0, labels), np.float32)

    def process(self, activations: np.ndarray, frames: float) -> np.ndarray:
        reach = 2 * int(frames / 2)
        if not reach:
            return activations
        joined = np.concatenate(
            (
                np.zeros((max(0, reach - len(self._earlier)), activations.shape[1]), np.float32),
                self._earlier[-reach:],
                activations,
            )
        )
        self._earlier = joined[-reach:]
        return np.ascontiguousarray(np.sort(sliding_window_view(joined, reach + 1, axis=0))[..., reach // 2])


class ThresholdTracker:
    """`lag` is how many frames the window's centre lies behind its end."""

    def __init__(self, labels: int, lag: float) -> None:
        self._lag = lag
        self._state = np.zeros(labels, _LABEL)
        self._median = RunningMedian(labels)
        self._state["last_onset"] = -1e9

    def process(self, activations: np.ndarray, first: int, rules: TrackerSettings) -> np.ndarray:
        out = room_for_changes(*activations.shape)
        smoothed, lag = self._median.process(activations, rules.median), self._lag + int(rules.median / 2)
        changes = out[
            : (_track_rises if rules.onset_function else _track)(smoothed, first, lag, rules, self._state, out)
        ]
        return changes[np.argsort(changes[:, 0], kind="stable")]
