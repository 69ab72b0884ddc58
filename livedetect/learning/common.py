"""Teaches everyday sounds into a kit made from `common`. A label that gets examples is heard by those alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.learning.everyday import fit as everyday
from livedetect.learning.lesson import Lesson
from livedetect.tracking.common.tracker import CommonTracker


def _taught_part(dictionary: Dictionary) -> Dictionary | None:
    """Return a dictionary with only the taught labels and their tracker, if there are any."""
    tracker = dictionary.tracker
    assert isinstance(tracker, CommonTracker)
    labels = tuple(label for index, label in enumerate(dictionary.labels) if index not in tracker.untaught)
    return replace(dictionary, labels=labels, tracker=tracker.taught) if tracker.taught else None


def learn(lesson: Lesson) -> Dictionary:
    base = lesson.base
    if not base or not isinstance(base.tracker, CommonTracker):
        raise UserError("The tracker 'common' is not learned from examples. To add yours to it, use --from common.")
    known = dict(zip(base.labels, base.tracker.sounds, strict=True))
    taken_over = {label for label in lesson.material.labels if known.get(label)}
    material = replace(lesson.material, adds_to=lesson.material.adds_to - taken_over)
    sounds = tuple(() if label in taken_over else known.get(label, ()) for label in lesson.labels)
    plain = lesson.templates(material)
    taught_labels = tuple(label for label, names in zip(lesson.labels, sounds, strict=True) if not names)
    if not taught_labels:
        return replace(plain, tracker=CommonTracker(sounds))
    taught = everyday.tracker_for(replace(lesson, labels=taught_labels, base=_taught_part(base)), material)
    return replace(everyday.credited(plain), tracker=CommonTracker(sounds, taught))


def with_examples(dictionary: Dictionary, marked: Sequence[tuple[str, np.ndarray]], lead: float) -> Dictionary:
    """Add marked sounds to the taught labels, or to what those ignore. The model's labels cannot learn."""
    taught = _taught_part(dictionary)
    if not taught:
        return dictionary
    untaught = set(dictionary.labels) - set(taught.labels)
    corrected = everyday.with_examples(taught, [mark for mark in marked if mark[0] not in untaught], lead)
    return dictionary if corrected is taught else dictionary.with_tracker(taught=corrected.tracker)
