"""Renaming, merging and dropping a dictionary's labels, and giving them MIDI keys."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import BACKGROUND
from livedetect.core.limits import check_labels
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary import Dictionary, values
from livedetect.dictionary.kit import Kit
from livedetect.dictionary.midi_keys import checked_channel, checked_note
from livedetect.dictionary.slots import GAP, slots_of, with_slots
from livedetect.files import tables


def _check_known(dictionary: Dictionary, labels: Collection[str]) -> None:
    for label in labels:
        if label not in dictionary.labels:
            raise UserError(f"The dictionary has no label '{label}'. {suggestion(label, dictionary.labels)}")


def with_keys(dictionary: Dictionary, notes: Mapping[str, str], channels: Mapping[str, str]) -> Dictionary:
    """Takes users' values by label. `auto` takes a choice back."""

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
    """Of merged labels, one that keeps its name keeps its index too, and else the first does."""
    owners = {new: old for old, new in reversed([*renamed.items()])} | {k: k for k, v in renamed.items() if k == v}
    return [renamed[old] if old in owners.values() else GAP for old in slots]


def relabelled(dictionary: Dictionary, names: Mapping[str, str], dropped: Collection[str]) -> Dictionary:
    """Labels that are given one name are merged. A dropped label's sound is still absorbed, as background."""
    _check_known(dictionary, (*names, *dropped))
    if GAP in names.values():
        raise UserError(f"'{GAP}' stands for a label that was removed. Choose another name, or use --drop.")
    renamed = {label: names.get(label, label) for label in dictionary.labels if label not in dropped}
    slots, settings = _slots_after(slots_of(dictionary), renamed), dictionary.settings
    labels = tuple(label for label in slots if label != GAP)
    check_labels(labels)
    if not labels:
        raise UserError("That would drop every label. Keep at least one.")
    settings = replace(
        settings, label_sensitivity={renamed[k]: v for k, v in settings.label_sensitivity.items() if k in renamed}
    )
    new_owner = np.array(
        [*(labels.index(renamed[old]) if old in renamed else NO_LABEL for old in dictionary.labels), NO_LABEL]
    )
    old = dictionary.templates
    owners = new_owner[old.owners].astype(np.int64)
    order = np.argsort(np.where(owners == NO_LABEL, len(labels), owners), kind="stable")
    transitions = old.transitions
    if transitions.size:  # merged classes share one model: the mean of theirs
        merged = [
            [old.transitions_of(o) for o in np.unique(old.owners[owners == owner])]
            for owner in dict.fromkeys(owners[order])
        ]
        transitions = np.array([np.mean(group, axis=0) for group in merged], np.float32).reshape(
            -1, transitions.shape[1]
        )
    return replace(
        with_slots(dictionary, slots),
        labels=labels,
        midi_notes={renamed[k]: v for k, v in dictionary.midi_notes.items() if k in renamed},
        midi_channels={renamed[k]: v for k, v in dictionary.midi_channels.items() if k in renamed},
        settings=settings,
        muted=frozenset(renamed[label] for label in dictionary.muted if label in renamed),
        kit=relabelled_kit(dictionary.kit, {**names, **dict.fromkeys(dropped, BACKGROUND)}),
        tracker=dictionary.tracker.relabelled(new_owner),
        templates=Templates(old.spectra[order], owners[order], transitions),
    )


def relabelled_kit(kit: Kit, names: Mapping[str, str]) -> Kit:
    """Snapshots keep their own labels."""
    examples = []
    for own in kit.examples:
        events = tuple(event for event in tables.relabelled(own.events, dict(names)) if event.label != BACKGROUND)
        label = BACKGROUND if own.events and not events else names.get(own.label, own.label)
        examples.append(replace(own, label=label, events=events))
    base, moved = kit.base, {old: new for old, new in names.items() if old in kit.inherited and new != BACKGROUND}
    if moved and (old := Dictionary.load_base(base)):
        unused = {label: f"{label[:20]} (not used)" for label in set(old.labels) & {*moved.values()} - {*kit.inherited}}
        base = relabelled(replace(old, kit=Kit()), moved | unused, ()).as_base()
    inherited = dict.fromkeys(names.get(label, label) for label in kit.inherited if names.get(label) != BACKGROUND)
    forgotten = {*kit.forgotten, *(old for old, new in names.items() if new == BACKGROUND)} - set(names.values())
    facts = {"inherited": tuple(inherited), "forgotten": tuple(sorted(forgotten)), "base": base}
    return replace(kit, examples=tuple(examples), defaults=values.renamed(kit.defaults, names), **facts)  # type: ignore[arg-type]


def without_examples(dictionary: Dictionary) -> Dictionary:
    """With no recording left in it, nor in its snapshots."""
    snapshots = []
    for own in dictionary.kit.snapshots:
        bare = replace(Dictionary.unpack(own.dictionary, own.parts), kit=Kit()) if own.parts else None
        snapshots.append(replace(own, dictionary=bare.as_base(), parts=()) if bare else own)
    kit = Kit(snapshots=tuple(snapshots), defaults=dictionary.kit.defaults, given=dictionary.kit.given)
    return replace(dictionary, kit=kit)
