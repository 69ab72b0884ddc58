"""The training loop of every network that is learned on the user's computer."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from livedetect.learning.backpropagation import Optimiser

AVERAGING = 0.99  # the share of the running mean that outlasts a step, once training is under way
AVERAGING_START = 8  # until then, step n replaces this / (n + this) of it


class Trainer:
    """Moves layers down their gradients, in place, over any number of calls to `train`.

    `rate_at` gives the learning rate of each step. Steps are counted from 1.
    """

    def __init__(self, layers: list[np.ndarray], rate_at: Callable[[int], float]) -> None:
        self._layers = layers
        self._rate_at = rate_at
        self._optimisers = [Optimiser(layer) for layer in layers]
        self._averages = [layer.copy() for layer in layers]
        self._step = 0

    def averaged_layers(self) -> tuple[np.ndarray, ...]:
        """Return the running mean of the weights, which is steadier than the latest."""
        return tuple(layer.copy() for layer in self._averages)

    def train(
        self,
        next_gradients: Callable[[list[np.ndarray]], list[np.ndarray]],
        steps: int,
        progress: Callable[[float], None],
        pool: Executor | None = None,
    ) -> None:
        """Take some steps. `next_gradients` is given the layers, and returns their gradients on a new batch.

        With a `pool`, the first layer, which is the largest, is updated beside the others.
        """
        for done in range(steps):
            progress(done / steps)
            gradients = next_gradients(self._layers)
            self._step += 1
            first = pool.submit(self._update, 0, gradients[0]) if pool else None
            for depth in range(1 if first else 0, len(gradients)):
                self._update(depth, gradients[depth])
            if first:
                first.result()

    def _update(self, depth: int, gradient: np.ndarray) -> None:
        layer = self._layers[depth]
        self._optimisers[depth].step(layer, gradient, self._rate_at(self._step))
        share = max(1 - AVERAGING, AVERAGING_START / (self._step + AVERAGING_START))
        self._averages[depth] += np.float32(share) * (layer - self._averages[depth])
