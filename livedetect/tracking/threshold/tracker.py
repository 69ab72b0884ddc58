"""It has learned nothing, and has settings of its own."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.spans import SpanMatrix, multiply
from livedetect.core.settings import ONSET_FUNCTIONS, Settings
from livedetect.tracking.threshold.crossings import LABEL, Crossing, find_crossings, median_memory, running_median
from livedetect.tracking.tracker import Basis, Tracker


class ThresholdState(NamedTuple):
    by_label: SpanMatrix
    labels: np.ndarray
    earlier: np.ndarray  # for the median
    own: Crossing

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        smoothed = running_median(multiply(activations, self.by_label), self.earlier)
        return find_crossings(smoothed, first, self.own, rules, self.labels)


class ThresholdTracker(Tracker):
    learner, needs_labels = "livedetect.learning.threshold", False

    def start(self, parts: Basis, settings: Settings, room: np.ndarray) -> ThresholdState:
        labels = np.zeros(len(parts.labels), LABEL)
        labels["last_onset"] = -1e9
        return ThresholdState(parts.by_label.matrix, labels, median_memory(settings, len(labels)), Crossing())

    def tuned(self, state: ThresholdState, parts: Basis, settings: Settings, before: Settings) -> ThresholdState:
        earlier = (
            state.earlier if settings.median_ms == before.median_ms else median_memory(settings, len(state.labels))
        )
        lag = parts.transform.lag / settings.hop_seconds + len(earlier) // 2
        function = ONSET_FUNCTIONS.index(settings.onset_function)
        own = Crossing(settings.threshold, settings.hysteresis, function, settings.balance, lag)
        return state._replace(earlier=earlier, own=own)
