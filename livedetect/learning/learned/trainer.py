"""Fits the tracker's network to a training set, in NumPy."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.dictionary import Dictionary
from livedetect.learning.backpropagation import SHARDS, Optimiser, backward, values_through
from livedetect.learning.learned.training_set import TrainingSet
from livedetect.tracking.learned.network import LEVEL, NO_ONSET, PRESENCE, STEPS_PER_UNIT, gather, probabilities
from livedetect.tracking.learned.tracker import LearnedTracker
from livedetect.tracking.learned.wiring import Wiring

SHARD_SIZE, AVERAGING = 1024, 0.99
PRESENCE_WEIGHT, LEVEL_WEIGHT = 0.5, 1.0


class Held(NamedTuple):
    """A tracker, and those of its outputs that are not to change, since the rehearsal knows less of them."""

    layers: Sequence[np.ndarray] = ()
    presence: bool = False
    level: bool = False


NOTHING_HELD = Held()


def first_layers(
    wiring: Wiring, labels: tuple[str, ...], start: Dictionary | None, rng: np.random.Generator
) -> list[np.ndarray]:
    """Random weights, or those of `start` wherever an input or a label has the same name."""
    layers = [
        rng.normal(0, (2 / rows) ** 0.5, (rows, columns)).astype(np.float32) for rows, columns in wiring.layer_shapes
    ]
    layers[-1] *= 0.1
    outputs = layers[-1].reshape(len(layers[-1]), -1, wiring.outputs_per_label)
    outputs[-1, :, NO_ONSET] = 5
    if start is None:
        return layers
    assert isinstance(start.tracker, LearnedTracker)
    names, weights = start.tracker.prepare(start.basis()).wiring.input_names, start.tracker.layers
    known = dict(zip(names, weights[0], strict=False))
    layers[0][:-1] = [known.get(name, 0.1 * layers[0][row]) for row, name in enumerate(wiring.input_names)]
    layers[0][-1] = weights[0][-1]
    layers[1:-1] = [layer.copy() for layer in weights[1:-1]]
    old = weights[-1].reshape(len(outputs), -1, wiring.outputs_per_label)
    if wiring.design.unit_per_label:
        outputs[:] = old
    else:
        for index, label in enumerate(labels):
            outputs[:, index] = old[:, start.labels.index(label)] if label in start.labels else old.mean(axis=1)
    return layers


@kernel
def _output_gradient(
    logits: np.ndarray, training_set: TrainingSet, chosen: np.ndarray, held: np.ndarray, presence: bool, level: bool
) -> None:
    """Replaces logits (batch, labels, outputs) by the loss's gradient: cross-entropy, and absolute error of level.

    `held` has another tracker's logits for each sample. The last two arguments say which are to stay as those.
    """
    classes = logits.shape[2] + NO_ONSET + 1
    for n in range(len(chosen)):
        sample = chosen[n]
        weight = training_set.weights[sample]
        for label in range(logits.shape[1]):
            own, age = logits[n, label], training_set.ages[sample, label]
            probabilities(own, own)
            for k in range(classes):
                own[k] = weight * (own[k] - (k == age))
            present = 1 / (1 + np.exp(-held[n, PRESENCE])) if presence else training_set.present[sample, label]
            own[PRESENCE] = PRESENCE_WEIGHT * weight * (own[PRESENCE] - present)
            wanted = held[n, LEVEL] if level else training_set.levels[sample, label] / STEPS_PER_UNIT
            error = own[LEVEL] - wanted
            own[LEVEL] = LEVEL_WEIGHT * weight * min(max(3 * error, -0.5), 0.5) if age < classes - 1 else 0


def gradients(
    layers: list[np.ndarray], wiring: Wiring, training_set: TrainingSet, chosen: np.ndarray, held: Held = NOTHING_HELD
) -> list[np.ndarray]:
    inputs = np.empty((len(chosen), len(layers[0]) - 1), np.float32)
    rows, units = training_set.rows[chosen].astype(np.int64), training_set.units[chosen].astype(np.int64)
    gather(training_set.cues, rows, units, wiring.taps, inputs)
    *values, error = values_through(layers, inputs)
    kept = values_through(held.layers, inputs)[-1] if held.presence or held.level else inputs
    _output_gradient(
        error.reshape(len(chosen), -1, wiring.outputs_per_label), training_set, chosen, kept, held.presence, held.level
    )
    return backward(layers, values, error)


class Trainer:
    """The learning rate warms up, then falls in a straight line to 0 at `steps`, over any number of `train` calls."""

    def __init__(
        self,
        layers: list[np.ndarray],
        wiring: Wiring,
        steps: int,
        rate: float,
        rng: np.random.Generator,
        held: Held = NOTHING_HELD,
    ) -> None:
        self._layers, self._wiring, self._steps, self._rate, self._rng = layers, wiring, steps, rate, rng
        self._optimisers = [Optimiser(layer) for layer in layers]
        self._averages = [layer.copy() for layer in layers]
        self._held, self._done = held, 0

    @property
    def layers(self) -> tuple[np.ndarray, ...]:
        """The running mean of the weights, which is steadier than the latest."""
        return tuple(layer.copy() for layer in self._averages)

    def train(self, training_set: TrainingSet, steps: int, pool: Executor, progress: Callable[[float], None]) -> None:
        for step in range(steps if len(training_set.rows) else 0):
            progress(step / steps)
            batches = self._rng.integers(len(training_set.rows), size=(SHARDS, SHARD_SIZE))
            shards = list(
                pool.map(partial(gradients, self._layers, self._wiring, training_set, held=self._held), batches)
            )
            self._done += 1
            first = pool.submit(self._update, 0, shards)
            for depth in range(1, len(self._layers)):
                self._update(depth, shards)
            first.result()

    def _update(self, depth: int, shards: list[list[np.ndarray]]) -> None:
        rate = self._rate * min(self._done / 40, 1) * max(0, 1 - self._done / (self._steps + 1))
        layer, average = self._layers[depth], self._averages[depth]
        self._optimisers[depth].step(layer, sum((shard[depth] for shard in shards[1:]), shards[0][depth]), rate)
        average += np.float32(max(1 - AVERAGING, 8 / (self._done + 8))) * (layer - average)
