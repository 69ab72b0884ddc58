"""Fits the learned tracker: rounds of rehearsal and training, with a trial half way."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.labels import transposed_label
from livedetect.dictionary import Dictionary
from livedetect.engine.plan import Plan
from livedetect.learning.augment.envelopes import envelopes_by_label, sound_of
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.backpropagation import SHARDS
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.pitches import FARTHEST_NEIGHBOUR
from livedetect.learning.learned.gradients import FrozenOutputs, batch_gradients, first_layers
from livedetect.learning.learned.training_set import rehearse
from livedetect.learning.learned.velocities import with_velocities
from livedetect.learning.lesson import Lesson
from livedetect.learning.templates.single_frames import TemplateLearner
from livedetect.learning.trainer import Trainer
from livedetect.tracking.designs import designs_for
from livedetect.tracking.learned.network import NO_ONSET
from livedetect.tracking.learned.tracker import LearnedTracker

USUAL_RATE = 3e-3
GENTLE_RATE = 1e-3  # for a tracker that starts from another, and has no new labels to learn
WARM_UP_STEPS = 40
MOST_MINUTES_AT_ONCE = 90  # of rehearsal in memory
LabelledEnvelopes = list[tuple[str, np.ndarray]]


def learn(lesson: Lesson) -> Dictionary:
    settings, quick = lesson.settings, lesson.quick
    start = lesson.base
    if not start and settings.start_from:
        start = Dictionary.load(settings.start_from)
    old = start.tracker if start and isinstance(start.tracker, LearnedTracker) else None
    if start and (not old or start.settings.sounds != settings.sounds):
        raise UserError(
            f"'start_from' must name a kit with a learned tracker for {settings.sounds}. "
            "Leave it empty to start afresh."
        )
    designs = designs_for(settings)
    design = old.design if old else designs.fresh
    if design.after_recordings and lesson.material.recordings and not (quick or lesson.material.guessed):
        design = designs.by_name[design.after_recordings]
    if settings.kind.pitched and (design.follows_notes or settings.tuning_hz):
        lesson.retune()
    if start and design.follows_notes and not quick:
        takes = [with_velocities(take, start) for take in lesson.material.recordings]
        lesson.material = replace(lesson.material, recordings=takes)
    # The templates never see the held-back examples, so the tracker also meets sounds that fit as new ones will.
    material = lesson.material
    kept, held = lesson.hold_back()
    seen = kept if not quick and (settings.kind.pitched or kept.labels == material.labels) else material
    rise_learner = TemplateLearner(lesson.settings, lesson.labels, rising=True)
    rises = rise_learner.learn(seen, lesson.base, partial(lesson.progress, "rises"))
    tracker = LearnedTracker(design, rises, memory=old.memory if old else ())
    dictionary = replace(lesson.templates(seen), tracker=tracker, credits=start.credits if start else "")
    if not quick:
        return _trained(dictionary, lesson, kept, held, start, old)
    if not old:
        raise UserError("--quick needs a tracker to start from. Leave 'start_from' as the preset has it.")
    return dictionary.with_tracker(layers=old.layers)  # all labels share the network, so it fits any templates


def _units_rehearsed(material: Material, labels: tuple[str, ...]) -> np.ndarray:
    """Mark the notes near those of the material. The others are never played, and must not learn that they are not."""
    shifts = range(-FARTHEST_NEIGHBOUR, FARTHEST_NEIGHBOUR + 1)
    near = {transposed_label(label, shift) for label in material.labels for shift in shifts}
    return np.array([label in near for label in labels])


def leaning(dictionary: Dictionary, odds: Sequence[float]) -> Dictionary:
    """Add log odds to each label's onsets. A tracker that has a unit for each label takes one value for all."""
    assert isinstance(dictionary.tracker, LearnedTracker)
    *first, last = (layer.copy() for layer in dictionary.tracker.layers)
    last[-1].reshape(len(odds), -1)[:, NO_ONSET] -= odds
    return dictionary.with_tracker(layers=(*first, last))


def _remembered(lesson: Lesson, old: LearnedTracker | None, heard_now: set[str]) -> LabelledEnvelopes:
    """Return the base's envelopes of the labels that the material does not have, or only adds to."""
    if not lesson.base or not old:
        return []
    labels = set(lesson.labels)
    wanted = (labels - heard_now) | (labels & lesson.material.adds_to)
    older = [(lesson.base.labels[owner], bands) for owner, bands in old.envelopes]
    return [(label, bands) for label, bands in older if label in wanted]


def _frozen_outputs(material: Material, old: LearnedTracker | None) -> FrozenOutputs:
    """Freeze what the material cannot teach. No example says how hard it was struck, nor a guess where a note ends."""
    if not old or not old.follows_notes:
        return FrozenOutputs()
    has_velocities = bool(material.recordings) and all(take.touch for take in material.recordings)
    return FrozenOutputs(old.layers, presence=material.guessed, level=bool(material.examples) or not has_velocities)


def _rate_at(highest: float, steps: int, step: int) -> float:
    """Return a step's learning rate, which warms up, and then falls in a straight line to 0."""
    return highest * min(step / WARM_UP_STEPS, 1) * max(0, 1 - step / (steps + 1))


def _trained(
    dictionary: Dictionary,
    lesson: Lesson,
    kept: Material,
    held: Material,
    start: Dictionary | None,
    old: LearnedTracker | None,
) -> Dictionary:
    """Train on what was kept of the material, try that on what was held back, and then train on all of it."""
    settings, labels = dictionary.settings, dictionary.labels
    material, progress = lesson.material, lesson.progress
    plan = Plan(dictionary)
    wiring = plan.parts.wiring
    rng = np.random.default_rng(settings.seed)
    if wiring.design.unit_per_label:
        units = _units_rehearsed(material, labels)
        envelopes = {}
        rate = GENTLE_RATE * units.mean() ** 2 if start else USUAL_RATE  # a few notes must not undo what all share
    else:
        units = np.ones(1, bool)
        envelopes = envelopes_by_label(material, labels, settings.rate)
        rate = GENTLE_RATE / 2 if start and set(labels) <= set(start.labels) else USUAL_RATE
    remembered = _remembered(lesson, old, set(envelopes))
    reminders = [Example(label, sound_of(bands, settings.rate, rng)) for label, bands in remembered]
    frozen = _frozen_outputs(material, old)
    trainer = Trainer(first_layers(wiring, labels, start, rng), partial(_rate_at, float(rate), settings.training_steps))
    rounds = 2 * math.ceil(settings.rehearsal_minutes / MOST_MINUTES_AT_ONCE / 2)

    def trained() -> Dictionary:
        adaptation = wiring.design.adaptation
        if old and material.guessed and adaptation and adaptation.moves_half_way:
            half_way = tuple((a + b) / 2 for a, b in zip(old.layers, trainer.averaged_layers(), strict=True))
            return dictionary.with_tracker(layers=half_way)
        caution = settings.kind.rehearsal.caution if material.recordings else 0.0
        return leaning(dictionary.with_tracker(layers=trainer.averaged_layers()), [-caution] * wiring.labels_per_unit)

    def play_round(index: int, source: Material) -> None:
        scenes = Scenes(replace(source, examples=source.examples + reminders), labels, settings)
        stage = f"{index + 1}/{rounds}"
        seed = [settings.seed, 1, index]
        minutes = settings.rehearsal_minutes / rounds
        training_set = rehearse(plan, scenes, units, minutes, seed, pool, partial(progress, f"rehearsing {stage}"))
        if len(training_set.rows):
            next_gradients = partial(batch_gradients, wiring, training_set, frozen, rng, pool)
            steps = settings.training_steps // rounds
            trainer.train(next_gradients, steps, partial(progress, f"training {stage}"), pool)

    pool = ThreadPoolExecutor(SHARDS)
    try:
        for index, source in enumerate([kept] * (rounds // 2) + [material] * (rounds // 2)):
            if index == rounds // 2 and not material.guessed:
                progress("trying it out", 0)
                lesson.report.try_out(trained(), kept, held)
            if source.labels or reminders:
                play_round(index, source)
    finally:
        pool.shutdown(cancel_futures=True)
    everything = [*remembered, *((label, bands) for label, group in envelopes.items() for bands in group)]
    stored = tuple((labels.index(label), bands) for label, bands in everything)
    return trained().with_tracker(envelopes=stored)
