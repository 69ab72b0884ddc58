"""Adds examples to a stored kit that has the retired shared tracker, with the weights that the kit carries.

It keeps that tracker for as long as it has labels whose audio is not at hand, since only their attacks are left.
"""

from dataclasses import replace

from livedetect.dictionary import Dictionary
from livedetect.learning.lesson import Lesson
from livedetect.learning.matching.fit import kept_sources, quick_dictionary, usable_material, with_examples
from livedetect.tracking.matching.tracker import for_labels
from livedetect.tracking.shared.tracker import SharedTracker

__all__ = ["learn", "with_examples"]


def learn(lesson: Lesson) -> Dictionary:
    assert lesson.base and isinstance(lesson.base.tracker, SharedTracker)
    tracker = lesson.base.tracker
    material = usable_material(lesson, tracker)
    kit_network = for_labels(tracker.kit_network, kept_sources(lesson, material))
    return quick_dictionary(lesson, material, replace(tracker, kit_network=kit_network))
