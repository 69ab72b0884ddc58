"""Learns templates for the threshold tracker, and estimates its thresholds on rehearsed scenes."""

from dataclasses import replace

import numpy as np

from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.plan import Plan
from livedetect.learning.augment.scenes import Scenes, as_loud_as
from livedetect.learning.examples.material import Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.report import with_stand_ins
from livedetect.tracking.threshold.crossings import THRESHOLD_RANGE, median_memory, running_median

STOPGAP = {"tracker": "threshold", "threshold": 0.12, "hysteresis": 0.5, "wait_ms": 0, "lockout_ms": 80, "updates": 20}
"""For plain templates that answer while a tracker is being trained."""
SCENE_COUNT = 12
CANDIDATES = np.geomspace(0.002, 1, 40)
LEAST_FRAMES = 50  # a label with fewer keeps the common threshold


def learn(lesson: Lesson) -> Dictionary:
    if lesson.settings.kind.pitched and lesson.settings.tuning_hz:
        lesson.retune()
    material, (kept, held) = lesson.material, lesson.hold_back()
    if lesson.settings.calibrate or not lesson.quick:
        trial = lesson.templates(kept if kept.labels == material.labels else material)
        if lesson.settings.calibrate and material.labels:
            lesson.progress("estimating thresholds", 0)
            lesson.settings = calibrated(trial, with_stand_ins(held, kept))
        lesson.report.try_out(replace(trial, settings=lesson.settings), kept, held)
    return lesson.templates(material)


def calibrated(dictionary: Dictionary, material: Material) -> Settings:
    """The thresholds with the best frame F-measure, for sounds as loud as the examples: one in all, and one a label."""
    settings, labels, plan = dictionary.settings, dictionary.labels, Plan(dictionary)
    takes = material.recordings[:SCENE_COUNT]
    if material.examples:
        scenes = Scenes(material, labels, settings)
        takes += as_loud_as(
            [scenes.make(np.random.default_rng([settings.seed, 3, i])) for i in range(SCENE_COUNT)], material
        )
    heard, true = [], []
    for take in takes:
        engine, parts = Engine(plan, settings.rate), list[np.ndarray]()
        engine.observer = lambda frames, activations, parts=parts: parts.append(activations)  # type: ignore[misc]
        engine.process(take.samples[: 60 * settings.rate])
        if parts:
            heard.append(running_median(np.concatenate(parts), median_memory(settings, len(labels))))
            times = (
                (np.arange(len(heard[-1])) + 1) * settings.hop_seconds - plan.transform.lag - settings.median_ms / 2000
            )
            true.append(np.zeros(heard[-1].shape, bool))
            for event in take.events:
                if event.label in labels:
                    true[-1][(times >= event.onset) & (times < event.end), labels.index(event.label)] = True
    if not heard:
        return settings
    activations, truth = np.concatenate(heard), np.concatenate(true)
    right = np.array([np.sum((activations > threshold) & truth, axis=0) for threshold in CANDIDATES])
    totals = np.array([np.sum(activations > threshold, axis=0) for threshold in CANDIDATES]) + truth.sum(axis=0) + 1
    common = CANDIDATES[np.argmax(right.sum(axis=1) / totals.sum(axis=1))]
    own = np.clip(0.5 - np.log(CANDIDATES[np.argmax(right / totals, axis=0)] / common) / np.log(THRESHOLD_RANGE), 0, 1)
    by_label = {label: round(float(own[i]), 3) for i, label in enumerate(labels) if truth[:, i].sum() >= LEAST_FRAMES}
    if settings.kind.pitched:  # too few frames a note, and notes are alike
        by_label = {}
    return replace(settings, threshold=float(common), label_sensitivity=by_label | settings.label_sensitivity)
