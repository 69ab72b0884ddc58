"""Learn a dictionary from examples or labelled recordings."""

import argparse
from pathlib import Path

from livedetect.cli.options import add_set, changes
from livedetect.cli.progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="a folder with a subfolder or a file for each label, or audio with a label table beside it",
    )
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="FILE.ldict")
    parser.add_argument(
        "--preset",
        metavar="NAME|FILE",
        help="piano, pitched, drums, scene, or a paper's (default: chosen from the examples)",
    )
    parser.add_argument(
        "--from", dest="base", metavar="DICTIONARY", help="adapt this dictionary, and keep its other labels"
    )
    parser.add_argument(
        "--credits", default="", metavar="TEXT", help="whose sounds these are; stored in the dictionary"
    )
    parser.add_argument("--quick", action="store_true", help="no rehearsal: done in seconds, and nearly as accurate")
    add_set(parser)


def main(options: argparse.Namespace) -> None:
    from livedetect.dictionary import Dictionary
    from livedetect.files.atomic import check_writable
    from livedetect.learning.examples.preset_choice import said_choice
    from livedetect.learning.pipeline import learn_and_report

    check_writable(options.output)
    base = Dictionary.load(options.base) if options.base else None
    with progress_bar() as progress:
        dictionary, report = learn_and_report(
            options.sources, options.preset, base, changes(options), options.credits, progress, options.quick
        )
    dictionary.save(options.output)
    if report.preset and not options.preset:
        print(said_choice(report.preset, "--preset"))
    print(f"Learned {len(dictionary.labels)} label(s) into {options.output}.", *report.lines(), sep="\n")
