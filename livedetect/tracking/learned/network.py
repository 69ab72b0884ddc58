"""The learned tracker's network: recent cues to the age of each label's latest onset, its presence and its level.

A *unit* is one run of the network. With pitches every note is a unit and all share the weights; otherwise one unit
answers for every label. A label's outputs are a softmax over the age classes and "no recent onset", then presence,
then how far its level will still rise, in steps of 20 dB.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.layers import Layers, forward, ready_layers
from livedetect.tracking.learned.cues import LOWEST_DB, REFERENCE, STEPS_PER_DB

NO_ONSET, PRESENCE, LEVEL = -3, -2, -1
EXTRA_OUTPUTS = 3
STEPS_PER_UNIT = 20 * STEPS_PER_DB
INPUT_CENTRE = np.float32(0.7)
MEMORY_STEPS = 127  # from 0 to 1
MOST_LEVEL_CHANGE = 2  # in steps of 20 dB
AUDIBLE = 30  # in cue steps: -110 dBFS
LEVEL_BELOW_REFERENCE = 50 * STEPS_PER_DB
ACTIVE_BELOW_LOUDEST = 30 * STEPS_PER_DB
ACTIVE_BELOW_REFERENCE = 55 * STEPS_PER_DB


class Taps(NamedTuple):
    """Where each input of each unit comes from."""

    offsets: np.ndarray  # (units, inputs): from the start of the present row of cues, so negative for the past
    depths: np.ndarray  # (inputs,): how many steps below the reference an input still registers
    remembered: int  # this many more follow those. They are the memory's outputs, which end the row of cues
    constants: np.ndarray  # (units, extra inputs)
    gates: np.ndarray  # (units, 2): the cues that tell whether a unit is worth running
    levels: np.ndarray  # (labels,): the cue with each label's level
    follows_notes: bool  # the level that is expected may then lie below the present one


class NetworkState(NamedTuple):
    earlier: np.ndarray  # the rows of cues that inputs still read
    taps: Taps
    layers: Layers
    outputs_per_label: int
    latest: np.ndarray  # (1, labels, outputs): the predictions that stand while a note's unit rests


@kernel
def gather(cues: np.ndarray, rows: np.ndarray, units: np.ndarray, taps: Taps, out: np.ndarray) -> None:
    """Write the network's inputs for pairs of row and unit. `Wiring.input_names` lists them."""
    flat, depths = cues.reshape(-1), taps.depths
    for n in range(len(rows)):
        start = rows[n] * cues.shape[1]
        offsets, inputs = taps.offsets[units[n]], out[n]
        reference = np.float32(flat[start + REFERENCE])
        for i in range(len(depths)):
            inputs[i] = flat[np.uint64(start + offsets[i])]
        for i in range(len(depths)):
            height = max(inputs[i] - reference + depths[i], np.float32(0))
            inputs[i] = height * np.float32(1 / STEPS_PER_UNIT) - INPUT_CENTRE
        remembered = flat[start + cues.shape[1] - taps.remembered :]
        rest = inputs[len(depths) :]
        for i in range(taps.remembered):
            rest[i] = remembered[i] * np.float32(1 / MEMORY_STEPS) - np.float32(1)
        for i in range(taps.constants.shape[1]):
            rest[taps.remembered + i] = taps.constants[units[n], i]


@kernel
def active_units(cues: np.ndarray, gates: np.ndarray) -> np.ndarray:
    """Say for each frame which units are loud enough, in the spectrum or in its rise, to be worth running."""
    out = np.zeros((len(cues), len(gates)), np.bool_)
    for t in range(len(cues)):
        for kind in range(gates.shape[1]):
            loudest = np.int64(0)
            for unit in range(len(gates)):
                loudest = max(loudest, np.int64(cues[t, gates[unit, kind]]))
            least = max(loudest - ACTIVE_BELOW_LOUDEST, np.int64(cues[t, REFERENCE]) - ACTIVE_BELOW_REFERENCE, AUDIBLE)
            for unit in range(len(gates)):
                out[t, unit] |= cues[t, gates[unit, kind]] >= least
    return out


@kernel
def _label_level(cues: np.ndarray, taps: Taps, label: int) -> int:
    """Read a label's level in one row of cues. A template that was left out has no level, so there is a least one."""
    return max(int(cues[taps.levels[label]]), int(cues[REFERENCE]) - LEVEL_BELOW_REFERENCE)


@kernel
def label_levels(cues: np.ndarray, taps: Taps) -> np.ndarray:
    out = np.empty((len(cues), len(taps.levels)), np.uint8)
    for t in range(len(cues)):
        for label in range(len(taps.levels)):
            out[t, label] = _label_level(cues[t], taps, label)
    return out


@kernel
def probabilities(logits: np.ndarray, out: np.ndarray) -> None:
    """Write the probabilities of one label's age classes and presence. `out` may be `logits`."""
    classes = len(logits) + NO_ONSET + 1
    largest = logits[0]
    total = np.float32(0)
    for k in range(classes):
        largest = max(largest, logits[k])
    for k in range(classes):
        out[k] = np.exp(max(logits[k] - largest, np.float32(-30)))
        total += out[k]
    for k in range(classes):
        out[k] /= total
    out[PRESENCE] = 1 / (1 + np.exp(min(-logits[PRESENCE], 30)))


@kernel
def read_outputs(
    logits: np.ndarray, cues: np.ndarray, rows: np.ndarray, units: np.ndarray, taps: Taps, out: np.ndarray
) -> None:
    """Turn the logits of pairs of row and unit into their labels' predictions."""
    width = out.shape[2]
    per_unit = len(taps.levels) // len(taps.offsets)
    least_change = -MOST_LEVEL_CHANGE if taps.follows_notes else 0
    for n in range(len(rows)):
        for j in range(per_unit):
            label = units[n] * per_unit + j
            label_logits = logits[n, j * width : (j + 1) * width]
            prediction = out[rows[n], label]
            probabilities(label_logits, prediction)
            level = _label_level(cues[rows[n]], taps, label) / STEPS_PER_UNIT + LOWEST_DB / 20
            prediction[LEVEL] = level + min(max(label_logits[LEVEL], least_change), MOST_LEVEL_CHANGE)


@kernel
def predict(cues: np.ndarray, state: NetworkState) -> np.ndarray:
    """Run the network, for (frames, labels, outputs). They are all 0 for a label whose unit is too quiet to be run.

    LEVEL is the decimal logarithm of the peak RMS level that is expected.
    """
    earlier, taps = state.earlier, state.taps
    history = slide(earlier, cues)
    active = active_units(cues, taps.gates)
    rows = np.empty(active.size, np.int64)
    units = np.empty(active.size, np.int64)
    count = 0
    for t in range(len(active)):
        for unit in range(active.shape[1]):
            if active[t, unit]:
                rows[count] = len(earlier) + t
                units[count] = unit
                count += 1
    values = np.empty((count, state.layers[0].shape[1] - 1), np.float32)
    gather(history, rows[:count], units, taps, values)
    values = forward(values, state.layers)
    for n in range(count):
        rows[n] -= len(earlier)
    predictions = np.zeros((len(cues), len(taps.levels), state.outputs_per_label), np.float32)
    read_outputs(values, cues, rows[:count], units, taps, predictions)
    return predictions


def network_state(layers: Sequence[np.ndarray], taps: Taps, cue_count: int, history: int) -> NetworkState:
    width = layers[-1].shape[1] * len(taps.offsets) // len(taps.levels)
    latest = np.zeros((1, len(taps.levels), width), np.float32)
    return NetworkState(np.zeros((history, cue_count), np.uint8), taps, ready_layers(layers), width, latest)
