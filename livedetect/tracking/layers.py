"""Fully connected layers. They are stored as arrays (inputs + 1, outputs) whose last row is the bias."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel

LINEAR = -1e30  # the least output of a layer that is not rectified


class Layers(NamedTuple):
    weights: tuple[np.ndarray, ...]
    biases: tuple[np.ndarray, ...]


def ready_layers(stored: Sequence[np.ndarray]) -> Layers:
    padded = [np.pad(layer, ((0, 0), (0, -layer.shape[1] % 8))) for layer in stored]
    weights = tuple(np.ascontiguousarray(layer[:-1].T) for layer in padded)
    return Layers(weights, tuple(layer[-1].copy() for layer in padded))


@kernel
def dense(inputs: np.ndarray, weights: np.ndarray, biases: np.ndarray, least: float) -> np.ndarray:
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
def dense_in_fours(inputs: np.ndarray, weights: np.ndarray, biases: np.ndarray, least: float) -> np.ndarray:
    """As `dense`, with half the loads, for a number of rows that four divides."""
    out = np.empty((len(inputs), len(weights)), np.float32)
    for j in range(0, len(weights), 4):
        for n in range(0, len(inputs), 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = np.float32(0)
            for i in range(weights.shape[1]):
                w0, w1, w2, w3 = weights[j, i], weights[j + 1, i], weights[j + 2, i], weights[j + 3, i]
                a, b, c, d = inputs[n, i], inputs[n + 1, i], inputs[n + 2, i], inputs[n + 3, i]
                a0, a1, a2, a3 = a0 + w0 * a, a1 + w1 * a, a2 + w2 * a, a3 + w3 * a
                b0, b1, b2, b3 = b0 + w0 * b, b1 + w1 * b, b2 + w2 * b, b3 + w3 * b
                c0, c1, c2, c3 = c0 + w0 * c, c1 + w1 * c, c2 + w2 * c, c3 + w3 * c
                d0, d1, d2, d3 = d0 + w0 * d, d1 + w1 * d, d2 + w2 * d, d3 + w3 * d
            for k, total in enumerate((a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3, d0, d1, d2, d3)):
                out[n + k // 4, j + k % 4] = max(total + biases[j + k % 4], np.float32(least))
    return out


@kernel
def forward_in_fours(values: np.ndarray, layers: Layers) -> np.ndarray:
    last = len(layers.weights) - 1
    for depth in range(last + 1):
        values = dense_in_fours(values, layers.weights[depth], layers.biases[depth], 0.0 if depth < last else LINEAR)
    return values


@kernel
def forward(values: np.ndarray, layers: Layers) -> np.ndarray:
    """All but the last are rectified."""
    last = len(layers.weights) - 1
    for depth in range(last + 1):
        values = dense(values, layers.weights[depth], layers.biases[depth], 0.0 if depth < last else LINEAR)
    return values
