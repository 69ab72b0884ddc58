"""What has been learned from a kit's versions. It is remembered, so that Undo and a recall need not learn again."""

from collections import OrderedDict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from livedetect.core.errors import UserError
from livedetect.dictionary import Dictionary
from livedetect.dictionary.editing import relabelled
from livedetect.dictionary.kit import Kit, StoredExample
from livedetect.dictionary.slots import assigned, with_slots
from livedetect.dictionary.values import as_learned, with_values
from livedetect.kits.versions import Version
from livedetect.learning.lesson import plain_templates
from livedetect.learning.pipeline import TEMPLATE_KEYS, improves_on_quick, is_quick, recipe
from livedetect.learning.relearning import Job, corrected, job_for, learned
from livedetect.learning.threshold import STOPGAP
from livedetect.tracking.designs import designs_for

MOST_RESULTS = 24  # besides one for each snapshot


class Result(NamedTuple):
    """The dictionaries to listen with, for one version."""

    main: Dictionary | None = None
    stand_in: Dictionary | None = None
    """Has all the labels, for as long as `main` has others."""
    unfinished: bool = False
    """It is not the best that it can be, and wants a rehearsal."""
    preset: str = ""
    """The one that was chosen for it, if the kit names none."""
    corrections: frozenset[StoredExample] = frozenset()

    @classmethod
    def of(cls, dictionary: Dictionary, version: Version) -> "Result":
        """Return the result that a stored dictionary is, given the version that it holds."""
        main = replace(as_learned(dictionary), kit=Kit())
        return cls(main, unfinished=dictionary.kit.unfinished, corrections=version.corrections)

    @property
    def whole(self) -> Dictionary | None:
        """The dictionary that has all the labels."""
        return self.stand_in or self.main

    @property
    def takes_examples(self) -> bool:
        return any(each.tracker.takes_examples for each in (self.main, self.stand_in) if each)

    def with_corrections(self, version: Version) -> "Result":
        if self.corrections == version.corrections:
            return self
        main = corrected(self.main, version.kit) if self.main else None
        stand_in = corrected(self.stand_in, version.kit) if self.stand_in else None
        return self._replace(main=main, stand_in=stand_in, corrections=version.corrections)

    def renamed(self, names: Mapping[str, str]) -> "Result":
        def relabel(dictionary: Dictionary | None) -> Dictionary | None:
            if not dictionary:
                return None
            known = {old: new for old, new in names.items() if old in dictionary.labels}
            # One that is being rehearsed again may still have a forgotten sound of the new name.
            return relabelled(dictionary, known, set(known.values()) & set(dictionary.labels)) if known else dictionary

        corrections = frozenset(replace(each, label=names.get(each.label, each.label)) for each in self.corrections)
        return self._replace(main=relabel(self.main), stand_in=relabel(self.stand_in), corrections=corrections)


def as_dictionary(version: Version, result: Result) -> Dictionary:
    """Return what is heard, with all that it was made from."""
    if not result.whole:
        raise UserError("There is nothing to save yet. Teach a sound first.")
    assert result.whole.labels == version.labels
    kit = replace(version.kit, **recipe(version.kit.preset or result.preset, version.kit.changes))
    kit = replace(kit, unfinished=result.unfinished, slots=version.slots if kit.left_out else ())
    dictionary = with_values(replace(with_slots(result.whole, version.heard_slots), kit=kit), version.values)
    return replace(dictionary, kit=replace(dictionary.kit, left_out_values=version.left_out_values))


class Results:
    """One kit's latest results, by their lessons."""

    def __init__(self) -> None:
        self._by_lesson: OrderedDict[Hashable, Result] = OrderedDict()

    def find(self, version: Version) -> Result | None:
        """Return the result for a version, if there is one. It may still lack the latest corrections."""
        result = self._by_lesson.get(version.lesson)
        if result is None:
            return None
        if result.takes_examples and not result.corrections <= version.corrections:  # none can be taken out again
            return None
        self._by_lesson.move_to_end(version.lesson)
        return result

    def keep(self, version: Version, result: Result) -> None:
        self._by_lesson[version.lesson] = result
        self._by_lesson.move_to_end(version.lesson)
        if len(self._by_lesson) > MOST_RESULTS + len(version.kit.snapshots):
            self._by_lesson.popitem(last=False)

    def forget(self, version: Version) -> None:
        self._by_lesson.pop(version.lesson, None)

    def learn(self, version: Version, changes: Mapping[str, Any], heard: Result) -> tuple[Version, Result]:
        """Learn a version quickly, if need be. Returns it with an index for every label, and its result.

        What is `heard` until now goes on answering for its labels, where there is no quick way to learn them.
        """
        result = self.find(version)
        if result is None:
            job = job_for(version.kit, version.heard_slots, changes)
            version = replace(
                version, slots=assigned(version.slots, {*job.labels, *version.kit.left_out}, version.earlier)
            )
            result = self.find(version) or _learned_at_once(job._replace(slots=version.heard_slots), heard.main)
        result = result.with_corrections(version)
        self.keep(version, result)
        return version, result


def _quietly(stage: str, done: float) -> None:
    pass


def _learned_at_once(job: Job, heard: Dictionary | None) -> Result:
    if not job.labels:
        return Result(preset=job.preset)
    is_bare = job.base and job.labels == job.base.labels and not (job.material.labels or job.material.backgrounds)
    finished = not job.playing and (is_bare or is_quick(job.settings, job.material, job.labels))
    if finished or improves_on_quick(job.settings):
        dictionary, _ = learned(job, _quietly, quick=not finished)
        return Result(replace(dictionary, kit=Kit()), None, not finished, job.preset)
    if heard and any(getattr(heard.settings, key) != getattr(job.settings, key) for key in (*TEMPLATE_KEYS, "model")):
        heard = None
    stand_in = None if heard and heard.labels == job.labels else _stand_in(job, heard)
    return Result(heard, stand_in, True, job.preset)


def _stand_in(job: Job, heard: Dictionary | None) -> Dictionary:
    """Return a rough dictionary of all the job's labels, for the time of its rehearsal."""
    material = job.material
    settings = job.settings
    if designs_for(settings).untrained_tracker:
        with suppress(UserError):  # a label of the base has left no envelopes
            return replace(learned(job, _quietly, quick=True)[0], kit=Kit())
    known = heard if heard and set(job.labels) <= {*heard.labels, *material.labels} else job.base or heard
    if known and not settings.kind.pitched:
        material = replace(material, examples=[each for each in material.examples if each.label not in known.labels])
    plain = settings.changed(STOPGAP | {"min_duration_ms": 1000 * settings.kind.least_duration})
    return plain_templates(material, plain, job.labels, known, _quietly)
