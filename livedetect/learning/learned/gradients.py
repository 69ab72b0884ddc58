"""The learned tracker's first weights, and the gradients of its loss on a training set."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.dictionary import Dictionary
from livedetect.learning.backpropagation import SHARDS, backward, values_through
from livedetect.learning.learned.training_set import TrainingSet
from livedetect.tracking.learned.network import LEVEL, NO_ONSET, PRESENCE, STEPS_PER_UNIT, gather, probabilities
from livedetect.tracking.learned.tracker import LearnedTracker
from livedetect.tracking.learned.wiring import Wiring

SHARD_SIZE = 1024  # samples
PRESENCE_WEIGHT = 0.5
LEVEL_WEIGHT = 1.0


class FrozenOutputs(NamedTuple):
    """An earlier tracker, and which of its outputs are not to change, since the rehearsal knows less of them."""

    layers: Sequence[np.ndarray] = ()
    presence: bool = False
    level: bool = False


NOTHING_FROZEN = FrozenOutputs()


def first_layers(
    wiring: Wiring, labels: tuple[str, ...], start: Dictionary | None, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return random weights, or those of `start` wherever an input or a label has the same name."""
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
    logits: np.ndarray, training_set: TrainingSet, chosen: np.ndarray, frozen: np.ndarray, presence: bool, level: bool
) -> None:
    """Replace logits (batch, labels, outputs) by the loss's gradient: cross-entropy, and absolute error of level.

    `frozen` has another tracker's logits for each sample. The last two arguments say which are to stay as those.
    """
    classes = logits.shape[2] + NO_ONSET + 1
    for n in range(len(chosen)):
        sample = chosen[n]
        weight = training_set.weights[sample]
        for label in range(logits.shape[1]):
            outputs = logits[n, label]
            age = training_set.ages[sample, label]
            probabilities(outputs, outputs)
            for k in range(classes):
                outputs[k] = weight * (outputs[k] - (k == age))
            present = 1 / (1 + np.exp(-frozen[n, PRESENCE])) if presence else training_set.present[sample, label]
            outputs[PRESENCE] = PRESENCE_WEIGHT * weight * (outputs[PRESENCE] - present)
            wanted = frozen[n, LEVEL] if level else training_set.levels[sample, label] / STEPS_PER_UNIT
            error = outputs[LEVEL] - wanted
            outputs[LEVEL] = LEVEL_WEIGHT * weight * min(max(3 * error, -0.5), 0.5) if age < classes - 1 else 0


def gradients(
    layers: list[np.ndarray],
    wiring: Wiring,
    training_set: TrainingSet,
    chosen: np.ndarray,
    frozen: FrozenOutputs = NOTHING_FROZEN,
) -> list[np.ndarray]:
    """Return each layer's gradient, summed over the chosen samples."""
    inputs = np.empty((len(chosen), len(layers[0]) - 1), np.float32)
    rows, units = training_set.rows[chosen].astype(np.int64), training_set.units[chosen].astype(np.int64)
    gather(training_set.cues, rows, units, wiring.taps, inputs)
    *values, outputs = values_through(layers, inputs)
    is_frozen = frozen.presence or frozen.level
    frozen_logits = values_through(frozen.layers, inputs)[-1] if is_frozen else inputs  # which are then not read
    by_label = outputs.reshape(len(chosen), -1, wiring.outputs_per_label)
    _output_gradient(by_label, training_set, chosen, frozen_logits, frozen.presence, frozen.level)
    return backward(layers, values, outputs)


def batch_gradients(
    wiring: Wiring,
    training_set: TrainingSet,
    frozen: FrozenOutputs,
    rng: np.random.Generator,
    pool: Executor,
    layers: list[np.ndarray],
) -> list[np.ndarray]:
    """Return each layer's gradient on a random batch, whose shards are worked out side by side."""
    batch = rng.integers(len(training_set.rows), size=(SHARDS, SHARD_SIZE))
    totals, *others = pool.map(partial(gradients, layers, wiring, training_set, frozen=frozen), batch)
    for shard in others:
        for total, gradient in zip(totals, shard, strict=True):
            total += gradient
    return totals
