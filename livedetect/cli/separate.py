"""Write each label's sound in a recording to a file of its own, and the rest to _rest.wav."""

import argparse
from pathlib import Path

from livedetect.cli.options import DICTIONARY_HELP, add_live_settings, tuned_dictionary
from livedetect.cli.progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="KIT", help=DICTIONARY_HELP)
    parser.add_argument("audio", type=Path, metavar="AUDIO")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="FOLDER")
    add_live_settings(parser)


def main(options: argparse.Namespace) -> None:
    from livedetect.evaluation.parts import write_parts

    dictionary, settings = tuned_dictionary(options)
    others = options.reference or (), options.bleed or ()
    with progress_bar(announce=False) as progress:
        write_parts(dictionary, settings, options.audio, options.channel, options.output, progress, *others)
    removed = [name for name, channels in zip(("the loudspeakers", "the bleed"), others, strict=True) if channels]
    whole = f"the recording without {' and '.join(removed)}" if removed else "the recording"
    print(f"Wrote {len(dictionary.labels) + 1} files into {options.output}, which add up to {whole}.")
