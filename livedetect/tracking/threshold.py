"""The papers' tracker: a threshold, here with hysteresis, a lockout and a minimum duration."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from livedetect.compiled import linking_kernel
from livedetect.tracking.rules import OFFSET, ONSET, Rules, add_change, room_for_changes

SENSITIVITY_RANGE = 100.0  # from sensitivity 0 to 1, the threshold falls by this factor
ENDING_SHARE = 0.1  # of its peak, where an event that an onset function found is over
_SINCE, _PEAK, _OPEN, _LAST_ONSET, _PREVIOUS, _RISING = range(6)


@linking_kernel
def _track(activations: np.ndarray, first: int, lag: float, rules: Rules, state: np.ndarray, out: np.ndarray) -> int:
    count = 0
    proof = max(rules.min_duration, rules.wait - lag)
    for label in range(activations.shape[1]):
        threshold = rules.threshold * SENSITIVITY_RANGE ** (0.5 - rules.sensitivity[label])
        threshold = max(threshold, rules.floor / rules.loudness[label])
        own = state[label]
        for t in range(first, first + len(activations)):
            activation = activations[t - first, label]
            if activation <= (threshold * rules.hysteresis if own[_SINCE] or own[_OPEN] else threshold):
                if own[_OPEN]:
                    count = add_change(out, count, (float(t), float(label), OFFSET, t + 1 - lag, 0.0))
                own[:_LAST_ONSET] = 0
            elif not own[_OPEN] and t >= own[_LAST_ONSET] + rules.lockout:
                own[_SINCE] += 1
                own[_PEAK] = max(own[_PEAK], activation)
                if own[_SINCE] >= proof:
                    own[_OPEN], own[_LAST_ONSET] = 1, t + 1 - own[_SINCE]
                    began = own[_LAST_ONSET] + 1 - lag
                    count = add_change(out, count, (float(t), float(label), ONSET, began, own[_PEAK]))
    return count


@linking_kernel
def _track_rises(
    activations: np.ndarray, first: int, lag: float, rules: Rules, state: np.ndarray, out: np.ndarray
) -> int:
    """Wang's onset functions: an onset is where one of them comes above the threshold."""
    count = 0
    for label in range(activations.shape[1]):
        threshold = rules.threshold * SENSITIVITY_RANGE ** (0.5 - rules.sensitivity[label])
        least, own = rules.floor / rules.loudness[label], state[label]
        for t in range(first, first + len(activations)):
            activation = activations[t - first, label]
            rise = activation - own[_PREVIOUS]
            if rules.onset_function > 1:
                rise /= activation + (rules.balance if rules.onset_function == 3 else 1e-12)
            rising = rise > threshold and activation > least
            struck = rising and not own[_RISING] and t >= own[_LAST_ONSET] + rules.lockout
            faded = activation < max(least, ENDING_SHARE * own[_PEAK]) and t >= own[_LAST_ONSET] + rules.min_duration
            if own[_OPEN] and (struck or faded):
                count = add_change(out, count, (float(t), float(label), OFFSET, t + 1 - lag, 0.0))
                own[:_LAST_ONSET] = 0
            if struck:
                count = add_change(out, count, (float(t), float(label), ONSET, t + 1 - lag, np.float64(activation)))
                own[_OPEN], own[_LAST_ONSET] = 1, t
            own[_PREVIOUS], own[_RISING], own[_PEAK] = activation, rising, max(own[_PEAK], activation) * own[_OPEN]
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
        self._state = np.zeros((labels, 6))
        self._median = RunningMedian(labels)
        self._state[:, _LAST_ONSET] = -1e9

    def process(self, activations: np.ndarray, first: int, rules: Rules) -> np.ndarray:
        out = room_for_changes(*activations.shape)
        smoothed, lag = self._median.process(activations, rules.median), self._lag + int(rules.median / 2)
        changes = out[
            : (_track_rises if rules.onset_function else _track)(smoothed, first, lag, rules, self._state, out)
        ]
        return changes[np.argsort(changes[:, 0], kind="stable")]
