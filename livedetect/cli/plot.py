"""Draw the spectrogram, activations, events and truth of a recording."""

import argparse
from pathlib import Path

from livedetect.cli.options import DICTIONARY_HELP, add_live_settings, tuned_dictionary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="KIT", help=DICTIONARY_HELP)
    parser.add_argument("audio", type=Path, metavar="AUDIO")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=".png, .svg or .pdf (default: the audio's name with .png, here)",
    )
    parser.add_argument("--truth", type=Path, metavar="TABLE", help="true events (default: the table beside the audio)")
    parser.add_argument("--start", default="0", metavar="SECONDS")
    parser.add_argument("--end", default="1e9", metavar="SECONDS")
    add_live_settings(parser)


def main(options: argparse.Namespace) -> None:
    from livedetect.core.settings.schema import number
    from livedetect.evaluation.batch import Batch
    from livedetect.evaluation.picture import Columns, check_format, draw
    from livedetect.files.atomic import check_writable
    from livedetect.files.tables import read_events, table_beside

    output = options.output or Path(options.audio.stem + ".png")
    check_format(output)
    check_writable(output)
    start = number("--start", options.start, 0, 1e9)
    end = number("--end", options.end, 0, 1e9)
    dictionary, settings = tuned_dictionary(options)
    batch = Batch(dictionary, settings, options.channel, options.reference or (), options.bleed or ())
    columns = Columns(settings.hop_seconds, start, end)
    found = list(batch.events(options.audio, observer=columns.add, seconds=end + 1))
    table = options.truth or table_beside(options.audio)
    truth = read_events(table, settings.kind.pitched, options.audio) if table else []
    draw(output, options.audio.name, columns, batch.plan.transform.centres, dictionary.labels, found, truth)
    print(f"Wrote {output}.")
