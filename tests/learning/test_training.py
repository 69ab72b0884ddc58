from pathlib import Path

import numpy as np
import pytest
import soundfile
from sounds import RATE

from livedetect import Dictionary
from livedetect.learning.learned.gradients import LEVEL_WEIGHT, PRESENCE_WEIGHT, gradients
from livedetect.learning.learned.training_set import TrainingSet
from livedetect.tracking.learned.network import gather, network_state, predict


def write(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, format="WAV")


def test_the_network_and_its_gradient_agree_with_plain_numpy():
    dictionary, rng = Dictionary.load(Path(__file__).parents[1] / "fixtures/version-1.ldict"), np.random.default_rng(0)
    wiring, count = dictionary.tracker.prepare(dictionary.basis()).wiring, 20
    layers = [np.float32(0.3) * layer for layer in dictionary.tracker.layers]
    cues = rng.integers(140, 180, (wiring.history + count, len(wiring.steps))).astype(np.uint8)
    rows, units, classes = np.arange(count) + wiring.history, np.zeros(count, np.int64), wiring.outputs_per_label - 2
    ages, present = rng.integers(classes, size=(count, 4)).astype(np.uint8), rng.random((count, 4)) < 0.5
    training_set = TrainingSet(
        cues,
        rows.astype(np.int32),
        units.astype(np.int16),
        np.ones(count, np.float32),
        ages,
        present,
        np.full((count, 4), 10, np.int16),
    )
    inputs = np.empty((count, len(layers[0]) - 1), np.float32)
    gather(cues, rows, units, wiring.taps, inputs)

    def outputs(layers):
        values = inputs.astype(float)
        for layer in layers[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        logits = (values @ layers[-1][:-1] + layers[-1][-1]).reshape(count, 4, -1)
        softmax = np.exp(logits[..., :classes])
        return softmax / softmax.sum(axis=2, keepdims=True), 1 / (1 + np.exp(-logits[..., -2])), logits[..., -1]

    def loss(layers):
        softmax, presence, level = outputs(layers)
        error = np.abs(level - 10 / 40)
        huber = np.where(error < 1 / 6, 1.5 * error**2, 0.5 * error - 1 / 24) * (ages < classes - 1)
        entropy = -np.log(np.take_along_axis(softmax, ages[..., None].astype(int), 2)).sum()
        return (
            entropy
            - PRESENCE_WEIGHT * np.log(np.where(present, presence, 1 - presence)).sum()
            + LEVEL_WEIGHT * huber.sum()
        )

    predictions = predict(cues, network_state(layers, wiring.taps, len(wiring.steps), wiring.history))[rows]
    softmax, presence, rise = outputs(layers)
    peak = (cues[rows][:, wiring.taps.levels] / 2 - 125) / 20 + rise.clip(0, 2)
    np.testing.assert_allclose(predictions, np.dstack((softmax, presence, peak)), atol=1e-4)
    direction = [1e-6 * rng.standard_normal(layer.shape) for layer in layers]
    predicted = sum(
        np.sum(g * d) for g, d in zip(gradients(layers, wiring, training_set, np.arange(count)), direction, strict=True)
    )
    assert loss([layer + d for layer, d in zip(layers, direction, strict=True)]) - loss(layers) == pytest.approx(
        predicted, rel=0.01
    )
