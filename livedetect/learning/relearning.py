"""Learning a kit anew from the examples in it. `learn KIT`, `teach` and the page all do that here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.events import EXCERPT_LEAD, EXCERPT_SECONDS
from livedetect.core.labels import BACKGROUND
from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.dictionary.editing import heard_part
from livedetect.dictionary.kit import CORRECTION, PLAYING, TAKE, Kit
from livedetect.dictionary.slots import GAP, assigned, with_slots
from livedetect.dictionary.values import as_learned
from livedetect.learning.examples.material import Material
from livedetect.learning.examples.pitches import between
from livedetect.learning.examples.preset_choice import choose_preset
from livedetect.learning.examples.reading import prepare, read_material
from livedetect.learning.examples.sources import SourceFile
from livedetect.learning.examples.stored import read_blob
from livedetect.learning.learned.unlabelled import guessed_material
from livedetect.learning.matching.listener import shipped
from livedetect.learning.pipeline import learn_from, learned_labels, settings_for
from livedetect.learning.report import Progress, Report
from livedetect.learning.strokes.fit import WEIGHTS
from livedetect.tracking.strokes.tracker import StrokesTracker

MOST_CORRECTIONS = 24  # of a label, the newest; each costs time at every onset


class Job(NamedTuple):
    """All that it takes to learn a kit anew, read and ready."""

    material: Material
    settings: Settings
    base: Dictionary | None
    slots: tuple[str, ...]
    playing: list[np.ndarray]
    preset: str
    notices: list[str]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(label for label in self.slots if label != GAP)


def completed(dictionary: Dictionary) -> Kit:
    """Return a dictionary's kit, in memory. For labels whose examples it lacks, the dictionary becomes the base."""
    kit = dictionary.kit.loaded()
    orphans = set(dictionary.labels) - kit.labels - between(kit.labels if dictionary.settings.fill_pitches else ())
    if not orphans:
        return kit
    return replace(kit, base=as_learned(dictionary).as_base(), inherited=(*kit.inherited, *sorted(orphans)), preset="")


def job_for(kit: Kit, slots: Sequence[str], changes: Mapping[str, Any] = {}, earlier: Sequence[str] = ()) -> Job:
    """Read a kit into a job. Labels keep their `slots`, and new ones take those in `earlier` if they can."""
    kit = heard_part(kit)
    files = [SourceFile.of(example) for example in kit.examples if example.kind == TAKE]
    base = Dictionary.load_base(kit.base)
    preset = kit.preset
    if not preset and not base:
        preset = choose_preset(files)
    settings = settings_for(preset, base, kit.changes | dict(changes))
    material, notices = read_material(files, settings, lambda done: None)
    material.adds_to = frozenset(() if settings.kind.pitched else kit.inherited)
    slots = assigned(slots, {*learned_labels(material, settings), *kit.inherited} - set(kit.forgotten), earlier)
    sensitivities = {label: value for label, value in settings.label_sensitivity.items() if label in slots}
    playing = [prepare(*read_blob(example.audio), settings.rate) for example in kit.examples if example.kind == PLAYING]
    return Job(material, replace(settings, label_sensitivity=sensitivities), base, slots, playing, preset, notices)


def learned(job: Job, progress: Progress, quick: bool = False) -> tuple[Dictionary, Report]:
    """Learn from a job's examples, and then from its playing, which the best dictionary so far has to label."""
    material, settings = job.material, job.settings
    dictionary = job.base
    report = Report()
    if not job.labels:
        raise UserError(" ".join(["There is no usable example of any label. Teach it a sound.", *job.notices[:5]]))
    if not dictionary or material.labels or material.backgrounds or job.labels != dictionary.labels:
        dictionary, report = learn_from(material, settings, dictionary, progress, job.labels, quick)
    if job.playing and not quick:
        guessed = guessed_material(job.playing, dictionary, settings, partial(progress, "listening"))
        dictionary = learn_from(guessed, settings, dictionary, progress, job.labels)[0]
        report.notices.append(f"Adapted to {sum(len(take.events) for take in guessed.recordings)} notes of playing.")
    report.notices[:0] = job.notices
    return with_slots(dictionary, job.slots), report


def corrected(dictionary: Dictionary, kit: Kit) -> Dictionary:
    """Add the sounds that the user has marked to a dictionary. That needs no training, and none is added twice."""
    if not dictionary.tracker.takes_examples:
        return dictionary
    corrections = [example for example in kit.examples if example.kind == CORRECTION]
    marked = []
    for label in (*dictionary.labels, BACKGROUND):
        of_label = [example for example in corrections if example.label == label]
        for example in of_label[-MOST_CORRECTIONS:]:
            samples, rate = read_blob(example.audio)
            if len(samples) >= 0.99 * EXCERPT_SECONDS * rate:
                marked.append((label, prepare(samples, rate, dictionary.settings.rate)))
    if not marked:
        return dictionary
    return import_module(dictionary.tracker.learner).with_examples(dictionary, marked, EXCERPT_LEAD)


def is_outdated(dictionary: Dictionary) -> bool:
    """Say whether a kit has a retired tracker, or networks for strokes that came before today's."""
    tracker = dictionary.tracker
    if isinstance(tracker, StrokesTracker):
        todays_layers, _ = shipped(WEIGHTS)
        return not all(map(np.array_equal, tracker.network, todays_layers))
    return tracker.is_retired


def is_kit(source: Path) -> bool:
    return source.suffix.lower() == ".ldict" and not source.is_dir()
