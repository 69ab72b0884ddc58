"""A stream's live values as one flat mapping, in which `mute.kick` is the value `mute` of the label `kick`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from livedetect.config.file import StreamConfig
from livedetect.config.setup import Setup
from livedetect.core.labels import spell
from livedetect.dictionary.midi_keys import checked_channel, checked_note
from livedetect.settings import LIVE_KEYS
from livedetect.settings.schema import number, truth

Values = dict[str, Any]


def values_of(setup: Setup) -> Values:
    by_label: dict[str, Mapping[str, Any]] = {
        "sensitivity": setup.settings.label_sensitivity,
        "mute": dict.fromkeys(sorted(setup.muted), True),
        "note": setup.notes,
        "channel": setup.channels,
    }
    plain = {key: getattr(setup.settings, key) for key in LIVE_KEYS}
    return plain | {f"{kind}.{label}": value for kind, own in by_label.items() for label, value in own.items()}


def given_in(stream: StreamConfig) -> Values:
    """What the flags and the config file say, as they say it."""
    given = stream.settings | stream.keys | {f"mute.{label}": True for label in stream.mute}
    return {_spelled(key): value for key, value in given.items()}


def _spelled(key: str) -> str:
    kind, dot, label = key.partition(".")
    return kind + dot + spell(label)


def differences(old: Values, new: Values) -> Values:
    """What turns one into the other. None removes a key."""
    return {key: new.get(key) for key in old | new if old.get(key) != new.get(key)}


def with_values(setup: Setup, changes: Values) -> Setup:
    """Values of labels that the setup lacks are left out."""
    values = {key: value for key, value in (values_of(setup) | changes).items() if value is not None}

    def by_label(kind: str) -> Values:
        return {label: values[f"{kind}.{label}"] for label in setup.labels if f"{kind}.{label}" in values}

    settings = setup.plan.dictionary.tuned({key: values[key] for key in LIVE_KEYS if key in values})
    sensitivities = {label: number("sensitivity", value, 0, 1) for label, value in by_label("sensitivity").items()}
    return replace(
        setup,
        settings=replace(settings, label_sensitivity=sensitivities),
        muted=frozenset(label for label, value in by_label("mute").items() if truth("mute", value)),
        notes={label: checked_note(label, value) for label, value in by_label("note").items()},
        channels={label: checked_channel(label, value) for label, value in by_label("channel").items()},
    )


def with_live_values_of(tuned: Setup, setup: Setup) -> Setup:
    """Carries what the user changed over to another dictionary's settings."""
    usual = tuned.plan.dictionary.settings
    own = {k: v for k, v in values_of(tuned).items() if k not in LIVE_KEYS or v != getattr(usual, k)}
    return with_values(replace(setup, settings=setup.plan.dictionary.settings, muted=frozenset()), own)
