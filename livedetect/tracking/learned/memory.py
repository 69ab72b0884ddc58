"""The learned tracker's memory: a dense layer and an LSTM (Hochreiter and Schmidhuber, 1997) over the whole stream.

The network sees only the last moments. The memory knows what kind of playing this is, in which room, and how
earlier sounds went on. Its outputs become cues, so that `learn` can train the network and leave the memory as it is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.kernels.buffers import copy, slide
from livedetect.kernels.compiled import linking_kernel
from livedetect.tracking.layers import LINEAR, dense, ready_layers
from livedetect.tracking.learned.network import MEMORY_STEPS, Taps, gather
from livedetect.tracking.learned.wiring import Wiring


class MemoryState(NamedTuple):
    period: int
    taps: Taps
    first: np.ndarray
    gates: np.ndarray  # the layer from that one's outputs and its own, to the input, forget, cell and output gates
    earlier: np.ndarray  # rows of cues
    frames: np.ndarray  # one number: since its last step
    values: np.ndarray  # (1, 2 x size): what the gates read
    cells: np.ndarray


@linking_kernel
def _step(history: np.ndarray, row: int, state: MemoryState) -> None:
    size, values, cells = len(state.cells), state.values[0], state.cells
    inputs, where = np.empty((1, len(state.taps.depths)), np.float32), np.zeros(2, np.int64)
    where[0] = row
    gather(history, where[:1], where[1:], state.taps, inputs)
    copy(dense(inputs, state.first, 0.0)[0, :size], values)
    gates = dense(state.values, state.gates, LINEAR)[0]
    for k in range(4 * size):
        gates[k] = math.tanh(gates[k]) if k // size == 2 else 0.5 + 0.5 * math.tanh(0.5 * gates[k])
    for k in range(size):
        cells[k] = gates[size + k] * cells[k] + gates[k] * gates[2 * size + k]
        values[size + k] = gates[3 * size + k] * math.tanh(cells[k])


@linking_kernel
def remember(cues: np.ndarray, state: MemoryState) -> None:
    """Fills in the last columns of the cues."""
    size = len(state.cells)
    if not size:
        return
    history, outputs = slide(state.earlier, cues), state.values[0, size:]
    for t in range(len(cues)):
        state.frames[0] = (state.frames[0] + 1) % state.period
        if not state.frames[0]:
            _step(history, len(state.earlier) + t, state)
        row = cues[t, cues.shape[1] - size :]
        for k in range(size):
            row[k] = np.int32(outputs[k] * np.float32(MEMORY_STEPS) + np.float32(MEMORY_STEPS + 0.5))


def memory_state(layers: Sequence[np.ndarray], wiring: Wiring) -> MemoryState:
    period, size = wiring.design.memory.period, wiring.design.memory.size
    first, gates = ready_layers(layers or [np.zeros((1, 1), np.float32)] * 2)
    earlier, frames = np.zeros((period, len(wiring.steps)), np.uint8), np.zeros(1, np.int64)
    values, cells = np.zeros((1, 2 * size), np.float32), np.zeros(size, np.float32)
    return MemoryState(period, wiring.memory_taps, first, gates, earlier, frames, values, cells)
