"""What a Save would add, in a musician's words."""

from livedetect.daemon.config.setup import Setup
from livedetect.dictionary.values import differences, values_of
from livedetect.kits.protocol import Kept

WORDS = {
    "sensitivity": "sensitivity",
    "wait_ms": "wait",
    "gain_db": "gain",
    "floor_db": "floor",
    "tuning_hz": "tuning",
    "mute": "mutes",
    "note": "MIDI notes",
    "channel": "MIDI notes",
}


def unsaved(setup: Setup, kept: Kept) -> list[str]:
    saved = setup.with_values(values_of(setup.plan.dictionary) | kept.values)
    keys = differences(values_of(saved), values_of(setup))
    words = [WORDS.get(key.partition(".")[0], "settings") for key in keys]
    return list(dict.fromkeys(["sounds"] * kept.has_changes + words))
