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
    layers = tuple(aligned_zeros(-(-layer.shape[1] // PANEL), len(layer), PANEL) for layer in stored)
    for panels, layer in zip(layers, stored, strict=True):
        for panel, start in zip(panels, range(0, layer.shape[1], PANEL), strict=True):
            panel[:, : layer.shape[1] - start] = layer[:, start : start + PANEL]
    return layers


@kernel
def dense(inputs: np.ndarray, layer: np.ndarray, least: float) -> np.ndarray:
    """The outputs are padded to whole panels; inputs may be padded too. Two rows share each load of the weights."""
    panels, count, floor = len(layer), layer.shape[1] - 1, filled(least)
    out = np.empty((len(inputs), panels * PANEL), np.float32)
    for panel in range(panels):
        first = panel * (count + 1) * PANEL
        for n in range(0, len(inputs), 2):
            m, at = min(n + 1, len(inputs) - 1), first + count * PANEL
            a0 = b0 = load(layer, at)
            a1 = b1 = load(layer, at + LANES)
            a2 = b2 = load(layer, at + 2 * LANES)
            a3 = b3 = load(layer, at + 3 * LANES)
            for i in range(count):
                at, a, b = first + i * PANEL, filled(inputs[n, i]), filled(inputs[m, i])
                w0, w1 = load(layer, at), load(layer, at + LANES)
                w2, w3 = load(layer, at + 2 * LANES), load(layer, at + 3 * LANES)
                a0, a1, a2, a3 = a0 + w0 * a, a1 + w1 * a, a2 + w2 * a, a3 + w3 * a
                b0, b1, b2, b3 = b0 + w0 * b, b1 + w1 * b, b2 + w2 * b, b3 + w3 * b
            for k, sums in enumerate((a0, a1, a2, a3, b0, b1, b2, b3)):
                store(out, ((n if k < 4 else m) * panels + panel) * PANEL + k % 4 * LANES, larger(sums, floor))
    return out


@kernel
def forward(values: np.ndarray, layers: Layers) -> np.ndarray:
    """All but the last are rectified."""
    for depth in range(len(layers)):
        values = dense(values, layers[depth], 0.0 if depth < len(layers) - 1 else LINEAR)
    return values
