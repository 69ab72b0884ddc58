"""The threshold tracker has learned nothing, and is steered by its settings alone."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.spans import SpanMatrix, multiply
from livedetect.core.settings import ONSET_FUNCTIONS, Settings
from livedetect.tracking.threshold.crossings import (
    Crossing,
    crossing_records,
    find_crossings,
    median_memory,
    running_median,
)
from livedetect.tracking.tracker import Basis, Tracker


class ThresholdState(NamedTuple):
    by_label: SpanMatrix
    labels: np.ndarray
    earlier: np.ndarray  # for the median
    crossing: Crossing

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        smoothed = running_median(multiply(activations, self.by_label), self.earlier)
        return find_crossings(smoothed, first, self.crossing, rules, self.labels)


class ThresholdTracker(Tracker):
    learner = "livedetect.learning.threshold"
    needs_labels = False

    def start(self, parts: Basis, settings: Settings, room: np.ndarray) -> ThresholdState:
        labels = crossing_records(len(parts.labels))
        return ThresholdState(parts.by_label.matrix, labels, median_memory(settings, len(labels)), Crossing())

    def tuned(self, state: ThresholdState, parts: Basis, settings: Settings, before: Settings) -> ThresholdState:
        earlier = state.earlier
        if settings.median_ms != before.median_ms:
            earlier = median_memory(settings, len(state.labels))
        lag = parts.transform.lag / settings.hop_seconds + len(earlier) // 2
        function = ONSET_FUNCTIONS.index(settings.onset_function)
        crossing = Crossing(settings.threshold, settings.hysteresis, function, settings.balance, lag)
        return state._replace(earlier=earlier, crossing=crossing)
