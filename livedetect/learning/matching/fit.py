"""Gives a matching tracker the user's examples, which takes no training."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from livedetect.core.labels import BACKGROUND
from livedetect.decomposition.templates import NO_LABEL
from livedetect.dictionary import Dictionary
from livedetect.learning.examples.material import Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.matching.examples import find_attacks, without_strays
from livedetect.learning.matching.listener import USUAL_SECONDS, listener_of, onset_near
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.comparison import HISTORY
from livedetect.tracking.matching.tracker import MatchingTracker


def usable_material(lesson: Lesson, tracker: MatchingTracker) -> Material:
    """Return the lesson's material without its strays, and tell of those in the report."""
    material = without_strays(lesson.material, listener_of(tracker, lesson.settings))
    report = lesson.report
    for label, count in Counter(stray.label for stray in material.strays).items():
        report.examples[label] -= count
        report.notices.append(
            f"Left out {count} faint sound(s) among the examples of '{label}', which are unlike the rest."
        )
    return material


def quick_dictionary(lesson: Lesson, material: Material, tracker: MatchingTracker) -> Dictionary:
    """Make a dictionary whose tracker is this one, with the material's attacks."""
    plain = lesson.templates(material)
    attacks = find_attacks(material, listener_of(tracker, lesson.settings), lesson.labels, lesson.base)
    return replace(plain, tracker=replace(tracker, attacks=attacks))


def kept_sources(lesson: Lesson, material: Material) -> list[int]:
    """Return each label's index in the base, whose rehearsal of it still holds, or -1 if it is taught anew."""
    kept = material.kept_of(lesson.labels)
    return [lesson.base.labels.index(label) if lesson.base and label in kept else -1 for label in lesson.labels]


def with_examples(dictionary: Dictionary, marked: Sequence[tuple[str, np.ndarray]], lead: float) -> Dictionary:
    """Add marked sounds, each a label and samples whose onset is `lead` seconds in. None is added twice."""
    assert isinstance(dictionary.tracker, MatchingTracker)
    listener = listener_of(dictionary.tracker, dictionary.settings)
    known = dictionary.tracker.attacks
    parts = [known]
    for label, samples in marked:
        owner = NO_LABEL if label == BACKGROUND else dictionary.labels.index(label)
        heard = listener.hear(samples)
        onset = onset_near(heard, HISTORY + int(lead / dictionary.settings.hop_seconds))
        lengths = known.lengths[known.owners == owner]
        attack = listener.cut(heard, [onset], float(np.median(lengths)) if len(lengths) else USUAL_SECONDS)
        same = np.abs(known.frames - attack.frames).max(axis=(1, 2)) < 0.01
        if not same.any():
            parts.append(attack.owned_by(owner))
    return dictionary.with_tracker(attacks=Attacks.joined(parts)) if len(parts) > 1 else dictionary
