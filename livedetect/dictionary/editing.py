"""Renaming, merging and dropping a dictionary's labels."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary import Dictionary
from livedetect.errors import UserError, suggestion
from livedetect.limits import check_labels
from livedetect.tracking.shared.attacks import Attacks
from livedetect.tracking.shared.network import for_labels


def relabelled(dictionary: Dictionary, names: Mapping[str, str], dropped: Collection[str]) -> Dictionary:
    """Labels that are given one name are merged. A dropped label's sound is still absorbed, as background."""
    for label in (*names, *dropped):
        if label not in dictionary.labels:
            raise UserError(f"The dictionary has no label '{label}'. {suggestion(label, dictionary.labels)}")
    renamed = {label: names.get(label, label) for label in dictionary.labels if label not in dropped}
    labels, settings = tuple(dict.fromkeys(renamed.values())), dictionary.settings
    check_labels(labels)
    if not labels:
        raise UserError("That would drop every label. Keep at least one.")
    if settings.tracker == "learned" and (len(labels) < len(dictionary.labels) or dictionary.design.register_inputs):
        raise UserError(
            "A learned tracker depends on its labels and their pitches. "
            "Rearrange the examples and learn again, or mute the label."
        )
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
    if settings.tracker == "shared":
        attacks = Attacks.joined([dictionary.attacks.owned_by(new_owner[dictionary.attacks.owners])])
        sources = [np.flatnonzero(new_owner == index) for index in range(len(labels))]
        layers = for_labels(dictionary.layers, [own[0] if len(own) == 1 else -1 for own in sources])
        dictionary = replace(dictionary, attacks=attacks, layers=layers)
    return replace(
        dictionary,
        labels=labels,
        settings=settings,
        templates=Templates(old.spectra[order], owners[order], transitions),
    )
