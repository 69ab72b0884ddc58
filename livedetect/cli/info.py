"""Show a dictionary's labels, settings and credits; with none, list what is bundled."""

import argparse

from livedetect.cli.options import DICTIONARY_HELP


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", nargs="?", metavar="DICTIONARY", help=DICTIONARY_HELP)


def main(options: argparse.Namespace) -> None:
    import textwrap

    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.file import BUNDLED
    from livedetect.dictionary.slots import slots_of
    from livedetect.settings import LEARNED_KEYS
    from livedetect.settings.presets import preset_names

    if not options.dictionary:
        print(f"Bundled dictionaries: {', '.join(BUNDLED)}\nPresets: {', '.join(preset_names())}")
        return
    dictionary = Dictionary.load(options.dictionary)
    settings, (templates, bands) = dictionary.settings.as_mapping(), dictionary.templates.spectra.shape
    sections = {
        f"{len(dictionary.labels)} label(s), by index": [
            f"{index}:{label}" for index, label in enumerate(slots_of(dictionary)) if label in dictionary.labels
        ],
        "MIDI notes": [f"{label}={note}" for label, note in dictionary.midi_notes.items()],
        "MIDI channels": [f"{label}={channel}" for label, channel in dictionary.midi_channels.items()],
        "Settings that --set can change": [
            f"{key}={value}" for key, value in settings.items() if key not in LEARNED_KEYS
        ],
        f"Fixed by learning ({templates} templates of {bands} bands)": [
            f"{key}={settings[key]}" for key in LEARNED_KEYS
        ],
        "Its examples were cut off": [f"at {dictionary.band / 1000:.1f} kHz"] * bool(dictionary.band),
        "Credits": dictionary.credits.splitlines(),
    }
    for title, items in sections.items():
        if items:
            print(f"{title}:", *textwrap.wrap("  ".join(items), 98, break_on_hyphens=False), sep="\n  ")
