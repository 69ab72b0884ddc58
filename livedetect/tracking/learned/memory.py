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
    size, values, cells, layers = len(state.cells), state.values[0], state.cells, state.layers
    stretches, joining = len(state.taps.offsets), layers[-2]
    heard, where = np.empty((stretches, layers[0].shape[1] - 1), np.float32), np.empty((2, stretches), np.int64)
    for stretch in range(stretches):
        where[0, stretch], where[1, stretch] = row, stretch
    gather(history, where[0], where[1], state.taps, heard)
    for depth in range(len(layers) - 2):
        heard = dense(heard, layers[depth], 0.0)
    joined, width = np.empty((1, joining.shape[1] - 1), np.float32), (joining.shape[1] - 1) // stretches
    for stretch in range(stretches):
        copy(heard[stretch, :width], joined[0, stretch * width :])
    copy(dense(joined, joining, 0.0)[0, :size], values)
    gates = dense(state.values, layers[-1], LINEAR)[0]
    for k in range(4 * size):
        gates[k] = math.tanh(gates[k]) if k // size == 2 else 0.5 + 0.5 * math.tanh(0.5 * gates[k])
    for k in range(size):
        cells[k] = gates[size + k] * cells[k] + gates[k] * gates[2 * size + k]
        values[size + k] = gates[3 * size + k] * math.tanh(cells[k])


@kernel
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
    ready = ready_layers(layers or [np.zeros((1, 1), np.float32)] * 2)
    history = max((lag for cue in wiring.design.memory.cues for lag in cue.lags), default=0)
    earlier, frames = np.zeros((history, len(wiring.steps)), np.uint8), np.zeros(1, np.int64)
    values, cells = np.zeros((1, 2 * size), np.float32), np.zeros(size, np.float32)
    return MemoryState(period, wiring.memory_taps, ready, earlier, frames, values, cells)
