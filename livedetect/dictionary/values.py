"""Live settings, mutes and MIDI keys as one flat mapping, and back."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from livedetect.core.settings import LIVE_KEYS, Settings
from livedetect.core.settings.schema import number, truth
from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import Values
from livedetect.dictionary.midi_keys import checked_channel, checked_note


class Live(NamedTuple):
    """As a dictionary and a running stream both have them."""

    settings: Settings
    muted: frozenset[str]
    midi_notes: Mapping[str, int]
    midi_channels: Mapping[str, int]


def label_in(key: str) -> str:
    """Empty for a value that is no label's."""
    return key.partition(".")[2]


def values_of(live: Any) -> Values:
    by_label = {
        "sensitivity": live.settings.label_sensitivity,
        "mute": dict.fromkeys(sorted(live.muted), True),
        "note": live.midi_notes,
        "channel": live.midi_channels,
    }
    plain = {key: getattr(live.settings, key) for key in LIVE_KEYS}
    return plain | {f"{kind}.{label}": value for kind, own in by_label.items() for label, value in own.items()}


def differences(old: Values, new: Values) -> Values:
    """What turns one into the other."""
    return {key: new.get(key) for key in old | new if old.get(key) != new.get(key)}


def parsed(dictionary: Dictionary, labels: Collection[str], values: Values) -> Live:
    """Takes users' values. Those of other labels are left out."""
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
    )


def with_values(dictionary: Dictionary, changes: Values) -> Dictionary:
    """`dictionary` is as it was learned, and the result remembers that."""
    learned = values_of(dictionary)
    live = parsed(dictionary, dictionary.labels, learned | changes)
    kit = replace(dictionary.kit, defaults=differences(values_of(live), learned))
    return replace(dictionary, **live._asdict(), kit=kit)


def as_learned(dictionary: Dictionary) -> Dictionary:
    changed = with_values(dictionary, dictionary.kit.defaults)
    return replace(changed, kit=replace(changed.kit, defaults={}))


def own_values(dictionary: Dictionary) -> Values:
    """Those that are to outlast a new learning."""
    values = values_of(dictionary)
    return {key: values.get(key) for key in (*filter(label_in, values), *dictionary.kit.defaults)}


def renamed(values: Values, names: Mapping[str, str]) -> Values:
    return {key.removesuffix(own := label_in(key)) + names.get(own, own): value for key, value in values.items()}
