"""What a Save would add, in a musician's words."""

from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import Values
from livedetect.dictionary.values import differences, parsed, renamed, values_of
from livedetect.kits.versions import Version

SOUNDS = "sounds"
WORDS = {
    "sensitivity": "sensitivity",
    "wait_ms": "wait",
    "gain_db": "gain",
    "floor_db": "floor",
    "room_guard": "room guard",
    "tuning_hz": "tuning",
    "mute": "mutes",
    "velocity": "velocity",
    "note": "MIDI notes",
    "channel": "MIDI notes",
}


def unsaved_words(saved: Version, now: Version, dictionary: Dictionary | None) -> list[str]:
    """Return how the present version differs from the saved one. `dictionary` has the settings' defaults."""
    words = []
    if _sounds(saved) != _sounds(now) or now.kit.waiting:
        words.append(SOUNDS)
    if saved.kit.snapshots != now.kit.snapshots:
        words.append("snapshots")
    saved_values = renamed(saved.values, now.renamings_since(saved.slots))
    keys = differences(in_effect(saved_values, now, dictionary), in_effect(now.values, now, dictionary))
    words += [WORDS.get(key.partition(".")[0], "settings") for key in keys]
    return list(dict.fromkeys(words))


def is_sound_changed(saved: Version, now: Version, label: str) -> bool:
    """Return whether one sound has come or gone since the Save, or has other examples."""

    def state(version: Version) -> object:
        return label in version.labels, {example for example in version.kit.examples if example.label == label}

    return state(saved) != state(now)


def in_effect(values: Values, version: Version, dictionary: Dictionary | None) -> Values:
    """Return values in a form that can be compared: as numbers, with the defaults, and for the heard labels alone."""
    if not dictionary:
        return values
    return values_of(parsed(dictionary, version.labels, values_of(dictionary) | values))


def _sounds(version: Version) -> object:
    return version.lesson, version.slots, frozenset(version.kit.examples), frozenset(version.kit.inherited)
