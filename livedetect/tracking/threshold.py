"""The papers' tracker: a threshold, here with hysteresis, a lockout and a minimum duration."""

import numpy as np

from livedetect.compiled import kernel
from livedetect.tracking.rules import OFFSET, ONSET, Rules, room_for_changes

SENSITIVITY_RANGE = 100.0  # from sensitivity 0 to 1, the threshold falls by this factor
_SINCE, _PEAK, _OPEN, _LAST_ONSET = range(4)


@kernel
def _track(activations: np.ndarray, first: int, lag: float, rules: Rules, state: np.ndarray, out: np.ndarray) -> int:
    count = 0
    proof = max(rules.min_duration, rules.wait - lag)
    for label in range(activations.shape[1]):
        threshold = rules.threshold * SENSITIVITY_RANGE ** (0.5 - rules.sensitivity[label])
        threshold = max(threshold, rules.floor / rules.loudness[label])
        own = state[label]
        for t in range(first, first + len(activations)):
            activation = activations[t - first, label]
            if activation <= (threshold * rules.hysteresis if own[_SINCE] else threshold):
                if own[_OPEN]:
                    out[count] = float(t), float(label), OFFSET, t + 1 - lag, 0.0
                    count += 1
                own[:_LAST_ONSET] = 0
            elif not own[_OPEN] and t >= own[_LAST_ONSET] + rules.lockout:
                own[_SINCE] += 1
                own[_PEAK] = max(own[_PEAK], activation)
                if own[_SINCE] >= proof:
                    own[_OPEN], own[_LAST_ONSET] = 1, t + 1 - own[_SINCE]
                    out[count] = float(t), float(label), ONSET, own[_LAST_ONSET] + 1 - lag, own[_PEAK]
                    count += 1
    return count


class ThresholdTracker:
    """`lag` is how many frames the window's centre lies behind its end."""

    def __init__(self, labels: int, lag: float) -> None:
        self._lag = lag
        self._state = np.zeros((labels, 4))
        self._state[:, _LAST_ONSET] = -1e9

    def process(self, activations: np.ndarray, first: int, rules: Rules) -> np.ndarray:
        out = room_for_changes(*activations.shape)
        changes = out[: _track(activations, first, self._lag, rules, self._state, out)]
        return changes[np.argsort(changes[:, 0], kind="stable")]
