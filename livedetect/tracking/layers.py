"""Fully connected layers. They are stored as arrays (inputs + 1, outputs) whose last row is the bias."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import LANES, aligned_zeros, filled, larger, load, store
from livedetect.tracking.tracker import ReadArray

LINEAR = -1e30  # the least output of a layer that is not rectified
PANEL = 4 * LANES  # outputs that are summed in one pass over the inputs

Layers = tuple[np.ndarray, ...]
"""Each is (panels, inputs + 1, PANEL), so that a pass reads memory in a straight line."""


def read_layers(header: Mapping[str, Any], array: ReadArray) -> tuple[np.ndarray, ...]:
    return tuple(array(f"layer_{i}", np.float32, 2) for i in range(header["layers"]))


def stored_layers(layers: Sequence[np.ndarray]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    return {"layers": len(layers)}, {f"layer_{i}": layer for i, layer in enumerate(layers)}


def ready_layers(stored: Sequence[np.ndarray]) -> Layers:
    """Cut stored layers into the panels that `dense` reads."""
    return tuple(map(_in_panels, stored))


def _in_panels(layer: np.ndarray) -> np.ndarray:
    starts = range(0, layer.shape[1], PANEL)
    panels = aligned_zeros(len(starts), len(layer), PANEL)
    for panel, start in zip(panels, starts, strict=True):
        columns = layer[:, start : start + PANEL]
        panel[:, : columns.shape[1]] = columns
    return panels


@kernel
def dense(inputs: np.ndarray, layer: np.ndarray, least: float) -> np.ndarray:
    """Run one layer on each row, and raise its outputs to `least`. They are padded to whole panels, as inputs may be.

    Two rows, a and b, share each load of the weights. Their sums are spelled out so that they stay in registers.
    """
    panels = len(layer)
    count = layer.shape[1] - 1
    floor = filled(least)
    out = np.empty((len(inputs), panels * PANEL), np.float32)
    for panel in range(panels):
        first = panel * (count + 1) * PANEL
        biases = first + count * PANEL
        for row_a in range(0, len(inputs), 2):
            row_b = min(row_a + 1, len(inputs) - 1)
            a0 = b0 = load(layer, biases)
            a1 = b1 = load(layer, biases + LANES)
            a2 = b2 = load(layer, biases + 2 * LANES)
            a3 = b3 = load(layer, biases + 3 * LANES)
            for i in range(count):
                at = first + i * PANEL
                a, b = filled(inputs[row_a, i]), filled(inputs[row_b, i])
                w0, w1 = load(layer, at), load(layer, at + LANES)
                w2, w3 = load(layer, at + 2 * LANES), load(layer, at + 3 * LANES)
                a0, a1, a2, a3 = a0 + w0 * a, a1 + w1 * a, a2 + w2 * a, a3 + w3 * a
                b0, b1, b2, b3 = b0 + w0 * b, b1 + w1 * b, b2 + w2 * b, b3 + w3 * b
            for k, sums in enumerate((a0, a1, a2, a3, b0, b1, b2, b3)):
                row = row_a if k < 4 else row_b
                store(out, (row * panels + panel) * PANEL + k % 4 * LANES, larger(sums, floor))
    return out


@kernel
def forward(values: np.ndarray, layers: Layers) -> np.ndarray:
    """Run a network whose layers are all rectified but for the last."""
    for depth in range(len(layers)):
        values = dense(values, layers[depth], 0.0 if depth < len(layers) - 1 else LINEAR)
    return values
