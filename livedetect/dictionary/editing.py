"""Renaming, merging and dropping a dictionary's labels, and giving them MIDI keys."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import BACKGROUND
from livedetect.core.limits import check_labels
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary import Dictionary, values
from livedetect.dictionary.kit import Blob, Kit
from livedetect.dictionary.midi_keys import checked_channel, checked_note
from livedetect.dictionary.slots import GAP, slots_of, with_slots
from livedetect.dictionary.velocity import ALL
from livedetect.files import tables


def _check_known(dictionary: Dictionary, labels: Collection[str]) -> None:
    for label in labels:
        if label not in dictionary.labels:
            raise UserError(f"The kit has no label '{label}'. {suggestion(label, dictionary.labels)}")


def with_keys(dictionary: Dictionary, notes: Mapping[str, str], channels: Mapping[str, str]) -> Dictionary:
    """Give labels the MIDI notes and channels that a user has chosen. `auto` takes a choice back."""

    def merged(old: Mapping[str, int], new: Mapping[str, str], check: Callable[[str, str], int]) -> dict[str, int]:
        _check_known(dictionary, new)
        chosen = {label: check(label, value) for label, value in new.items() if value.strip().lower() != "auto"}
        return {label: value for label, value in old.items() if label not in new} | chosen

    return replace(
        dictionary,
        midi_notes=merged(dictionary.midi_notes, notes, checked_note),
        midi_channels=merged(dictionary.midi_channels, channels, checked_channel),
    )


def _slots_after(slots: tuple[str, ...], renamed: Mapping[str, str]) -> list[str]:
    """Return the new slots. Of merged labels, one that keeps its name keeps its index, and else the first does."""
    owners = {new: old for old, new in reversed([*renamed.items()])} | {k: k for k, v in renamed.items() if k == v}
    return [renamed[old] if old in owners.values() else GAP for old in slots]


def relabelled(dictionary: Dictionary, names: Mapping[str, str], dropped: Collection[str]) -> Dictionary:
    """Rename and drop labels. Those given one name are merged, and a dropped one's sound is absorbed as background."""
    _check_known(dictionary, (*names, *dropped))
    if GAP in names.values():
        raise UserError(f"'{GAP}' stands for a label that was removed. Choose another name, or use --drop.")
    renamed = {label: names.get(label, label) for label in dictionary.labels if label not in dropped}
    slots = _slots_after(slots_of(dictionary), renamed)
    labels = tuple(label for label in slots if label != GAP)
    check_labels(labels)
    if not labels:
        raise UserError("That would drop every label. Keep at least one.")

    def by_new_label(by_label: Mapping[str, Any]) -> dict[str, Any]:
        return {renamed[label]: value for label, value in by_label.items() if label in renamed}

    range_for_all = {label: each for label, each in dictionary.velocity_ranges.items() if label == ALL}
    indices = [labels.index(renamed[old]) if old in renamed else NO_LABEL for old in dictionary.labels]
    new_owners = np.array([*indices, NO_LABEL])  # NO_LABEL, which is -1, indexes the last
    return replace(
        with_slots(dictionary, slots),
        labels=labels,
        midi_notes=by_new_label(dictionary.midi_notes),
        midi_channels=by_new_label(dictionary.midi_channels),
        velocity_ranges=range_for_all | by_new_label(dictionary.velocity_ranges),
        settings=replace(dictionary.settings, label_sensitivity=by_new_label(dictionary.settings.label_sensitivity)),
        muted=frozenset(renamed[label] for label in dictionary.muted if label in renamed),
        kit=relabelled_kit(dictionary.kit, {**names, **dict.fromkeys(dropped, BACKGROUND)}),
        tracker=dictionary.tracker.relabelled(new_owners),
        templates=_with_owners(dictionary.templates, new_owners, len(labels)),
    )


def with_known_sound(dictionary: Dictionary, label: str) -> Dictionary:
    """Add a last label, for a sound that the tracker knows by this name."""
    if label in dictionary.labels:
        raise UserError(f"The kit has '{label}' already.")
    added = _with_last_label(dictionary, label)
    kit = dictionary.kit
    base = Dictionary.load_base(kit.base)
    if not base:
        return added
    if label not in base.labels:  # learning anew looks for it there
        base = _with_last_label(base, label)
    forgotten = tuple(other for other in kit.forgotten if other != label)
    return replace(added, kit=replace(kit, base=base.as_base(), inherited=(*kit.inherited, label), forgotten=forgotten))


def _with_last_label(dictionary: Dictionary, label: str) -> Dictionary:
    labels = (*dictionary.labels, label)
    check_labels(labels)
    tracker = dictionary.tracker.with_known_sound(label)
    old = dictionary.templates
    stand_in = old.of(min(dictionary.tracker.untaught, default=0))[0]
    place = np.count_nonzero(old.owners != NO_LABEL)
    templates = Templates(np.insert(old.spectra, place, stand_in, 0), np.insert(old.owners, place, len(labels) - 1))
    return replace(dictionary, labels=labels, templates=templates, tracker=tracker)


def _with_owners(templates: Templates, new_owners: np.ndarray, label_count: int) -> Templates:
    """Return the templates in the order of their new labels, with those of no label last."""
    owners = new_owners[templates.owners].astype(np.int64)
    order = np.argsort(np.where(owners == NO_LABEL, label_count, owners), kind="stable")
    transitions = templates.transitions
    if transitions.size:  # merged classes share one model: the mean of theirs
        means = [
            np.mean([templates.transitions_of(old) for old in np.unique(templates.owners[owners == owner])], axis=0)
            for owner in dict.fromkeys(owners[order])
        ]
        transitions = np.array(means, np.float32).reshape(-1, transitions.shape[1])
    return Templates(templates.spectra[order], owners[order], transitions)


def relabelled_kit(kit: Kit, names: Mapping[str, str]) -> Kit:
    """Return a kit with other names for its labels. Its snapshots keep theirs."""
    examples = []
    for example in kit.examples:
        events = tuple(event for event in tables.relabelled(example.events, dict(names)) if event.label != BACKGROUND)
        label = BACKGROUND if example.events and not events else names.get(example.label, example.label)
        examples.append(replace(example, label=label, events=events))
    dropped = {old for old, new in names.items() if new == BACKGROUND}
    return replace(
        kit,
        examples=tuple(examples),
        base=_relabelled_base(kit, {old: new for old, new in names.items() if old not in dropped}),
        inherited=tuple(dict.fromkeys(names.get(label, label) for label in kit.inherited if label not in dropped)),
        forgotten=tuple(sorted({*kit.forgotten, *dropped} - set(names.values()))),
        left_out=tuple(names.get(label, label) for label in kit.left_out),
        defaults=values.renamed(kit.defaults, names),
    )


def _relabelled_base(kit: Kit, names: Mapping[str, str]) -> Blob | str:
    names = {old: new for old, new in names.items() if old in kit.inherited}
    base = Dictionary.load_base(kit.base) if names else None
    if not base:
        return kit.base
    in_the_way = set(base.labels) & (set(names.values()) - set(kit.inherited))
    names |= {label: f"{label[:20]} (not used)" for label in in_the_way}
    known = {old: new for old, new in names.items() if old in base.labels}
    return relabelled(replace(base, kit=Kit()), known, ()).as_base()


def without_labels(kit: Kit, labels: Collection[str]) -> Kit:
    """Return a kit that has forgotten these sounds. In a labelled recording they stay, as sounds to ignore."""
    examples = []
    for example in kit.examples:
        events = tuple(event for event in example.events if event.label not in labels)
        if example.label not in labels and (events or not example.events):
            examples.append(replace(example, events=events))
    return replace(
        kit,
        examples=tuple(examples),
        inherited=tuple(label for label in kit.inherited if label not in labels),
        left_out=tuple(label for label in kit.left_out if label not in labels),
        forgotten=tuple(sorted({*kit.forgotten, *labels} - {BACKGROUND})),
    )


def heard_part(kit: Kit) -> Kit:
    """Return the part of a kit that is learned: all but the sounds that are left out."""
    return without_labels(kit, kit.left_out) if kit.left_out else kit


def without_examples(dictionary: Dictionary) -> Dictionary:
    """Return a dictionary with no recording left in it, nor in its snapshots."""
    snapshots = []
    for snapshot in dictionary.kit.snapshots:
        if snapshot.parts:
            bare = Dictionary.unpack(snapshot.dictionary, snapshot.parts).as_base()
            snapshot = replace(snapshot, dictionary=bare, parts=())
        snapshots.append(snapshot)
    kit = Kit(snapshots=tuple(snapshots), defaults=dictionary.kit.defaults, given=dictionary.kit.given)
    return replace(dictionary, kit=kit)
