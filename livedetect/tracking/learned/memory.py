"""The learned tracker's memory: a few layers and an LSTM (Hochreiter and Schmidhuber, 1997) over the whole stream.

The network sees only the last moments. The memory knows what kind of playing this is, in which room, and how
earlier sounds went on. Its outputs become cues, so that `learn` can train the network and leave the memory as it is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, slide
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.layers import LINEAR, Layers, dense, ready_layers
from livedetect.tracking.learned.network import MEMORY_STEPS, Taps, gather
from livedetect.tracking.learned.wiring import Wiring

INPUT, FORGET, CELL, OUTPUT = range(4)  # the gates, in their stored order


class MemoryState(NamedTuple):
    period: int
    taps: Taps  # with a unit for each stretch of the spectrum
    layers: Layers  # those for a stretch, one that joins them, and the input, forget, cell and output gates
    earlier: np.ndarray  # rows of cues
    frames: np.ndarray  # one number: since its last step
    values: np.ndarray  # (1, 2 x size): what the gates read, which is the joining layer's outputs and its own
    cells: np.ndarray


@kernel
def _step(history: np.ndarray, row: int, state: MemoryState) -> None:
    """Run the layers and the LSTM once, on the cues up to `row`."""
    values, cells, layers = state.values[0], state.cells, state.layers
    size = len(cells)
    stretches = len(state.taps.offsets)
    heard = np.empty((stretches, layers[0].shape[1] - 1), np.float32)
    rows = np.empty(stretches, np.int64)
    units = np.empty(stretches, np.int64)
    for stretch in range(stretches):
        rows[stretch] = row
        units[stretch] = stretch
    gather(history, rows, units, state.taps, heard)
    for depth in range(len(layers) - 2):
        heard = dense(heard, layers[depth], 0.0)
    joining = layers[-2]
    joined = np.empty((1, joining.shape[1] - 1), np.float32)
    width = joined.shape[1] // stretches
    for stretch in range(stretches):
        copy(heard[stretch, :width], joined[0, stretch * width :])
    copy(dense(joined, joining, 0.0)[0, :size], values)
    gates = dense(state.values, layers[-1], LINEAR)[0]
    for k in range(4 * size):
        gates[k] = math.tanh(gates[k]) if k // size == CELL else 0.5 + 0.5 * math.tanh(0.5 * gates[k])
    for k in range(size):
        cells[k] = gates[FORGET * size + k] * cells[k] + gates[INPUT * size + k] * gates[CELL * size + k]
        values[size + k] = gates[OUTPUT * size + k] * math.tanh(cells[k])


@kernel
def remember(cues: np.ndarray, state: MemoryState) -> None:
    """Hear these rows of cues, and write the memory's outputs into their last columns."""
    size = len(state.cells)
    if not size:
        return
    history = slide(state.earlier, cues)
    outputs = state.values[0, size:]
    for t in range(len(cues)):
        state.frames[0] = (state.frames[0] + 1) % state.period
        if not state.frames[0]:
            _step(history, len(state.earlier) + t, state)
        row = cues[t, cues.shape[1] - size :]
        for k in range(size):
            row[k] = np.int32(outputs[k] * np.float32(MEMORY_STEPS) + np.float32(MEMORY_STEPS + 0.5))


def memory_state(layers: Sequence[np.ndarray], wiring: Wiring) -> MemoryState:
    design = wiring.design.memory
    if not layers:  # these stand in, so that one compiled kernel serves every design
        layers = [np.zeros((1, 1), np.float32)] * 2
    history = max((lag for cue in design.cues for lag in cue.lags), default=0)
    return MemoryState(
        period=design.period,
        taps=wiring.memory_taps,
        layers=ready_layers(layers),
        earlier=np.zeros((history, len(wiring.steps)), np.uint8),
        frames=np.zeros(1, np.int64),
        values=np.zeros((1, 2 * design.size), np.float32),
        cells=np.zeros(design.size, np.float32),
    )
