"""Where activations cross a threshold, with hysteresis, a lockout and a minimum duration."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import ONSET_FUNCTIONS, Settings
from livedetect.tracking.changes import LONG_AGO, close_event, label_records, new_changes, open_event, written
from livedetect.tracking.rules import USUAL_SENSITIVITY, TrackerSettings

THRESHOLD_RANGE = 100.0  # from sensitivity 0 to 1, the threshold falls by this factor
ENDING_SHARE = 0.1  # of its peak, where an event that an onset function found is over
LEVEL, RELATIVE, BALANCED = map(ONSET_FUNCTIONS.index, ("level", "relative", "balanced"))


class Crossing(NamedTuple):
    threshold: float = 0.0
    hysteresis: float = 1.0
    function: int = LEVEL  # its index in `settings.ONSET_FUNCTIONS`: the level itself, or one of Wang's
    balance: float = 0.0
    lag: float = 0.0  # frames that an activation is behind


def crossing_records(labels: int) -> np.ndarray:
    records = label_records(
        labels,
        "crossed_at",  # the frame in which the last event's activation crossed
        "frames_above",  # until the event opens
        "peak",
        "previous",  # the last frame's activation,
        "was_rising",  # and whether its onset function was above the threshold
    )
    records["crossed_at"] = LONG_AGO
    return records


@kernel
def _onset_function(activation: float, previous: float, crossing: Crossing) -> float:
    rise = activation - previous
    if crossing.function == RELATIVE:
        return rise / (activation + 1e-12)
    if crossing.function == BALANCED:
        return rise / (activation + crossing.balance)
    return rise


@kernel
def find_crossings(
    activations: np.ndarray, first: int, crossing: Crossing, rules: TrackerSettings, records: np.ndarray
) -> np.ndarray:
    """Return the changes in these frames, the first of which is frame `first`."""
    changes = new_changes(len(activations), len(records))
    for now in range(first, first + len(activations)):
        for label in range(len(records)):
            record = records[label]
            activation = activations[now - first, label]
            least = rules.floor / rules.loudness[label]
            threshold = crossing.threshold * THRESHOLD_RANGE ** (USUAL_SENSITIVITY - rules.sensitivity[label])
            is_free = now >= record.crossed_at + rules.lockout

            if crossing.function == LEVEL:
                share = crossing.hysteresis if record.frames_above or record.is_open else 1.0
                ends = activation <= max(threshold, least) * share
                begins = is_free and not ends and not record.is_open
                frames_needed = max(rules.min_duration, rules.wait - crossing.lag)
            else:
                is_rising = _onset_function(activation, record.previous, crossing) > threshold and activation > least
                begins = is_free and is_rising and not record.was_rising
                has_faded = activation < max(least, ENDING_SHARE * record.peak)
                ends = begins or (has_faded and now >= record.crossed_at + rules.min_duration)
                frames_needed = 0.0
                record.previous = activation
                record.was_rising = is_rising

            if ends:
                close_event(changes, record, label, now, now + 1 - crossing.lag)
                record.frames_above = 0
                record.peak = 0
            if begins or record.is_open:
                record.peak = max(record.peak, activation)
            if begins:
                record.frames_above += 1
                if record.frames_above >= frames_needed:
                    record.crossed_at = now + 1 - record.frames_above
                    margin = np.log(record.peak / (threshold + 1e-9) + 1e-9)
                    onset = record.crossed_at + 1 - crossing.lag
                    open_event(changes, record, label, now, onset, record.peak, margin, margin)
    return written(changes)


def median_memory(settings: Settings, labels: int) -> np.ndarray:
    """Make the `earlier` frames for `running_median`."""
    return np.zeros((2 * int(settings.frames(settings.median_ms) / 2), labels), np.float32)


@kernel
def running_median(activations: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Take the median of each frame and the `earlier` ones, which is late by half of those.

    It counts the lower values, because sorting takes seconds to compile.
    """
    rows = slide(earlier, activations)
    reach = len(earlier)
    out = np.empty(activations.shape, np.float32)
    for t in range(len(out)):
        for label in range(activations.shape[1]):
            out[t, label] = 0
            for i in range(t, t + reach + 1):
                lower = 0
                for j in range(t, t + reach + 1):
                    if rows[j, label] < rows[i, label]:
                        lower += 1
                if 2 * lower <= reach:
                    out[t, label] = max(out[t, label], rows[i, label])
    return out
