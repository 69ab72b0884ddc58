"""`learn`: sources to a dictionary."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from livedetect.decomposition.models import model_of, share_templates
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import check_labels_known
from livedetect.errors import UserError
from livedetect.labels import in_order
from livedetect.learning.calibration import calibrated
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.pitches import are_held, between
from livedetect.learning.examples.preset_choice import choose_preset, said_choice
from livedetect.learning.examples.preview import playing, preview
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.retuning import in_standard_tuning
from livedetect.learning.examples.sources import SourceFile, find_files
from livedetect.learning.quick import with_shared_tracker, without_strays
from livedetect.learning.refinement import refined
from livedetect.learning.report import Progress, Report, hold_back, with_stand_ins
from livedetect.learning.sequences import learn_sequences
from livedetect.learning.templates import TemplateLearner
from livedetect.learning.tracker import starting_point, with_tracker, without_training
from livedetect.learning.unlabelled import guessed_material
from livedetect.learning.velocities import with_velocities
from livedetect.limits import check_labels, check_templates
from livedetect.settings import Settings
from livedetect.settings.presets import load_preset
from livedetect.spectrum.tuning import STANDARD_HZ

Source = str | PathLike[str]

HELD_WAIT_MS = 85  # the pitch of a bowed, blown or sung note takes longer to settle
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
    dictionary, report = learn_and_report(
        seen.files, seen.preset, start, settings, credits, lambda *_: None, quick, unlabelled
    )
    if preset is None and base is None:
        logging.getLogger("livedetect").info(said_choice(report.preset, "preset="))
    for notice in report.notices:
        logging.getLogger("livedetect").warning(notice)
    return dictionary


def learn_and_report(
    sources: Iterable[Path | SourceFile],
    preset: str | None,
    base: Dictionary | None,
    changes: Mapping[str, Any],
    credits: str,
    progress: Progress,
    quick: bool = False,
    unlabelled: bool = False,
) -> tuple[Dictionary, Report]:
    files = find_files(sources)
    if unlabelled and quick:
        raise UserError("--unlabelled adapts a dictionary by rehearsing. Leave out --quick.")
    if preset is None and base is None:
        preset = choose_preset(files)
    settings = load_preset(preset) if preset else adapting(base)
    if settings.tracker == "auto" and (base or "start_from" in changes):
        settings = replace(settings, tracker="shared" if base and base.settings.tracker == "shared" else "learned")
    settings = settings.changed(changes)
    for key in TEMPLATE_KEYS if share_templates(settings, (base.settings if base else settings)) else ("model",):
        if base and getattr(settings, key) != getattr(base.settings, key):
            raise UserError(
                f"The dictionary to adapt was learned with another '{key}'. "
                "Leave out --from, or the preset or setting that changes it."
            )
    if base and (settings.tracker == "threshold") != (base.settings.tracker == "threshold"):
        raise UserError(
            "The dictionary to adapt was learned with another 'tracker'. Leave out --from, or that setting."
        )
    material, notices = read_material(files, settings, partial(progress, "reading"))
    if unlabelled and base:
        material = guessed_material(material.backgrounds, base, settings, partial(progress, "listening"))
    if not material.labels and not (base and material.backgrounds):
        raise UserError(
            " ".join(["There is no usable example of any label. Add some, such as kick/1.wav.", *notices[:5]])
        )
    if "wait_ms" not in changes:
        settings = with_fitting_wait(settings, preset, material)
    dictionary, report = learn_from(material, settings, base, progress, quick=quick)
    report.preset, report.notices = preset or "", notices + report.notices
    all_credits = "\n".join(dict.fromkeys(filter(None, (credits, dictionary.credits))))
    return replace(dictionary, credits=all_credits), report


def with_fitting_wait(settings: Settings, preset: str | None, material: Material) -> Settings:
    held = preset == "pitched" and material.examples and are_held(material.examples, settings.rate)
    return settings.changed({"wait_ms": HELD_WAIT_MS}) if held else settings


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


def plain_templates(
    material: Material, settings: Settings, labels: tuple[str, ...], base: Dictionary | None, progress: Progress
) -> Dictionary:
    if model_of(settings).unfolds_in_time:
        templates = learn_sequences(material, settings, labels, base)
    else:
        templates = TemplateLearner(settings, labels).learn(material, base, partial(progress, "templates"))
    kept = {key: getattr(base, key) for key in ("credits", "gaps", "midi_notes", "midi_channels") if base}
    bands = [material.band] * bool(material.labels) + ([base.band] if base and set(labels) - material.labels else [])
    band = max((band or settings.highest_hz for band in bands), default=0)
    return Dictionary(labels, settings, templates, **kept, band=round(band) if band < settings.highest_hz else 0)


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
    settings = replace(settings, tracker=tracker_for(settings, material, quick))
    if settings.tracker == "shared":
        material = without_strays(material, settings)
    report = Report(wants_background=not material.backgrounds and settings.kind.rehearsal.background.matters)
    start = starting_point(settings, base) if settings.tracker == "learned" else None
    newest = [*settings.kind.designs.values()][-1] if settings.tracker == "learned" else settings.kind.tracker
    design = start.design if start else newest
    if settings.kind.pitched and (design.follows_notes or settings.tuning_hz):
        material, hertz = in_standard_tuning(material, settings)
        if not settings.tuning_hz and abs(12 * np.log2(hertz / STANDARD_HZ)) > 0.5:
            settings = settings.changed({"tuning_hz": round(hertz)})
            report.notices.append(
                f"The examples are tuned to A = {hertz:.0f} Hz, which is now the dictionary's 'tuning_hz'. "
                "To play at another pitch, set that when you run it."
            )
    if start and design.follows_notes and not quick:
        material = replace(material, recordings=[with_velocities(take, start) for take in material.recordings])
    report.examples.update(example.label for example in material.examples)
    report.examples.update(event.label for take in material.recordings for event in take.events)
    for label, count in Counter(stray.label for stray in material.strays).items():
        report.notices.append(
            f"Left out {count} faint sound(s) among the examples of '{label}', which are unlike the rest."
        )
    rng = np.random.default_rng(settings.seed)
    kept, held = (material, Material()) if material.guessed else hold_back(material, settings.rate, rng)

    def with_templates(source: Material) -> Dictionary:
        return plain_templates(source, settings, labels, base, progress)

    with threadpool_limits(1):
        if settings.tracker == "shared":
            dictionary = with_shared_tracker(with_templates(material), material, base)
            if quick or set(labels) - material.labels:  # labels without their audio cannot be rehearsed
                return dictionary, report
            return refined(dictionary, material, report, progress), report
        if settings.tracker == "threshold" and quick and not settings.calibrate:
            return with_templates(material), report
        if settings.tracker == "threshold":
            trial = with_templates(kept if kept.labels == material.labels else material)
            if settings.calibrate and material.labels:
                progress("estimating thresholds", 0)
                settings = calibrated(trial, with_stand_ins(held, kept))
            report.try_out(replace(trial, settings=settings), kept, held)
            return with_templates(material), report
        # The templates never see the held-back examples, so the tracker also meets sounds that fit as new ones will.
        seen = kept if not quick and (settings.kind.pitched or kept.labels == material.labels) else material
        rises = TemplateLearner(settings, labels, rising=True).learn(seen, base, partial(progress, "rises"))
        dictionary = replace(with_templates(seen), rise_templates=rises, design_name=design.name)
        if quick:
            return without_training(dictionary, start), report
        return with_tracker(dictionary, material, (kept, held), base, start, report, progress), report
