"""Detect events in audio files, exactly as the daemon would."""

import argparse
import sys
from pathlib import Path

from livedetect.cli.options import DICTIONARY_HELP, add_live_settings, counting, tuned_dictionary
from livedetect.cli.progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="DICTIONARY", help=DICTIONARY_HELP)
    parser.add_argument("audio", nargs="+", type=Path, metavar="AUDIO")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=".tsv, .csv, .jsonl or .mid (default: TSV on standard output)"
    )
    parser.add_argument("--jobs", type=counting, default=1, metavar="N", help="files to work on at once")
    add_live_settings(parser)


def main(options: argparse.Namespace) -> int:
    from livedetect.evaluation.batch import Batch
    from livedetect.files.event_writer import event_writer

    dictionary, settings = tuned_dictionary(options)
    batch = Batch(dictionary, settings, options.channel)
    readable, problems = batch.sort_out(options.audio)
    with event_writer(options.output, dictionary.labels, several=len(options.audio) > 1) as write:
        if options.output or not sys.stdout.isatty():
            with progress_bar(announce=False) as progress:
                problems += batch.run(readable, options.jobs, write, progress)
        else:
            problems += batch.run(readable, options.jobs, write, lambda stage, done: None)
    for problem in problems:
        print(f"livedetect: {problem}", file=sys.stderr)
    return 2 if problems else 0
