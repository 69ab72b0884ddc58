"""What turns one version of a kit into another. Undo, Redo and the journal all keep edits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from livedetect.dictionary.kit import Blob, Kit, StoredExample, Values
from livedetect.dictionary.slots import GAP, assigned
from livedetect.dictionary.values import differences
from livedetect.kits.versions import Version, renamings

RECIPE = ("base", "spare_bases", "preset", "changes")
"""The fields of a kit that an edit sets together. It adds to the fields below, and takes from them."""
LABEL_SETS = ("inherited", "forgotten", "left_out")
EXAMPLE_SETS = ("examples", "waiting")


@dataclass(frozen=True)
class Edit:
    """Holds only what differs, so it also fits a version that has changed in other ways."""

    names: dict[str, str] = field(default_factory=dict)
    lost: Kit = field(default_factory=Kit)
    gained: Kit = field(default_factory=Kit)
    recipe: Kit | None = None
    values: Values = field(default_factory=dict)
    slots_before: tuple[str, ...] = ()  # under the new names
    slots_after: tuple[str, ...] = ()

    @classmethod
    def between(cls, before: Version, after: Version) -> "Edit":
        names = renamings(before.slots, after.slots)
        before = before.renamed(names)
        recipe = _recipe(after.kit) if _recipe(after.kit) != _recipe(before.kit) else None
        lost = _surplus(before.kit, after.kit)
        gained = _surplus(after.kit, before.kit)
        return cls(names, lost, gained, recipe, differences(before.values, after.values), before.slots, after.slots)

    @property
    def is_empty(self) -> bool:
        return self == Edit(slots_before=self.slots_after, slots_after=self.slots_after)

    @property
    def is_only_settings(self) -> bool:
        """Whether it changes only settings, or marks sounds as left out or forgotten, as a fader or a recall does."""
        changed = replace(self.lost, left_out=(), forgotten=()), replace(self.gained, left_out=(), forgotten=())
        return changed == (Kit(), Kit()) and not (self.names or self.recipe) and self.slots_before == self.slots_after

    def blobs(self) -> Iterator[Blob]:
        """Yield the parts that it brings."""
        yield from self.gained.blobs()
        yield from self.recipe.blobs() if self.recipe else ()

    def in_memory(self) -> "Edit":
        """Return it with those parts read, so that the journal that it came from may go."""
        return replace(self, gained=self.gained.loaded(), recipe=self.recipe.loaded() if self.recipe else None)

    def without_snapshots(self) -> "Edit":
        return replace(self, lost=replace(self.lost, snapshots=()), gained=replace(self.gained, snapshots=()))

    def applied_to(self, version: Version) -> Version:
        version = version.renamed(
            {old: new for old, new in self.names.items() if old in version.slots and new not in version.slots}
        )
        kit = version.kit
        fields: dict[str, object] = {name: getattr(self.recipe, name) for name in RECIPE} if self.recipe else {}
        for name in EXAMPLE_SETS:
            fields[name] = _examples(getattr(kit, name), getattr(self.lost, name), getattr(self.gained, name))
        taught = {label for example in self.gained.examples for label in example.labels}
        for name in LABEL_SETS:
            lost = {*getattr(self.lost, name), *taught} if name == "forgotten" else set(getattr(self.lost, name))
            kept = [label for label in getattr(kit, name) if label not in lost]
            fields[name] = tuple(dict.fromkeys([*kept, *getattr(self.gained, name)]))
        snapshots = {each.program: each for each in kit.snapshots if each not in self.lost.snapshots}
        snapshots |= {each.program: each for each in self.gained.snapshots}
        fields["snapshots"] = tuple(snapshots[program] for program in sorted(snapshots))
        dropped = set(self.slots_before) - set(self.slots_after)
        added = set(self.slots_after) - set(self.slots_before)
        slots = assigned(version.slots, (set(version.slots) - dropped | added) - {GAP}, self.slots_after)
        return Version(version.with_kit(**fields).kit, slots, version.values | self.values, earlier=self.slots_after)

    def followed_by(self, later: "Edit") -> "Edit":
        """Return one edit that does what these two do, both of which are only settings."""
        lost = {name: _union(getattr(self.lost, name), getattr(later.lost, name)) for name in LABEL_SETS}
        gained = {
            name: _union(set(getattr(self.gained, name)) - set(getattr(later.lost, name)), getattr(later.gained, name))
            for name in LABEL_SETS
        }
        return replace(later, lost=Kit(**lost), gained=Kit(**gained), values=self.values | later.values)  # type: ignore[arg-type]


class Step(NamedTuple):
    """What one Undo takes back."""

    title: str
    forward: tuple[Edit, ...]
    backward: tuple[Edit, ...]
    order: int = -1
    offer: str = ""
    """If it brought back an earlier run's work: the journal in which Undo puts that on offer again."""

    @classmethod
    def through(cls, title: str, versions: Sequence[Version]) -> "Step":
        pairs = list(pairwise(versions))
        forward = tuple(Edit.between(before, after) for before, after in pairs)
        backward = tuple(Edit.between(after, before) for before, after in reversed(pairs))
        return cls(title, forward, backward)

    @property
    def changes_snapshots(self) -> bool:
        return any(edit != edit.without_snapshots() for edit in self.forward)

    def in_memory(self) -> "Step":
        forward = tuple(edit.in_memory() for edit in self.forward)
        return self._replace(forward=forward, backward=tuple(edit.in_memory() for edit in self.backward))


def replayed(edits: Sequence[Edit], version: Version) -> list[Version]:
    """Return the versions that another run's edits make of this one, whose sounds may have been renamed since."""
    versions = [version]
    for edit in edits:
        # The edit is applied under the names that it knew, and the sounds then get their present names back.
        before_edit = {new: old for old, new in edit.names.items()}
        present_names = version.renamings_since([before_edit.get(label, label) for label in edit.slots_before])
        known_names = {present: known for known, present in present_names.items()}
        version = edit.applied_to(version.renamed(known_names))
        version = version.renamed({known: now for known, now in present_names.items() if known in version.slots})
        versions.append(version)
    return versions


def _recipe(kit: Kit) -> Kit:
    return Kit(**{name: getattr(kit, name) for name in RECIPE})


def _surplus(kit: Kit, other: Kit) -> Kit:
    """Return what one kit has, and the other has not."""
    fields = {}
    for name in (*EXAMPLE_SETS, *LABEL_SETS):
        theirs = set(getattr(other, name))
        fields[name] = tuple(each for each in getattr(kit, name) if each not in theirs)
    return Kit(**fields, snapshots=tuple(each for each in kit.snapshots if each not in other.snapshots))  # type: ignore[arg-type]


def _examples(
    examples: Sequence[StoredExample], lost: Sequence[StoredExample], gained: Sequence[StoredExample]
) -> tuple[StoredExample, ...]:
    """Return the examples after an edit. One that had a hit cut out keeps its place, and none is there twice."""
    gone = {(each.identity, each.audio) for each in (*lost, *gained)}
    coming = list(gained)
    result = []
    for example in examples:
        if (example.identity, example.audio) not in gone:
            result.append(example)
            continue
        successor = next((each for each in coming if each.identity == example.identity), None)
        if successor:
            coming.remove(successor)
            result.append(successor)
    return (*result, *coming)


def _union(first: Sequence[str] | set[str], second: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted({*first, *second}))
