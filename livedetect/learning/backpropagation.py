"""Gradients of fully connected layers, and steps along them, in NumPy."""

from collections.abc import Sequence

import numpy as np

from livedetect.core.kernels.compiled import kernel

SHARDS = 2  # threads; fixed, so that the result does not depend on the number of cores
MOMENTUM = 0.9
SQUARE_MEMORY = 0.99
WEIGHT_DECAY = 0.05
MOST_TURNED_INPUTS = 1500  # past this, finding the axes would take longer than the training


@kernel
def _rectify(values: np.ndarray, biases: np.ndarray) -> None:
    for n in range(len(values)):
        for j in range(len(biases)):
            values[n, j] = max(values[n, j] + biases[j], np.float32(0))


def values_through(layers: Sequence[np.ndarray], inputs: np.ndarray) -> list[np.ndarray]:
    """Return the inputs, followed by each layer's outputs."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(values[-1] @ layer[:-1])
        _rectify(values[-1], layer[-1])
    return [*values, values[-1] @ layers[-1][:-1] + layers[-1][-1]]


def backward(layers: Sequence[np.ndarray], values: list[np.ndarray], error: np.ndarray) -> list[np.ndarray]:
    """Return each layer's gradient, given each one's inputs and the gradient of the last one's outputs."""
    result = [np.empty_like(layer) for layer in layers]
    for depth in reversed(range(len(layers))):
        np.matmul(values[depth].T, error, out=result[depth][:-1])
        result[depth][-1] = np.ones(len(error), np.float32) @ error
        if depth:
            error = error @ layers[depth][:-1].T
            error *= values[depth] > 0
    return result


class Optimiser:
    """Adam, turned to the principal axes of the layer's gradients (after SOAP; Vyas et al., 2024).

    Neighbouring cues are nearly equal, and what matters is their small differences: plain Adam finds those slowly.
    """

    def __init__(self, layer: np.ndarray) -> None:
        self._mean = np.zeros_like(layer)
        self._square = np.zeros_like(layer)
        self._turned = len(layer) <= MOST_TURNED_INPUTS
        size = len(layer) if self._turned else 0
        self._covariance = np.zeros((size, size), np.float32)
        self._axes: np.ndarray | None = None
        self._steps = 0

    def _follow_axes(self, gradient: np.ndarray) -> None:
        """Follow the gradients' covariance, and now and then turn to its axes. Both are done more often at first."""
        if self._steps < 20 or self._steps % 8 == 0:
            self._covariance += 0.05 * (gradient @ gradient.T - self._covariance)
        if self._steps in (10, 40, 100) or self._steps % 250 == 0:
            axes = np.ascontiguousarray(np.linalg.eigh(self._covariance.astype(np.float64))[1].T, np.float32)
            change = axes if self._axes is None else axes @ self._axes.T
            self._mean = change @ self._mean
            self._square = change**2 @ self._square
            self._axes = axes

    def step(self, layer: np.ndarray, gradient: np.ndarray, rate: float) -> None:
        self._steps += 1
        if self._turned:
            self._follow_axes(gradient)
        if self._axes is not None:
            gradient = self._axes @ gradient
        _adam(gradient, self._mean, self._square, rate * (1 - SQUARE_MEMORY**self._steps) ** 0.5)
        layer *= np.float32(1 - rate * WEIGHT_DECAY)
        layer -= gradient if self._axes is None else self._axes.T @ gradient


@kernel
def _adam(gradient: np.ndarray, mean: np.ndarray, square: np.ndarray, rate: float) -> None:
    """Replace the gradient by Adam's step, and update its running mean and mean square."""
    for i in range(len(gradient)):
        for j in range(gradient.shape[1]):
            value = gradient[i, j] + np.float32(1e-12)  # denormals are slow
            mean[i, j] += np.float32(1 - MOMENTUM) * (value - mean[i, j])
            square[i, j] += np.float32(1 - SQUARE_MEMORY) * (value * value - square[i, j])
            gradient[i, j] = np.float32(rate) * mean[i, j] / (np.sqrt(square[i, j]) + np.float32(1e-6))
