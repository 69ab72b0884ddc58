"""Learns a dictionary from material, after settling its settings, its labels, and the tracker that suits it."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from livedetect.core.errors import UserError
from livedetect.core.labels import in_order
from livedetect.core.limits import check_labels, check_templates
from livedetect.core.settings import Settings
from livedetect.core.settings.presets import load_preset, preset_names
from livedetect.decomposition.models import model_of, share_templates
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import check_labels_known
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.pitches import are_held, between
from livedetect.learning.lesson import Lesson
from livedetect.learning.report import Progress, Report
from livedetect.tracking.designs import designs_for
from livedetect.tracking.table import MATCHING, TRACKERS, tracker_of

TEMPLATE_KEYS = (
    *("rate", "window", "window_ms", "fall_ms", "fft_size", "bands", "band_count", "bands_per_octave", "lowest_hz"),
    *("pre_emphasis", "span", "sounds"),
)
"""A base's templates can be kept only while these stay the same."""


def settings_for(preset: str | None, base: Dictionary | None, changes: Mapping[str, Any]) -> Settings:
    """Return the preset's settings, or else the base's, with the changes. Of those, `effort` scales the rehearsal."""
    settings = load_preset(preset) if preset else adapting(base)
    if settings.tracker == "auto":
        if base and base.tracker.takes_examples:
            settings = replace(settings, tracker=base.settings.tracker)
        elif base or "start_from" in changes:
            settings = replace(settings, tracker="learned")
    changes = dict(changes)
    effort = changes.pop("effort", 1)
    settings = settings.changed({"held_wait_ms": 0} if "wait_ms" in changes else {}).changed(changes)
    model_of(settings)  # refuses a model that does not suit the settings
    if base:
        _check_adaptable(base, settings)
    minutes = max(0.1, settings.rehearsal_minutes * effort)
    steps = max(10, round(settings.training_steps * effort))
    return replace(settings, rehearsal_minutes=minutes, training_steps=steps)


def _check_adaptable(base: Dictionary, settings: Settings) -> None:
    keys = TEMPLATE_KEYS if share_templates(settings, base.settings) else ("model",)
    for key in keys:
        if getattr(settings, key) != getattr(base.settings, key):
            raise UserError(
                f"The kit to adapt was learned with another '{key}'. "
                "Leave out --from, or the preset or setting that changes it."
            )
    if settings.tracker != "auto" and tracker_of(settings).needs_labels != base.tracker.needs_labels:
        raise UserError("The kit to adapt was learned with another 'tracker'. Leave out --from, or that setting.")


def recipe(preset: str | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a kit's `preset` and `changes`. A user's preset file does not travel with it, so that is spelled out."""
    if preset and preset not in preset_names():
        return recipe_of(load_preset(preset).changed(changes))
    return {"preset": preset or "", "changes": {key: str(value) for key, value in changes.items()}}


def recipe_of(settings: Settings) -> dict[str, Any]:
    """Return the built-in `preset` and the `changes` to it that give these settings."""
    usual = load_preset(settings.kind.preset).as_mapping()
    changes = {key: value for key, value in settings.as_mapping().items() if usual.get(key) != value}
    return {"preset": settings.kind.preset, "changes": changes}


def with_fitting_wait(settings: Settings, material: Material) -> Settings:
    """Take `held_wait_ms` for the wait if the notes are held. It is then cleared, so adapting keeps the wait."""
    held = settings.held_wait_ms and material.examples and are_held(material.examples, settings.rate)
    return replace(settings, wait_ms=settings.held_wait_ms if held else settings.wait_ms, held_wait_ms=0.0)


def adapting(base: Dictionary | None) -> Settings:
    """Return the base's settings with no more effort than its kind's preset, since a bundled one took far more."""
    assert base
    usual = load_preset(base.settings.kind.preset)
    keys = ("rehearsal_minutes", "training_steps", "variation")
    return base.settings.changed({key: min(getattr(base.settings, key), getattr(usual, key)) for key in keys})


def learned_labels(material: Material, settings: Settings) -> set[str]:
    return material.labels | between(material.labels if settings.kind.pitched and settings.fill_pitches else ())


def labels_for(material: Material, settings: Settings, base: Dictionary | None) -> tuple[str, ...]:
    """Return the base's labels at their old indices, followed by the new ones in order."""
    old = base.labels if base else ()
    return (*old, *in_order(learned_labels(material, settings) - set(old)))


def tracker_for(settings: Settings, material: Material, quick: bool = False) -> str:
    """Name the tracker to learn. Training one pays only with labelled recordings or many examples."""
    if settings.tracker not in ("learned", "auto"):
        return settings.tracker
    untrained = designs_for(settings).untrained_tracker
    if untrained and quick:
        return untrained
    if not untrained or settings.tracker == "learned":
        return "learned"
    learner = import_module(TRACKERS[untrained].learner)
    return "learned" if learner.wants_training(material, settings) else untrained


def _with_current_tracker(lesson: Lesson) -> Settings:
    """Replace a retired tracker by its successor, unless the base has it and some labels are known only to that."""
    settings, base = lesson.settings, lesson.base
    if not tracker_of(settings).is_retired:
        return settings
    if base and base.settings.tracker == settings.tracker and lesson.material.kept_of(lesson.labels):
        return settings
    successor = designs_for(settings).untrained_tracker
    lesson.report.notices.append(
        f"The tracker '{settings.tracker}' is no longer learned, so this has '{successor}', which took its place."
    )
    return replace(settings, tracker=successor)


def learn_from(
    material: Material,
    settings: Settings,
    base: Dictionary | None,
    progress: Progress,
    labels: tuple[str, ...] = (),
    quick: bool = False,
) -> tuple[Dictionary, Report]:
    """Learn a dictionary with these labels in this order, or by default with all of the base's and the material's."""
    if not labels:
        labels = labels_for(material, settings, base)
    check_labels(labels)
    rows = model_of(settings).rows_a_template(settings)
    check_templates(rows * (len(labels) * settings.templates + settings.background_templates))
    check_labels_known(settings, labels)
    settings = replace(with_fitting_wait(settings, material), tracker=tracker_for(settings, material, quick))
    report = Report(wants_background=not material.backgrounds and settings.kind.rehearsal.background.matters)
    report.examples.update(example.label for example in material.examples)
    report.examples.update(event.label for take in material.recordings for event in take.events)
    lesson = Lesson(material, settings, labels, base, quick, progress, report)
    lesson.settings = _with_current_tracker(lesson)
    learner = import_module(tracker_of(lesson.settings).learner)
    with threadpool_limits(1):
        return learner.learn(lesson), report


def is_quick(settings: Settings, material: Material, labels: tuple[str, ...]) -> bool:
    """Say whether `learn_from` has nothing to train."""
    return settings.tracker == "threshold" or (settings.tracker in MATCHING and bool(material.kept_of(labels)))


def improves_on_quick(settings: Settings) -> bool:
    """Say whether the quick result is of the kind that is wanted, and can be used until the training is done."""
    return settings.tracker in (*MATCHING, "auto") and bool(designs_for(settings).untrained_tracker)
