"""The learned tracker for designs that follow notes. It goes frame by frame, as its decisions say which units run.

A note that is open is heard out, however faint. One that suspects no onset rests for up to three frames, while its last
prediction stands: that saves most of the work.
"""

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.changes import new_changes, written
from livedetect.tracking.layers import forward
from livedetect.tracking.learned.decisions import DecisionState, decide
from livedetect.tracking.learned.network import NetworkState, active_units, gather, read_outputs
from livedetect.tracking.rules import TrackerSettings

SUSPICION = 0.02  # the probability of a recent onset from which a unit runs in every frame
PAST_CLASSES = 3  # of age, which are too old to decide on
LONGEST_PERIOD = 4  # frames


@kernel
def _choose_units(
    frame: int, period: int, active: np.ndarray, latest: np.ndarray, decisions: DecisionState, units: np.ndarray
) -> int:
    """Write the units that run in this frame, and count them. Clear the predictions of those that are silent."""
    count = 0
    for unit in range(len(units)):
        if not (active[unit] or decisions.labels[unit].is_open):
            for k in range(latest.shape[1]):
                latest[unit, k] = 0
            continue
        suspicion = np.float32(0)
        for k in range(len(decisions.age_edges) - 1 - PAST_CLASSES):
            suspicion += latest[unit, k]
        if suspicion > SUSPICION or (frame + unit) % period == 0:
            units[count] = unit
            count += 1
    return count


@kernel
def track_notes(
    cues: np.ndarray, first: int, network: NetworkState, decisions: DecisionState, rules: TrackerSettings
) -> np.ndarray:
    """Return the changes in these rows of cues, the first of which is frame `first`."""
    taps, latest = network.taps, network.latest
    labels = len(decisions.labels)
    history = slide(network.earlier, cues)
    active = active_units(cues, taps.gates)
    period = min(max(int(rules.wait) - 2, 1), LONGEST_PERIOD)
    rows = np.empty(labels, np.int64)
    first_rows = np.zeros(labels, np.int64)
    units = np.zeros(labels, np.int64)
    inputs = np.empty((labels, network.layers[0].shape[1] - 1), np.float32)
    changes = new_changes(len(cues), labels)
    for t in range(len(cues)):
        count = _choose_units(first + t, period, active[t], latest[0], decisions, units)
        rows[:] = len(network.earlier) + t
        gather(history, rows[:count], units, taps, inputs)
        read_outputs(forward(inputs[:count], network.layers), cues[t:], first_rows[:count], units, taps, latest)
        decide(latest, first + t, decisions, rules, changes)
    return written(changes)
