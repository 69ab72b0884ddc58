"""The user's examples before the shipped networks, which need no training; and then a network of the kit's own."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit

from livedetect.dictionary import Dictionary
from livedetect.learning.backpropagation import SHARDS, Optimiser, backward, values_through
from livedetect.learning.examples.material import Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.report import Progress, Report
from livedetect.learning.shared.fit import kept_sources, quick_dictionary, usable_material, with_examples
from livedetect.learning.shared.listener import shipped
from livedetect.learning.shared.own_network import split
from livedetect.learning.strokes.sums import Sums
from livedetect.tracking.layers import Layers
from livedetect.tracking.strokes.own_cues import LAGS
from livedetect.tracking.strokes.tracker import StrokesTracker, own_network_for

__all__ = ["learn", "with_examples"]
WEIGHTS = "strokes.npz"
HIDDEN, BATCH, RATE = (128, 64), 256, 3e-3
TRIED_VARIATION = 0.3  # of the rehearsal's: strokes that were held back differ from the others by themselves


def learn(lesson: Lesson) -> Dictionary:
    material, base, own = usable_material(lesson), lesson.base, Layers()
    if (kept := material.kept_of(lesson.labels)) and base and isinstance(base.tracker, StrokesTracker):
        own = own_network_for(base.tracker.own_network, kept_sources(lesson, material))
    layers = shipped(lesson.settings.kind.matching.weights)[0]
    quick = quick_dictionary(lesson, material, StrokesTracker(layers, network=shipped(WEIGHTS)[0], own_network=own))
    # Labels without their audio cannot be rehearsed.
    return quick if lesson.quick or kept else rehearsed(quick, material, lesson.report, lesson.progress)


def own_network(quick: Dictionary, material: Material, progress: Progress) -> Layers:
    """There is none unless every label has single strokes."""
    settings, groups, rng = quick.settings, material.by_label(), np.random.default_rng(quick.settings.seed)
    if set(quick.labels) - set(groups):
        return ()
    sums, steps = Sums([groups[label] for label in quick.labels], settings, rng), settings.training_steps
    sizes = pairwise([len(LAGS), *HIDDEN, len(quick.labels)])
    layers = [rng.normal(0, rows**-0.5, (rows + 1, columns)).astype(np.float32) for rows, columns in sizes]
    optimisers = [Optimiser(layer) for layer in layers]
    for step in range(steps):
        progress("training", step / steps)
        inputs, answers = sums.make(BATCH)
        *values, odds = values_through(layers, inputs)
        gradients = backward(layers, values, (expit(odds) - (answers == 1)) * (answers >= 0))
        for optimiser, layer, gradient in zip(optimisers, layers, gradients, strict=True):
            optimiser.step(layer, gradient, RATE * min((step + 1) / 20, 1 - step / steps))
    return tuple(layers)


def rehearsed(quick: Dictionary, material: Material, report: Report, progress: Progress) -> Dictionary:
    """The quick dictionary is kept unless its own network does better on strokes that neither has heard."""
    taught, played, attacks = split(quick, material, 0)
    settings = replace(quick.settings, variation=TRIED_VARIATION * quick.settings.variation)
    plain, trials = replace(quick.with_tracker(attacks=attacks), settings=settings), (Report(), Report())
    with ThreadPoolExecutor(SHARDS) as pool:
        whole = pool.submit(own_network, quick, material, lambda *_: None)
        tuned = plain.with_tracker(own_network=own_network(quick, taught, progress))
        progress("trying it out", 0)
        list(pool.map(lambda trial, own: trial.try_out(own, taught, played), trials, (plain, tuned)))
    report.kept_quick = trials[1].overall() <= trials[0].overall()
    report.take_counts(trials[not report.kept_quick])
    report.held_back = {label for label in quick.labels if report.examples[label] > 1}
    return quick if report.kept_quick else quick.with_tracker(own_network=whole.result())
