"""Show a kit's labels, settings and credits; with none, list what is bundled."""

import argparse
from collections import Counter
from typing import TYPE_CHECKING

from livedetect.cli.options import DICTIONARY_HELP

if TYPE_CHECKING:
    from livedetect.dictionary import Dictionary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", nargs="?", metavar="KIT", help=DICTIONARY_HELP)
    parser.add_argument("--all", action="store_true", help="also show the settings and presets for research")


def contents_of(dictionary: "Dictionary") -> list[str]:
    """Return lines that say which recordings are in a dictionary's file."""
    from livedetect.core.labels import BACKGROUND
    from livedetect.dictionary.kit import CORRECTION, PLAYING

    kit = dictionary.kit
    kinds = {CORRECTION: "corrections", PLAYING: "playing"}
    labels = {BACKGROUND: "the room", "": "labelled"}
    counts: Counter[str] = Counter()
    for example in kit.examples:
        if example.kind in kinds:
            counts[kinds[example.kind]] += 1
        else:
            counts[labels.get(example.label, example.label)] += 1
    in_snapshots = {part for snapshot in kit.snapshots for part in snapshot.parts if "examples/" in part.name}
    counts["in snapshots only"] = len(in_snapshots - {example.audio for example in kit.examples})
    if not counts.total():
        return ["It holds no recordings."]
    return [
        f"It holds {counts.total()} recording(s), in which a voice may be heard. 'edit --no-examples' leaves them out:",
        "  " + ", ".join(f"{name} {count}" for name, count in counts.items() if count),
    ]


def main(options: argparse.Namespace) -> None:
    import textwrap

    from livedetect.core.settings import LEARNED_KEYS
    from livedetect.core.settings.presets import PLAYING_PRESETS, preset_names
    from livedetect.core.settings.values import RESEARCH_KEYS
    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.file import BUNDLED
    from livedetect.dictionary.slots import slots_of

    if not options.dictionary:
        presets = preset_names() if options.all else PLAYING_PRESETS
        print(f"Built-in kits: {', '.join(BUNDLED)}\nPresets: {', '.join(presets)}")
        if not options.all:
            print("--all also lists the presets for research.")
        return
    from livedetect.learning.relearning import is_outdated  # only here, as it brings all of learning

    dictionary = Dictionary.load(options.dictionary)
    settings = dictionary.settings.as_mapping()
    if not options.all:
        settings = {key: value for key, value in settings.items() if key not in RESEARCH_KEYS}
    templates, bands = dictionary.templates.spectra.shape
    sections = {
        f"{len(dictionary.labels)} label(s), by index": [
            f"{index}:{label}" for index, label in enumerate(slots_of(dictionary)) if label in dictionary.labels
        ],
        "Muted": sorted(dictionary.muted),
        "Snapshots, by program": [f"{snapshot.program}:{snapshot.title}" for snapshot in dictionary.kit.snapshots],
        "MIDI notes": [f"{label}={note}" for label, note in dictionary.midi_notes.items()],
        "MIDI channels": [f"{label}={channel}" for label, channel in dictionary.midi_channels.items()],
        "Velocity: softest, loudest, curve": [
            f"{label or '(all)'}={softest:g},{loudest:g},{curve:g}"
            for label, (softest, loudest, curve) in dictionary.velocity_ranges.items()
        ],
        "Settings that --set can change": [
            f"{key}={value}" for key, value in settings.items() if key not in LEARNED_KEYS
        ],
        f"Fixed by learning ({templates} templates of {bands} bands)": [
            f"{key}={settings[key]}" for key in LEARNED_KEYS if key in settings
        ],
        "Its examples were cut off": [f"at {dictionary.band / 1000:.1f} kHz"] if dictionary.band else [],
        "Credits": dictionary.credits.splitlines(),
    }
    for title, items in sections.items():
        if items:
            print(f"{title}:", *textwrap.wrap("  ".join(items), 98, break_on_hyphens=False), sep="\n  ")
    print(*contents_of(dictionary), sep="\n")
    if not options.all:
        print("--all also shows the settings for research.")
    if is_outdated(dictionary):
        print("Learning it anew would do better: give 'livedetect learn' the same examples again.")
