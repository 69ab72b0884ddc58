"""Learns templates for the threshold tracker, and estimates its thresholds on rehearsed scenes."""

from dataclasses import replace

import numpy as np

from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.plan import Plan
from livedetect.learning.augment.scenes import Scenes, as_loud_as
from livedetect.learning.examples.material import Material, Recording
from livedetect.learning.lesson import Lesson
from livedetect.learning.report import with_stand_ins
from livedetect.tracking.threshold.crossings import THRESHOLD_RANGE, median_memory, running_median

STOPGAP = {"tracker": "threshold", "threshold": 0.12, "hysteresis": 0.5, "wait_ms": 0, "lockout_ms": 80, "updates": 20}
"""The settings of plain templates that answer while a tracker is being trained."""
SCENE_COUNT = 12
MOST_SECONDS = 60  # of each recording
CANDIDATES = np.geomspace(0.002, 1, 40)
LEAST_FRAMES = 50  # a label with fewer keeps the common threshold


def learn(lesson: Lesson) -> Dictionary:
    if lesson.settings.kind.pitched and lesson.settings.tuning_hz:
        lesson.retune()
    material = lesson.material
    kept, held = lesson.hold_back()
    if lesson.settings.calibrate or not lesson.quick:
        trial = lesson.templates(kept if kept.labels == material.labels else material)
        if lesson.settings.calibrate and material.labels:
            lesson.progress("estimating thresholds", 0)
            lesson.settings = calibrated(trial, with_stand_ins(held, kept))
        lesson.report.try_out(replace(trial, settings=lesson.settings), kept, held)
    return lesson.templates(material)


def _heard_and_true(plan: Plan, take: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return the activations that a threshold would judge, and which labels truly sound, both as (frames, labels)."""
    settings, labels = plan.dictionary.settings, plan.dictionary.labels
    parts = [np.zeros((0, len(labels)), np.float32)]
    engine = Engine(plan, settings.rate)
    engine.observer = lambda frames, activations: parts.append(activations)
    engine.process(take.samples[: MOST_SECONDS * settings.rate])
    heard = running_median(np.concatenate(parts), median_memory(settings, len(labels)))
    times = (np.arange(len(heard)) + 1) * settings.hop_seconds - plan.transform.lag - settings.median_ms / 2000
    true = np.zeros(heard.shape, bool)
    for event in take.events:
        if event.label in labels:
            true[(times >= event.onset) & (times < event.end), labels.index(event.label)] = True
    return heard, true


def calibrated(dictionary: Dictionary, material: Material) -> Settings:
    """Return settings with the threshold and the labels' sensitivities that give the best frame F-measure.

    They hold for sounds that are as loud as the examples.
    """
    settings, labels = dictionary.settings, dictionary.labels
    takes = material.recordings[:SCENE_COUNT]
    if material.examples:
        scenes = Scenes(material, labels, settings)
        made = [scenes.make(np.random.default_rng([settings.seed, 3, index])) for index in range(SCENE_COUNT)]
        takes += as_loud_as(made, material)
    plan = Plan(dictionary)
    results = [_heard_and_true(plan, take) for take in takes]
    if not any(len(heard) for heard, _ in results):
        return settings
    activations = np.concatenate([heard for heard, _ in results])
    truth = np.concatenate([true for _, true in results])
    right = np.array([np.sum((activations > threshold) & truth, axis=0) for threshold in CANDIDATES])
    totals = np.array([np.sum(activations > threshold, axis=0) for threshold in CANDIDATES]) + truth.sum(axis=0) + 1
    common = CANDIDATES[np.argmax(right.sum(axis=1) / totals.sum(axis=1))]
    if settings.kind.pitched:  # a note has too few frames for a sensitivity, and notes are alike
        return replace(settings, threshold=float(common))
    best = CANDIDATES[np.argmax(right / totals, axis=0)]
    sensitivities = np.clip(0.5 - np.log(best / common) / np.log(THRESHOLD_RANGE), 0, 1)
    by_label = {
        label: round(float(sensitivities[index]), 3)
        for index, label in enumerate(labels)
        if truth[:, index].sum() >= LEAST_FRAMES
    }
    return replace(settings, threshold=float(common), label_sensitivity=by_label | settings.label_sensitivity)
