"""The user's examples before the shipped networks, which need no training; and then a network of the kit's own."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit

from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.learning.backpropagation import SHARDS, Optimiser, backward, values_through
from livedetect.learning.examples.material import Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.matching.examples import find_attacks
from livedetect.learning.matching.fit import kept_sources, quick_dictionary, usable_material, with_examples
from livedetect.learning.matching.listener import MATCHING_WEIGHTS, listener_for, shipped
from livedetect.learning.report import Progress, Report
from livedetect.learning.strokes.sums import Sums
from livedetect.tracking.layers import Layers
from livedetect.tracking.matching.tracker import for_labels
from livedetect.tracking.strokes.kit_cues import LAGS
from livedetect.tracking.strokes.tracker import StrokesTracker

__all__ = ["learn", "wants_training", "with_examples"]
WEIGHTS = "strokes.npz"
HIDDEN, BATCH, RATE = (128, 64), 256, 3e-3
HELD_ONE_IN = 4  # strokes is held back for the trial
TRIED_VARIATION = 0.3  # of the rehearsal's: strokes that were held back differ from the others by themselves


def wants_training(material: Material, settings: Settings) -> bool:
    """Say whether a learned tracker would do better, as it does with labelled recordings."""
    return bool(material.recordings)


def learn(lesson: Lesson) -> Dictionary:
    layers, credits = shipped(MATCHING_WEIGHTS)
    tracker = StrokesTracker(layers, network=shipped(WEIGHTS)[0])
    material = usable_material(lesson, tracker)
    kept = material.kept_of(lesson.labels)
    if kept and lesson.base and isinstance(lesson.base.tracker, StrokesTracker):
        sources = kept_sources(lesson, material)
        tracker = replace(tracker, kit_network=for_labels(lesson.base.tracker.kit_network, sources))
    quick = quick_dictionary(lesson, material, tracker)
    quick = replace(quick, credits="\n".join(dict.fromkeys([*quick.credits.splitlines(), credits])))
    if lesson.quick or kept:  # labels without their audio cannot be rehearsed
        return quick
    return rehearsed(quick, material, lesson.report, lesson.progress)


def _split(material: Material, rate: int) -> tuple[Material, Material]:
    """Part the material into what is taught and what is played. A stroke that is its own example would be too easy."""
    taught = replace(material, examples=[], recordings=[])
    played = replace(material, examples=[], recordings=[])
    for group in material.by_label().values():
        held = group[::HELD_ONE_IN]
        others = [example for example in group if example not in held]
        played.examples += held
        taught.examples += others if others else held
    for take in material.recordings:
        seconds = len(take.samples) / rate
        played.recordings.append(take.between(0.0, seconds / HELD_ONE_IN, rate))
        rest = take.between(seconds / HELD_ONE_IN, seconds, rate)
        if rest.events:
            taught.recordings.append(rest)
    return taught, played


def kit_network(quick: Dictionary, material: Material, progress: Progress) -> Layers:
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
    taught, played = _split(material, quick.settings.rate)
    attacks = find_attacks(taught, listener_for(quick.settings), quick.labels, quick)
    settings = replace(quick.settings, variation=TRIED_VARIATION * quick.settings.variation)
    plain, trials = replace(quick.with_tracker(attacks=attacks), settings=settings), (Report(), Report())
    with ThreadPoolExecutor(SHARDS) as pool:
        whole = pool.submit(kit_network, quick, material, lambda *_: None)
        tuned = plain.with_tracker(kit_network=kit_network(quick, taught, progress))
        progress("trying it out", 0)
        list(pool.map(lambda trial, own: trial.try_out(own, taught, played), trials, (plain, tuned)))
    report.kept_quick = trials[1].overall() <= trials[0].overall()
    report.take_counts(trials[not report.kept_quick])
    report.held_back = {label for label in quick.labels if report.examples[label] > 1}
    return quick if report.kept_quick else quick.with_tracker(kit_network=whole.result())
