"""Rehearses the shared tracker on the user's own sounds. A small network learns what to add to its log odds."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from livedetect.dictionary import Dictionary
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.backpropagation import SHARDS, Optimiser, backward, values_through
from livedetect.learning.examples.material import Material
from livedetect.learning.report import Progress, Report
from livedetect.learning.shared.comparisons import comparisons
from livedetect.learning.shared.examples import find_attacks
from livedetect.learning.shared.listener import Listener, listener_for
from livedetect.tracking.layers import Layers
from livedetect.tracking.shared.attacks import Attacks
from livedetect.tracking.shared.network import (
    REHEARSED_INPUTS,
    Networks,
    log_odds,
    ready_networks,
    rehearsed_inputs,
)
from livedetect.tracking.shared.patches import Examples, prepare_examples

FOLDS, TRIED_FOLDS, BATCH, RATE = 4, 2, 256, 2e-3
WEIGHTS = (0.0, 0.5, 1.0)  # of what the network adds; trials choose one
CAUTION = 0.5  # the decisions are lenient, to make up for the shared network's doubts, which a rehearsal takes away
HIDDEN = 96, 48
INPUT_NOISE, PULL = 0.1, 0.03


class Rehearsed(NamedTuple):
    inputs: np.ndarray
    odds: np.ndarray  # (comparisons, labels): the shared network's
    answers: np.ndarray  # likewise; -1 where there is none


class Fold(NamedTuple):
    """What to compare with, and what to play. A stroke that is its own example would be too easy."""

    taught: Material
    played: Material
    attacks: Attacks


def split(quick: Dictionary, material: Material, fold: int) -> Fold:
    rate = quick.settings.rate
    taught, played = replace(material, examples=[], recordings=[]), replace(material, examples=[], recordings=[])
    for group in material.by_label().values():
        own = group[fold % len(group) :: FOLDS]
        played.examples += own
        taught.examples += [example for example in group if example not in own] or own
    for take in material.recordings:
        seconds = len(take.samples) / rate
        start, end = fold * seconds / FOLDS, (fold + 1) * seconds / FOLDS
        played.recordings.append(take.between(start, end, rate))
        taught.recordings += [
            part for part in (take.between(0, start, rate), take.between(end, seconds, rate)) if part.events
        ]
    return Fold(taught, played, find_attacks(taught, quick.settings, quick.labels, quick))


def _rehearse_scene(
    listener: Listener, scenes: Scenes, quick: Dictionary, examples: Examples, networks: Networks, seed: list[int]
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    rng, found, labels = np.random.default_rng(seed), [], len(quick.labels)
    for work, own in comparisons(listener, scenes.make(rng), quick.labels, examples, rng):
        odds, answers, classes = np.zeros(labels + 1, np.float32), np.full(labels + 1, -1), work.classes[: len(own)]
        odds[classes], answers[classes] = log_odds(work, len(own), networks), own
        found.append((rehearsed_inputs(work)[0], odds[:labels], answers[:labels]))
    return found


def rehearse(
    quick: Dictionary, networks: Networks, parts: list[Fold], progress: Callable[[float], None]
) -> list[Rehearsed]:
    settings, listener, folds = quick.settings, listener_for(quick.settings), []
    with ThreadPoolExecutor(SHARDS) as pool:
        for fold, (_, played, attacks) in enumerate(parts):
            progress(fold / FOLDS)
            examples = prepare_examples(attacks, listener.ages)
            scenes = Scenes(played, quick.labels, settings)
            minutes = settings.kind.matching.effort * settings.rehearsal_minutes
            count = max(1, round(60 * minutes / scenes.seconds / FOLDS))
            one = partial(_rehearse_scene, listener, scenes, quick, examples, networks)
            rows = [
                row for found in pool.map(one, ([settings.seed, 4, fold, i] for i in range(count))) for row in found
            ]
            folds += [Rehearsed(*map(np.array, zip(*rows, strict=True)))] if rows else []
    return folds


def _weighted(layers: list[np.ndarray], weight: float, caution: float = 0.0) -> list[np.ndarray]:
    last = np.float32(weight) * layers[2]
    last[-1] -= caution
    return [*layers[:2], last]


def loss(layers: Sequence[np.ndarray], rehearsed: Rehearsed) -> float:
    odds = rehearsed.odds + values_through(layers, rehearsed.inputs)[-1]
    return float(np.sum(np.logaddexp(0, np.where(rehearsed.answers == 1, -odds, odds)) * (rehearsed.answers >= 0)))


def fit(folds: list[Rehearsed], steps: int, rng: np.random.Generator) -> list[np.ndarray]:
    """It starts from adding nothing, and is pulled back towards that."""
    inputs, odds, answers = map(np.concatenate, zip(*folds, strict=True))
    sizes = pairwise([REHEARSED_INPUTS, *HIDDEN, odds.shape[1]])
    layers = [rng.normal(0, rows**-0.5, (rows + 1, columns)).astype(np.float32) for rows, columns in sizes]
    layers[-1][:] = 0
    optimisers = [Optimiser(layer, turned=False) for layer in layers]
    for step in range(steps):
        chosen, rate = rng.integers(len(inputs), size=BATCH), RATE * min((step + 1) / 20, 1 - step / steps)
        *values, added = values_through(
            layers, inputs[chosen] + INPUT_NOISE * rng.standard_normal((BATCH, REHEARSED_INPUTS), np.float32)
        )
        error = (expit(odds[chosen] + added) - (answers[chosen] == 1)) * (answers[chosen] >= 0) + PULL * added
        gradients = backward(layers, values, error.astype(np.float32))
        for optimiser, layer, gradient in zip(optimisers, layers, gradients, strict=True):
            optimiser.step(layer, gradient, rate)
    return layers


def refined(quick: Dictionary, shipped: Layers, material: Material, report: Report, progress: Progress) -> Dictionary:
    """The quick dictionary is kept unless the rehearsal does better on strokes that it has not heard."""
    settings, rng = quick.settings, np.random.default_rng(quick.settings.seed)
    parts = [split(quick, material, fold) for fold in range(FOLDS)]
    folds = rehearse(quick, ready_networks(shipped), parts, partial(progress, "rehearsing"))
    steps = settings.training_steps // 2  # more would learn the few examples by heart
    trials: list[list[np.ndarray]] = []
    for fold in range(TRIED_FOLDS if len(folds) == FOLDS else 0):
        progress("training", fold / (TRIED_FOLDS + 1))
        trials.append(fit(folds[:fold] + folds[fold + 1 :], steps, rng))
    tried = list(zip(trials, folds, strict=False))
    weight = min(WEIGHTS, key=lambda weight: sum(loss(_weighted(layers, weight), fold) for layers, fold in tried))
    report.kept_quick = not weight
    for fold, (taught, played, attacks) in enumerate(parts[:TRIED_FOLDS]):
        progress("trying it out", fold / TRIED_FOLDS)
        layers = (*shipped, *(_weighted(trials[fold], weight, CAUTION) if weight else ()))
        report.try_out(quick.with_tracker(attacks=attacks, layers=layers), taught, played)
    report.held_back = {label for label in quick.labels if report.examples[label] > 1}
    if not weight:
        return quick
    return quick.with_tracker(layers=(*shipped, *_weighted(fit(folds, steps, rng), weight, CAUTION)))
