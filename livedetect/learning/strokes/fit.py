"""Gives the user's examples to the shipped networks, which takes no training, and then trains the kit's network."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import expit

from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.learning.backpropagation import SHARDS, backward, values_through
from livedetect.learning.examples.material import Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.matching.examples import find_attacks
from livedetect.learning.matching.fit import kept_sources, quick_dictionary, usable_material, with_examples
from livedetect.learning.matching.listener import MATCHING_WEIGHTS, listener_for, shipped
from livedetect.learning.report import Progress, Report
from livedetect.learning.strokes.sums import STRUCK, UNDECIDED, Sums
from livedetect.learning.trainer import Trainer
from livedetect.tracking.layers import Layers
from livedetect.tracking.matching.tracker import for_labels
from livedetect.tracking.strokes.kit_cues import LAGS
from livedetect.tracking.strokes.tracker import StrokesTracker

__all__ = ["learn", "wants_training", "with_examples"]
WEIGHTS = "strokes.npz"
HIDDEN = (128, 64)
BATCH = 256
LEARNING_RATE = 3e-3
WARM_UP_STEPS = 20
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
    """Part the material into what is taught and what is played. To play a taught stroke would be too easy."""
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
    """Train a network on sums of the kit's strokes. There is none unless every label has single strokes."""
    settings = quick.settings
    groups = material.by_label()
    if set(quick.labels) - set(groups):
        return ()
    rng = np.random.default_rng(settings.seed)
    sums = Sums([groups[label] for label in quick.labels], settings, rng)
    steps = settings.training_steps
    sizes = pairwise([len(LAGS), *HIDDEN, len(quick.labels)])
    layers = [rng.normal(0, rows**-0.5, (rows + 1, columns)).astype(np.float32) for rows, columns in sizes]

    def rate_at(step: int) -> float:
        return LEARNING_RATE * min(step / WARM_UP_STEPS, 1 - (step - 1) / steps)

    def next_gradients(layers: list[np.ndarray]) -> list[np.ndarray]:
        inputs, answers = sums.make(BATCH)
        *values, odds = values_through(layers, inputs)
        error = expit(odds) - (answers == STRUCK)  # the gradient of the cross-entropy
        error[answers == UNDECIDED] = 0
        return backward(layers, values, error)

    Trainer(layers, rate_at).train(next_gradients, steps, partial(progress, "training"))
    return tuple(layers)


def rehearsed(quick: Dictionary, material: Material, report: Report, progress: Progress) -> Dictionary:
    """Add a kit's network to the quick dictionary, if that does better on strokes that neither has heard."""
    taught, played = _split(material, quick.settings.rate)
    attacks = find_attacks(taught, listener_for(quick.settings), quick.labels, quick)
    settings = replace(quick.settings, variation=TRIED_VARIATION * quick.settings.variation)
    plain = replace(quick.with_tracker(attacks=attacks), settings=settings)

    def trial_of(dictionary: Dictionary) -> Report:
        trial = Report()
        trial.try_out(dictionary, taught, played)
        return trial

    with ThreadPoolExecutor(SHARDS) as pool:
        whole = pool.submit(kit_network, quick, material, lambda *_: None)
        tuned = plain.with_tracker(kit_network=kit_network(quick, taught, progress))
        progress("trying it out", 0)
        plain_trial, tuned_trial = pool.map(trial_of, (plain, tuned))
    report.kept_quick = tuned_trial.overall() <= plain_trial.overall()
    report.take_counts(plain_trial if report.kept_quick else tuned_trial)
    report.held_back = {label for label in quick.labels if report.examples[label] > 1}
    return quick if report.kept_quick else quick.with_tracker(kit_network=whole.result())
