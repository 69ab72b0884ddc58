"""The learned tracker for designs that follow notes. It goes frame by frame, as its decisions say which units run.

A note that is open is heard out, however faint. One that suspects no onset rests for up to three frames, while its last
prediction stands: that saves most of the work.
"""

import numpy as np

from livedetect.core.kernels.buffers import copy, slide
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.layers import forward
from livedetect.tracking.learned.decisions import DecisionState, decide
from livedetect.tracking.learned.network import NetworkState, active_units, gather, read_outputs
from livedetect.tracking.rules import TrackerSettings, room_for_changes

SUSPICION = 0.02  # the probability of a recent onset from which a unit runs in every frame
PAST_CLASSES = 3  # of age, which are too old to decide on
LONGEST_PERIOD = 4  # frames


@kernel
def _choose_units(
    frame: int, period: int, active: np.ndarray, latest: np.ndarray, decisions: DecisionState, units: np.ndarray
) -> int:
    count = 0
    for unit in range(len(units)):
        if not (active[unit] or decisions.labels[unit].is_open):
            for k in range(latest.shape[1]):
                latest[unit, k] = 0
            continue
        suspicion = np.float32(0)
        for k in range(len(decisions.age_edges) - 1 - PAST_CLASSES):
            suspicion += latest[unit, k]
        units[count] = unit
        count += int(suspicion > SUSPICION or (frame + unit) % period == 0)
    return count


@kernel
def track_notes(
    cues: np.ndarray, first: int, network: NetworkState, decisions: DecisionState, rules: TrackerSettings
) -> np.ndarray:
    taps, latest, labels = network.taps, network.latest, len(decisions.labels)
    history, active = slide(network.earlier, cues), active_units(cues, taps.gates)
    period = min(max(int(rules.wait) - 2, 1), LONGEST_PERIOD)
    rows, units, now = np.empty(labels, np.int64), np.zeros(labels, np.int64), np.zeros(labels, np.int64)
    inputs = np.empty((labels, network.layers[0].shape[1] - 1), np.float32)
    out, changes = room_for_changes(len(cues), labels), 0
    for t in range(len(cues)):
        count = _choose_units(first + t, period, active[t], latest[0], decisions, units)
        rows[:] = len(network.earlier) + t
        gather(history, rows[:count], units, taps, inputs)
        read_outputs(forward(inputs[:count], network.layers), cues[t:], now[:count], units, taps, latest)
        new = decide(latest, first + t, decisions, rules)
        copy(new.reshape(-1), out[changes:].reshape(-1))
        changes += len(new)
    return out[:changes]
