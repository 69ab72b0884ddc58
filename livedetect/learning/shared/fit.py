"""The user's examples before the shared tracker, which needs no training; and then a rehearsal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from livedetect.core.labels import BACKGROUND
from livedetect.decomposition.templates import NO_LABEL
from livedetect.dictionary import Dictionary
from livedetect.learning.examples.material import Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.shared.examples import find_attacks, without_strays
from livedetect.learning.shared.listener import listener_for, onset_near, shipped
from livedetect.learning.shared.own_network import refined
from livedetect.tracking.shared.attacks import Attacks
from livedetect.tracking.shared.comparison import HISTORY
from livedetect.tracking.shared.network import for_labels
from livedetect.tracking.shared.tracker import SharedTracker


def usable_material(lesson: Lesson) -> Material:
    material, report = without_strays(lesson.material, lesson.settings), lesson.report
    for label, count in Counter(stray.label for stray in material.strays).items():
        report.examples[label] -= count
        report.notices.append(
            f"Left out {count} faint sound(s) among the examples of '{label}', which are unlike the rest."
        )
    return material


def quick_dictionary(lesson: Lesson, material: Material, tracker: SharedTracker) -> Dictionary:
    """Gives the tracker its attacks."""
    plain, credits = lesson.templates(material), shipped(lesson.settings.kind.matching.weights)[1]
    tracker = replace(tracker, attacks=find_attacks(material, lesson.settings, lesson.labels, lesson.base))
    return replace(plain, tracker=tracker, credits="\n".join(dict.fromkeys([*plain.credits.splitlines(), credits])))


def kept_sources(lesson: Lesson, material: Material) -> list[int]:
    """A base's labels keep what its rehearsal taught of them, unless they are taught anew: those get -1."""
    kept = material.kept_of(lesson.labels)
    return [lesson.base.labels.index(own) if lesson.base and own in kept else -1 for own in lesson.labels]


def learn(lesson: Lesson) -> Dictionary:
    material, base, layers = usable_material(lesson), lesson.base, shipped(lesson.settings.kind.matching.weights)[0]
    if (kept := material.kept_of(lesson.labels)) and base and isinstance(base.tracker, SharedTracker):
        layers = for_labels(base.tracker.layers, kept_sources(lesson, material))
    quick = quick_dictionary(lesson, material, SharedTracker(layers))
    # Labels without their audio cannot be rehearsed.
    return quick if lesson.quick or kept else refined(quick, layers, material, lesson.report, lesson.progress)


def with_examples(dictionary: Dictionary, marked: Sequence[tuple[str, np.ndarray]], lead: float) -> Dictionary:
    """Takes labels, and samples whose onset is `lead` seconds in. Those that it holds already change nothing."""
    assert isinstance(dictionary.tracker, SharedTracker)
    listener, known = listener_for(dictionary.settings), dictionary.tracker.attacks
    parts = [known]
    for label, samples in marked:
        heard, owner = listener.hear(samples), NO_LABEL if label == BACKGROUND else dictionary.labels.index(label)
        onset = onset_near(heard, HISTORY + int(lead / dictionary.settings.hop_seconds))
        lengths = known.lengths[known.owners == owner]
        attack = listener.cut(heard, [onset], float(np.median(lengths)) if len(lengths) else 0.1)
        same = np.abs(known.frames - attack.frames).max(axis=(1, 2)) < 0.01
        parts += [] if same.any() else [attack.owned_by(owner)]
    return dictionary.with_tracker(attacks=Attacks.joined(parts)) if len(parts) > 1 else dictionary
