"""A kit at one moment: what it was taught, and how it is set. What is learned from that is in `results`."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from livedetect.core.labels import pitch_of
from livedetect.dictionary import Dictionary
from livedetect.dictionary.editing import heard_part, relabelled_kit, without_labels
from livedetect.dictionary.kit import CORRECTION, Kit, StoredExample, Values
from livedetect.dictionary.slots import GAP, assigned, slots_of
from livedetect.dictionary.values import label_in, renamed
from livedetect.learning.relearning import completed


@dataclass(frozen=True, eq=False)
class Version:
    """Nothing in a version ever changes: each method returns another."""

    kit: Kit = field(default_factory=Kit)
    slots: tuple[str, ...] = ()
    """The labels by index. One that is left out keeps its index."""
    values: Values = field(default_factory=dict)
    earlier: tuple[str, ...] = ()
    """Slots that it had before, to which a label returns if it can."""

    @classmethod
    def of(cls, dictionary: Dictionary | None, values: Values) -> "Version":
        if not dictionary:
            return cls(values=values)
        kit = completed(dictionary)
        slots = assigned(slots_of(dictionary), {*dictionary.labels, *kit.left_out}, kit.slots)
        return cls(
            replace(kit, defaults={}, given=None, stands_for="", unfinished=False, slots=(), left_out_values={}),
            slots,
            values,
        )

    @property
    def heard_slots(self) -> tuple[str, ...]:
        """The labels as they are sent, with a gap for each that is left out."""
        return assigned(self.slots, set(self.slots) - {GAP, *self.kit.left_out})

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that are heard."""
        return tuple(label for label in self.heard_slots if label != GAP)

    @cached_property
    def lesson(self) -> Hashable:
        """A key that is the same for versions of which a rehearsal would make the same dictionary."""
        kit = heard_part(self.kit)
        examples = frozenset(example for example in kit.examples if example.kind != CORRECTION)
        recipe = kit.base, kit.preset, frozenset((key, str(value)) for key, value in kit.changes.items())
        return examples, frozenset(kit.inherited), recipe, self.heard_slots

    @property
    def corrections(self) -> frozenset[StoredExample]:
        return frozenset(example for example in self.kit.examples if example.kind == CORRECTION)

    @property
    def left_out_values(self) -> Values:
        return {key: value for key, value in self.values.items() if label_in(key) in self.kit.left_out}

    def with_kit(self, **fields: object) -> "Version":
        return replace(self, kit=replace(self.kit, **fields))  # type: ignore[arg-type]

    def with_added(self, examples: Sequence[StoredExample]) -> "Version":
        """Return it with more examples. Their sounds are heard, and one that was forgotten begins anew."""
        version = self
        for example in examples:
            version = version.without(example.labels.intersection(version.kit.forgotten), keeps_index=True)
            version = version.with_heard(example.labels).with_kit(examples=(*version.kit.examples, example))
            # A note gets its index when it is learned, together with the notes that are filled in beside it.
            unpitched = {label for label in example.labels if pitch_of(label) is None}
            version = replace(
                version, slots=assigned(version.slots, {*version.slots, *unpitched} - {GAP}, self.earlier)
            )
        return version

    def with_heard(self, labels: Collection[str]) -> "Version":
        """Return it with these sounds neither left out nor forgotten."""
        return self.with_kit(
            left_out=tuple(label for label in self.kit.left_out if label not in labels),
            forgotten=tuple(label for label in self.kit.forgotten if label not in labels),
        )

    def without(self, labels: Collection[str], keeps_index: bool = False) -> "Version":
        """Return it with nothing left of these sounds."""
        if not labels:
            return self
        values = {key: value for key, value in self.values.items() if label_in(key) not in labels}
        slots = self.slots if keeps_index else assigned(self.slots, set(self.slots) - {GAP, *labels})
        return replace(self, kit=without_labels(self.kit, labels), values=values, slots=slots)

    def renamed(self, names: Mapping[str, str]) -> "Version":
        if not names:
            return self
        slots = tuple(names.get(label, label) for label in self.slots)
        return replace(self, kit=relabelled_kit(self.kit, names), slots=slots, values=renamed(self.values, names))

    def renamings_since(self, slots: Sequence[str]) -> dict[str, str]:
        """Return the present names of labels that had these slots, and that have not been forgotten."""
        return {old: new for old, new in renamings(slots, self.slots).items() if old not in self.kit.forgotten}


def renamings(before: Sequence[str], after: Sequence[str]) -> dict[str, str]:
    """Return the labels whose slot has a new name."""
    pairs = zip(before, after, strict=False)
    return {old: new for old, new in pairs if GAP not in (old, new) and old not in after and new not in before}
