"""The learned tracker's network: recent cues to the age of each label's latest onset, its presence and its level.

A *unit* is one run of the network. With pitches every note is a unit and all share the weights; otherwise one unit
answers for every label. A label's outputs are a softmax over the age classes and "no recent onset", then presence,
then how far its level will still rise, in steps of 20 dB.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel
from livedetect.tracking.cues import LOWEST_DB, REFERENCE, STEPS_PER_DB

NO_ONSET, PRESENCE, LEVEL = -3, -2, -1
EXTRA_OUTPUTS = 3
STEPS_PER_UNIT = 20 * STEPS_PER_DB
INPUT_CENTRE = np.float32(0.7)
AUDIBLE = 30  # in cue steps: -110 dBFS
LEVEL_BELOW_REFERENCE = 50 * STEPS_PER_DB
STIR_BELOW_LOUDEST = 30 * STEPS_PER_DB
STIR_BELOW_REFERENCE = 55 * STEPS_PER_DB


class Taps(NamedTuple):
    """Where each input of each unit comes from."""

    offsets: np.ndarray  # (units, inputs): from the start of the present row of cues, so negative for the past
    depths: np.ndarray  # (inputs,): how many steps below the reference an input still registers
    constants: np.ndarray  # (units, extra inputs)
    gates: np.ndarray  # (units, 2): the cues that tell whether a unit is worth running
    levels: np.ndarray  # (labels,): the cue with each label's level


@kernel
def gather(cues: np.ndarray, rows: np.ndarray, units: np.ndarray, taps: Taps, out: np.ndarray) -> None:
    """The network's inputs for pairs of row and unit."""
    flat, depths = cues.reshape(-1), taps.depths
    for n in range(len(rows)):
        start, offsets, inputs = rows[n] * cues.shape[1], taps.offsets[units[n]], out[n]
        reference = np.float32(flat[start + REFERENCE])
        for i in range(len(depths)):
            inputs[i] = flat[np.uint64(start + offsets[i])]
        for i in range(len(depths)):
            height = max(inputs[i] - reference + depths[i], np.float32(0))
            inputs[i] = height * np.float32(1 / STEPS_PER_UNIT) - INPUT_CENTRE
        for i in range(taps.constants.shape[1]):
            inputs[len(depths) + i] = taps.constants[units[n], i]


@kernel
def stirring(cues: np.ndarray, gates: np.ndarray) -> np.ndarray:
    """(frames, units): which units are loud enough, in the spectrum or in its rise, to be worth running."""
    out = np.zeros((len(cues), len(gates)), np.bool_)
    for t in range(len(cues)):
        for kind in range(gates.shape[1]):
            loudest = np.int64(0)
            for unit in range(len(gates)):
                loudest = max(loudest, np.int64(cues[t, gates[unit, kind]]))
            least = max(loudest - STIR_BELOW_LOUDEST, np.int64(cues[t, REFERENCE]) - STIR_BELOW_REFERENCE, AUDIBLE)
            for unit in range(len(gates)):
                out[t, unit] |= cues[t, gates[unit, kind]] >= least
    return out


@kernel
def _label_level(cues: np.ndarray, taps: Taps, label: int) -> int:
    """In one row of cues. A template at rest has no level, so there is a least one."""
    return max(int(cues[taps.levels[label]]), int(cues[REFERENCE]) - LEVEL_BELOW_REFERENCE)


@kernel
def label_levels(cues: np.ndarray, taps: Taps) -> np.ndarray:
    out = np.empty((len(cues), len(taps.levels)), np.uint8)
    for t in range(len(cues)):
        for label in range(len(taps.levels)):
            out[t, label] = _label_level(cues[t], taps, label)
    return out


@kernel
def _layer(inputs: np.ndarray, weights: np.ndarray, biases: np.ndarray, least: float) -> np.ndarray:
    """Weights are (outputs, inputs), with outputs padded to a multiple of eight; inputs may be padded too."""
    out = np.empty((len(inputs), len(weights)), np.float32)
    for j in range(0, len(weights), 8):
        for n in range(len(inputs)):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = np.float32(0)
            for i in range(weights.shape[1]):
                x = inputs[n, i]
                s0 += weights[j, i] * x
                s1 += weights[j + 1, i] * x
                s2 += weights[j + 2, i] * x
                s3 += weights[j + 3, i] * x
                s4 += weights[j + 4, i] * x
                s5 += weights[j + 5, i] * x
                s6 += weights[j + 6, i] * x
                s7 += weights[j + 7, i] * x
            for k, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                out[n, j + k] = max(total + biases[j + k], np.float32(least))
    return out


@kernel
def _believe(
    logits: np.ndarray, cues: np.ndarray, rows: np.ndarray, units: np.ndarray, taps: Taps, out: np.ndarray
) -> None:
    width, per_unit = out.shape[2], len(taps.levels) // len(taps.offsets)
    classes = width + NO_ONSET + 1
    for n in range(len(rows)):
        for j in range(per_unit):
            own, belief = logits[n, j * width : (j + 1) * width], out[rows[n], units[n] * per_unit + j]
            largest, total = own[:classes].max(), np.float32(0)
            for k in range(classes):
                belief[k] = np.exp(max(own[k] - largest, np.float32(-30)))
                total += belief[k]
            for k in range(classes):
                belief[k] /= total
            belief[PRESENCE] = 1 / (1 + np.exp(min(-own[PRESENCE], 30)))
            level = _label_level(cues[rows[n]], taps, units[n] * per_unit + j)
            belief[LEVEL] = level / STEPS_PER_UNIT + LOWEST_DB / 20 + min(max(own[LEVEL], 0), 2)


class Network:
    """Runs on a stream of cues. Each layer is an array (inputs + 1, outputs) whose last row is the bias."""

    def __init__(self, layers: Sequence[np.ndarray], taps: Taps, cue_count: int, history: int) -> None:
        self._taps, self._history, self._labels = taps, history, len(taps.levels)
        self._inputs, self._width = len(layers[0]) - 1, layers[-1].shape[1] * len(taps.offsets) // self._labels
        padded = [np.pad(layer, ((0, 0), (0, -layer.shape[1] % 8))) for layer in layers]
        self._layers = [(np.ascontiguousarray(layer[:-1].T), layer[-1].copy()) for layer in padded]
        self._cues = np.zeros((history, cue_count), np.uint8)

    def process(self, cues: np.ndarray) -> np.ndarray:
        """Beliefs (frames, labels, outputs). They are all 0 for a label that does not stir.

        LEVEL is the decimal logarithm of the peak RMS level that is expected.
        """
        joined = np.concatenate((self._cues, cues))
        self._cues = joined[len(cues) :]
        rows, units = np.divmod(np.flatnonzero(stirring(cues, self._taps.gates)), len(self._taps.gates))
        values = np.empty((len(rows), self._inputs), np.float32)
        gather(joined, rows + self._history, units, self._taps, values)
        for weights, biases in self._layers[:-1]:
            values = _layer(values, weights, biases, 0.0)
        beliefs = np.zeros((len(cues), self._labels, self._width), np.float32)
        _believe(_layer(values, *self._layers[-1], -1e30), cues, rows, units, self._taps, beliefs)
        return beliefs
