"""Live settings, mutes, MIDI keys and velocity ranges as one flat mapping, and back."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from livedetect.core.labels import typed_names
from livedetect.core.settings import LIVE_KEYS, Settings
from livedetect.core.settings.schema import number, truth
from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import Values
from livedetect.dictionary.midi_keys import checked_channel, checked_note
from livedetect.dictionary.velocity import ALL, VelocityRanges, checked_range, range_key


class Live(NamedTuple):
    """The live values, as a dictionary and a running stream both have them."""

    settings: Settings
    muted: frozenset[str]
    midi_notes: Mapping[str, int]
    midi_channels: Mapping[str, int]
    velocity_ranges: VelocityRanges


def label_in(key: str) -> str:
    """Return the label that a value's key names, or nothing."""
    return key.partition(".")[2]


def values_of(live: Any) -> Values:
    """Return all the live values of a dictionary or a setup."""
    by_label = {
        "sensitivity": live.settings.label_sensitivity,
        "mute": dict.fromkeys(sorted(live.muted), True),
        "note": live.midi_notes,
        "channel": live.midi_channels,
    }
    plain = {key: getattr(live.settings, key) for key in LIVE_KEYS}
    plain |= {range_key(label): list(chosen) for label, chosen in live.velocity_ranges.items()}
    return plain | {f"{kind}.{label}": value for kind, values in by_label.items() for label, value in values.items()}


def differences(old: Values, new: Values) -> Values:
    """Return the values that turn the old into the new."""
    return {key: new.get(key) for key in old | new if old.get(key) != new.get(key)}


def parsed(dictionary: Dictionary, labels: Collection[str], values: Values) -> Live:
    """Check and convert users' values. Those of other labels are left out."""
    values = {key: value for key, value in values.items() if value is not None}

    def by_label(kind: str) -> Values:
        return {label: values[f"{kind}.{label}"] for label in labels if f"{kind}.{label}" in values}

    settings = dictionary.tuned({key: values[key] for key in LIVE_KEYS if key in values})
    sensitivities = {label: number("sensitivity", value, 0, 1) for label, value in by_label("sensitivity").items()}
    return Live(
        replace(settings, label_sensitivity=sensitivities),
        frozenset(label for label, value in by_label("mute").items() if truth("mute", value)),
        {label: checked_note(label, value) for label, value in by_label("note").items()},
        {label: checked_channel(label, value) for label, value in by_label("channel").items()},
        {label: checked_range(values[range_key(label)]) for label in (ALL, *labels) if range_key(label) in values},
    )


def with_values(dictionary: Dictionary, changes: Values) -> Dictionary:
    """Return a dictionary with other live values. It remembers those that it was learned with."""
    learned = values_of(dictionary)
    live = parsed(dictionary, dictionary.labels, learned | changes)
    kit = replace(dictionary.kit, defaults=differences(values_of(live), learned))
    return replace(dictionary, **live._asdict(), kit=kit)


def as_learned(dictionary: Dictionary) -> Dictionary:
    changed = with_values(dictionary, dictionary.kit.defaults)
    return replace(changed, kit=replace(changed.kit, defaults={}))


def lasting_values(dictionary: Dictionary) -> Values:
    """Return the live values that are to outlast a new learning: each label's, and those that a Save has changed."""
    values = values_of(dictionary)
    return {key: values.get(key) for key in (*filter(label_in, values), *dictionary.kit.defaults)}


def with_saved_values(dictionary: Dictionary, values: Values, given: Values) -> Dictionary:
    """Return a dictionary as if it had been saved with these live values, under the flags that were `given`."""
    changed = with_values(as_learned(dictionary), lasting_values(dictionary) | values)
    return replace(changed, kit=replace(changed.kit, given=given))


def renamed(values: Values, names: Mapping[str, str]) -> Values:
    """Return values with other names for their labels. They take the place of any that a new name had."""
    kept = {key: value for key, value in values.items() if label_in(key) not in names}
    moved = {
        key.removesuffix(label_in(key)) + names[label_in(key)]: value
        for key, value in values.items()
        if label_in(key) in names
    }
    return kept | moved


def respelled(values: Values, labels: Collection[str]) -> Values:
    """Return users' values for these labels. Reading them has spelled a drum named b2 as the note B2."""
    return renamed(values, typed_names(labels))
