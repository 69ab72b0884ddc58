"""Labels by index. Patches depend on indices, so a label that is removed leaves a gap."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from livedetect.core.labels import folded, in_order
from livedetect.dictionary import Dictionary

GAP = "-"
"""Stands where a label was."""


def slots_of(dictionary: Dictionary) -> tuple[str, ...]:
    slots = list(dictionary.labels)
    for index in dictionary.gaps:
        slots.insert(index, GAP)
    return tuple(slots)


def with_slots(dictionary: Dictionary, slots: Sequence[str]) -> Dictionary:
    """Return a dictionary with the gaps of these slots, which hold its labels in their order."""
    return replace(dictionary, gaps=tuple(index for index, label in enumerate(_trimmed(slots)) if label == GAP))


def assigned(slots: Sequence[str], wanted: Collection[str], earlier: Sequence[str] = ()) -> tuple[str, ...]:
    """Return slots for the wanted labels, in which none moves.

    A new label returns to its index in `earlier` if that is free. The others fill the gaps, and then the end.
    """
    result = [label if label in wanted else GAP for label in slots] + [GAP] * (len(earlier) - len(slots))
    for index, label in enumerate(earlier):
        if label in wanted and label not in result and result[index] == GAP:
            result[index] = label
    new = in_order(set(wanted) - set(result))
    return _trimmed([new.pop(0) if label == GAP and new else label for label in result] + new)


def known_spelling(label: str, labels: Iterable[str]) -> str:
    """Return the label that a user means: `Kick` is the `kick` that is there already, and Db4 is C#4."""
    alike = [known for known in labels if folded(known) == folded(label)]
    return label if label in alike or not alike else alike[0]


def _trimmed(slots: Sequence[str]) -> tuple[str, ...]:
    return tuple(slots[: max((index + 1 for index, label in enumerate(slots) if label != GAP), default=0)])
