"""`learn`: sources to a dictionary."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from livedetect.core.errors import UserError
from livedetect.core.labels import in_order
from livedetect.core.limits import check_labels, check_templates
from livedetect.decomposition.models import model_of, share_templates
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import check_labels_known
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.pitches import are_held, between
from livedetect.learning.examples.preset_choice import said_choice
from livedetect.learning.examples.preview import Preview, playing, preview
from livedetect.learning.examples.reading import read_material
from livedetect.learning.learned.unlabelled import guessed_material
from livedetect.learning.lesson import Lesson
from livedetect.learning.report import Progress, Report
from livedetect.settings import Settings
from livedetect.settings.presets import load_preset
from livedetect.tracking.table import tracker_of

Source = str | PathLike[str]

TEMPLATE_KEYS = (
    *("rate", "window", "window_ms", "fall_ms", "fft_size", "bands", "band_count", "bands_per_octave", "lowest_hz"),
    *("pre_emphasis", "span", "sounds"),
)
"""A base's templates can be kept only while these stay the same."""


def learn(
    sources: Source | Iterable[Source],
    preset: str | None = None,
    *,
    base: Dictionary | Source | None = None,
    credits: str = "",
    quick: bool = False,
    unlabelled: bool = False,
    labels: str = "auto",
    **settings: Any,
) -> Dictionary:
    """Learn from folders or files of examples, as `livedetect learn` does.

    `base` is a dictionary to adapt, `quick` leaves out the rehearsal, and `unlabelled` takes the sources for playing
    that has no labels. `labels` says how names become labels: `auto`, `plain`, `notes` or `drums`. Other keyword
    arguments change settings, as in `learn("kit", "drums", seed=1)`. Files that cannot be used are skipped, each with
    a warning in the log.
    """
    paths = [Path(source) for source in ([sources] if isinstance(sources, str | PathLike) else sources)]
    start = base if base is None or isinstance(base, Dictionary) else Dictionary.load(base)
    given = paths, preset, start, settings
    seen = playing(*given) if unlabelled else preview(*given, labels)
    for notice in seen.notices():
        logging.getLogger("livedetect").warning(notice)
    dictionary, report = learn_and_report(seen, start, settings, credits, lambda *_: None, quick, unlabelled)
    if preset is None and base is None:
        logging.getLogger("livedetect").info(said_choice(seen.preset or "", "preset="))
    for notice in report.notices:
        logging.getLogger("livedetect").warning(notice)
    return dictionary


def learn_and_report(
    seen: Preview,
    base: Dictionary | None,
    changes: Mapping[str, Any],
    credits: str,
    progress: Progress,
    quick: bool = False,
    unlabelled: bool = False,
) -> tuple[Dictionary, Report]:
    if unlabelled and quick:
        raise UserError("--unlabelled adapts a dictionary by rehearsing. Leave out --quick.")
    settings = load_preset(seen.preset) if seen.preset else adapting(base)
    if settings.tracker == "auto" and (base or "start_from" in changes):
        settings = replace(settings, tracker="shared" if base and base.settings.tracker == "shared" else "learned")
    settings = settings.changed({"held_wait_ms": 0} if "wait_ms" in changes else {}).changed(changes)
    for key in TEMPLATE_KEYS if share_templates(settings, (base.settings if base else settings)) else ("model",):
        if base and getattr(settings, key) != getattr(base.settings, key):
            raise UserError(
                f"The dictionary to adapt was learned with another '{key}'. "
                "Leave out --from, or the preset or setting that changes it."
            )
    if base and settings.tracker != "auto" and tracker_of(settings).needs_labels != base.tracker.needs_labels:
        raise UserError(
            "The dictionary to adapt was learned with another 'tracker'. Leave out --from, or that setting."
        )
    material, notices = read_material(seen.files, settings, partial(progress, "reading"))
    if unlabelled and base:
        material = guessed_material(material.backgrounds, base, settings, partial(progress, "listening"))
    if not material.labels and not (base and material.backgrounds):
        raise UserError(
            " ".join(["There is no usable example of any label. Add some, such as kick/1.wav.", *notices[:5]])
        )
    dictionary, report = learn_from(material, settings, base, progress, quick=quick)
    report.notices = notices + report.notices
    all_credits = "\n".join(dict.fromkeys(filter(None, (credits, dictionary.credits))))
    return replace(dictionary, credits=all_credits), report


def with_fitting_wait(settings: Settings, material: Material) -> Settings:
    """Once: a dictionary that is adapted later keeps its wait."""
    held = settings.held_wait_ms and material.examples and are_held(material.examples, settings.rate)
    return replace(settings, wait_ms=settings.held_wait_ms if held else settings.wait_ms, held_wait_ms=0.0)


def adapting(base: Dictionary | None) -> Settings:
    """The base's settings, but no more effort than its kind's preset: a bundled dictionary took far more."""
    assert base
    usual = load_preset(base.settings.kind.preset)
    keys = ("rehearsal_minutes", "training_steps", "variation")
    return base.settings.changed({key: min(getattr(base.settings, key), getattr(usual, key)) for key in keys})


def labels_for(material: Material, settings: Settings, base: Dictionary | None) -> tuple[str, ...]:
    """A base's labels keep their indices."""
    heard = material.labels
    if settings.kind.pitched and settings.fill_pitches:
        heard |= between(heard)
    old = base.labels if base else ()
    labels = (*old, *in_order(heard - set(old)))
    check_labels(labels)
    rows = model_of(settings).rows_a_template(settings)
    check_templates(rows * (len(labels) * settings.templates + settings.background_templates))
    check_labels_known(settings, labels)
    return labels


def tracker_for(settings: Settings, material: Material, quick: bool = False) -> str:
    """A tracker of its own needs training, and repays it only with labelled recordings or many examples."""
    if quick and settings.tracker in ("learned", "auto") and not settings.kind.tracker.shared:
        return "shared"
    if settings.tracker != "auto":
        return settings.tracker
    many = not settings.kind.matching.ages or len(material.examples) >= settings.kind.matching.outgrown * len(
        material.labels
    )
    return "learned" if material.recordings or many else "shared"


def learn_from(
    material: Material,
    settings: Settings,
    base: Dictionary | None,
    progress: Progress,
    labels: tuple[str, ...] = (),
    quick: bool = False,
) -> tuple[Dictionary, Report]:
    """`labels` chooses and orders them; by default there are all of the base's and the material's."""
    labels = labels or labels_for(material, settings, base)
    settings = replace(with_fitting_wait(settings, material), tracker=tracker_for(settings, material, quick))
    report = Report(wants_background=not material.backgrounds and settings.kind.rehearsal.background.matters)
    report.examples.update(example.label for example in material.examples)
    report.examples.update(event.label for take in material.recordings for event in take.events)
    learner = import_module(tracker_of(settings).learner)
    with threadpool_limits(1):
        return learner.learn(Lesson(material, settings, labels, base, quick, progress, report)), report


def is_quick(settings: Settings, material: Material, labels: tuple[str, ...]) -> bool:
    """Whether `learn_from` has nothing to train."""
    return settings.tracker == "threshold" or (settings.tracker == "shared" and not material.labels >= set(labels))


def improves_on_quick(settings: Settings) -> bool:
    """Whether the quick result is of the kind that is wanted, and can be used until the training is done."""
    return settings.tracker in ("shared", "auto") and bool(settings.kind.matching.ages)
