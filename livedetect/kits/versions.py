"""A kit at one moment. Undo, snapshots and Save all keep such versions, and nothing in one ever changes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, pitch_of
from livedetect.dictionary import Dictionary
from livedetect.dictionary.editing import relabelled, relabelled_kit
from livedetect.dictionary.kit import CORRECTION, Example, Kit, Values
from livedetect.dictionary.slots import GAP, assigned, slots_of, with_slots
from livedetect.dictionary.values import as_learned, label_in, own_values, renamed, with_values
from livedetect.learning.lesson import plain_templates
from livedetect.learning.pipeline import improves_on_quick, is_quick, recipe
from livedetect.learning.relearning import Job, completed, corrected, job_for, learned
from livedetect.learning.threshold import STOPGAP


def _quietly(stage: str, done: float) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Version:
    kit: Kit = field(default_factory=Kit)
    slots: tuple[str, ...] = ()
    values: Values = field(default_factory=dict)
    main: Dictionary | None = None
    stand_in: Dictionary | None = None
    """Has all the labels, for as long as `main` has others."""
    is_stale: bool = False
    """The examples have changed since anything was learned."""
    preset: str = ""
    """The one that was chosen for it, if the kit names none."""

    @classmethod
    def of(cls, dictionary: Dictionary | None, values: Values | None = None) -> "Version":
        if not dictionary:
            return cls(values=values or {})
        kit = replace(completed(dictionary), snapshots=(), defaults={}, given=None, stands_for="")
        own = own_values(dictionary) if values is None else values
        return cls(kit, slots_of(dictionary), own, replace(as_learned(dictionary), kit=Kit()))

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(label for label in self.slots if label != GAP)

    @property
    def lesson(self) -> Any:
        """The same for versions that a rehearsal would make the same dictionary of."""
        examples = [example for example in self.kit.examples if example.kind != CORRECTION]
        return replace(self.kit, examples=tuple(examples), unfinished=False), self.slots

    def as_dictionary(self) -> Dictionary:
        """What is being heard, with all that it was made from."""
        if not (whole := self.stand_in or self.main):
            raise UserError("There is nothing to save yet. Teach a sound first.")
        assert whole.labels == self.labels
        kit = replace(self.kit, **recipe(self.kit.preset or self.preset, self.kit.changes))
        return with_values(replace(with_slots(whole, self.slots), kit=kit), self.values)

    def with_examples(self, examples: Sequence[Example], earlier: Sequence[str] = ()) -> "Version":
        """Indices follow the order of teaching, or `earlier`. Notes get theirs when they are learned."""
        kit, slots = replace(self.kit, examples=tuple(examples)), self.slots
        for label in (label for own in examples if own not in self.kit.examples for label in sorted(own.labels)):
            kit = replace(kit, forgotten=tuple(other for other in kit.forgotten if other != label))
            slots = assigned(slots, {*slots, label} - {GAP}, earlier) if pitch_of(label) is None else slots
        changed = replace(self, kit=kit, slots=slots)
        if changed.lesson == self.lesson and set(self.kit.examples) <= set(examples):
            return changed._with(self.main, self.stand_in)
        return replace(changed, is_stale=True)

    def without(self, label: str) -> "Version":
        """In a labelled recording its sound stays, as one to ignore."""
        examples = [
            replace(own, events=events)
            for own in self.kit.examples
            if own.label != label and ((events := tuple(e for e in own.events if e.label != label)) or not own.events)
        ]
        inherited = tuple(other for other in self.kit.inherited if other != label)
        forgotten = (*self.kit.forgotten, *[label] * (label != BACKGROUND))
        kit = replace(self.kit, examples=tuple(examples), inherited=inherited, forgotten=forgotten)
        values = {key: value for key, value in self.values.items() if label_in(key) != label}
        return replace(
            self, kit=kit, values=values, slots=assigned(self.slots, set(self.labels) - {label}), is_stale=True
        )

    def renamed(self, old: str, new: str) -> "Version":
        names = {old: new}
        main, stand_in = (
            relabelled(own, names, ()) if own and old in own.labels else own for own in (self.main, self.stand_in)
        )
        slots = tuple(names.get(label, label) for label in self.slots)
        kit, values = relabelled_kit(self.kit, names), renamed(self.values, names)
        return replace(self, kit=kit, slots=slots, values=values, main=main, stand_in=stand_in)

    def learned_at_once(self, changes: Mapping[str, Any], earlier: Sequence[str]) -> "Version":
        """If that is not the best that it can be, its kit is `unfinished`, and wants a rehearsal."""
        job = job_for(self.kit, self.slots, changes, earlier)
        main, stand_in, base = self.main, None, job.base
        is_bare = base and job.labels == base.labels and not (job.material.labels or job.material.backgrounds)
        finished = not job.labels or (not job.playing and (is_bare or is_quick(job.settings, job.material, job.labels)))
        if finished or improves_on_quick(job.settings):
            main = learned(job, _quietly, quick=not finished)[0] if job.labels else None
        elif not main or main.labels != job.labels:
            stand_in = _stand_in(job, main)
        values = {key: value for key, value in self.values.items() if label_in(key) in ("", *job.labels)}
        kit = replace(self.kit, unfinished=not finished)
        return Version(kit, job.slots, values, preset=job.preset)._with(main, stand_in)

    def rehearsed(self, dictionary: Dictionary) -> "Version":
        return replace(self, kit=replace(self.kit, unfinished=False))._with(dictionary, None)

    def _with(self, main: Dictionary | None, stand_in: Dictionary | None) -> "Version":
        main, stand_in = (own and replace(corrected(own, self.kit), kit=Kit()) for own in (main, stand_in))
        return replace(self, main=main, stand_in=stand_in)


def _stand_in(job: Job, main: Dictionary | None) -> Dictionary:
    material, settings = job.material, job.settings
    if settings.kind.matching.ages:
        with suppress(UserError):  # a label of the base has left no envelopes
            return learned(job, _quietly, quick=True)[0]
    main = main if main and main.settings.sounds == settings.sounds else None
    fresh = [example for example in material.examples if not main or example.label not in main.labels]
    plain = settings.changed(STOPGAP | {"min_duration_ms": 1000 * settings.kind.least_duration})
    needed = material if settings.kind.pitched else replace(material, examples=fresh)
    return plain_templates(needed, plain, job.labels, main, _quietly)
