"""Score a dictionary on labelled recordings, or one event table against another."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from livedetect.cli.options import DICTIONARY_HELP, add_live_settings, tuned_dictionary
from livedetect.cli.progress import progress_bar
from livedetect.errors import UserError

if TYPE_CHECKING:
    from livedetect.evaluation.metrics import Pair


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="DICTIONARY|TRUTH", help=f"{DICTIONARY_HELP}; or a table of true events")
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="AUDIO|EVENTS",
        help="audio, or folders of it, with label tables beside; or a table of detected events",
    )
    parser.add_argument("--tolerance", default="50", metavar="MS", help="how far off an onset may be (default: 50)")
    parser.add_argument("--json", action="store_true", help="print every figure, as JSON")
    add_live_settings(parser)


def _detected(options: argparse.Namespace) -> list["Pair"]:
    from livedetect.evaluation.batch import Batch
    from livedetect.files.tables import read_events
    from livedetect.learning.examples.sources import find_files

    dictionary, settings = tuned_dictionary(options)
    files = [(file.path, file.table) for file in find_files(options.sources) if file.table]
    if not files:
        raise UserError("None of this audio has a label table. Put take.tsv, .csv, .txt or .mid beside take.wav.")
    batch = Batch(dictionary, settings, options.channel)
    pairs: list[Pair] = []
    with progress_bar(announce=False) as progress:
        for path, table in files:
            progress("detecting", len(pairs) / len(files))
            pairs.append((read_events(table, settings.kind.pitched), list(batch.events(path))))
    return pairs


def main(options: argparse.Namespace) -> None:
    from livedetect.evaluation.metrics import evaluate
    from livedetect.files.tables import TABLE_SUFFIXES, read_events
    from livedetect.settings.schema import number

    tolerance = number("--tolerance", options.tolerance, 0, 1000) / 1000
    if Path(options.dictionary).suffix.lower() not in TABLE_SUFFIXES:
        pairs = _detected(options)
    elif len(options.sources) == 1:
        pairs = [(read_events(Path(options.dictionary)), read_events(options.sources[0]))]
    else:
        raise UserError("A table of true events is compared with one table of detected events. Name only one.")
    figures = evaluate(pairs, tolerance)
    print(json.dumps(figures, indent=1) if options.json else "\n".join(_lines(figures)))


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"


def _lines(figures: dict[str, Any]) -> list[str]:
    rows = [["label", "true", "found", "onset P", "onset R", "onset F", "note F", "frame F", "delay ms", "p95"]]
    for label, own in [*figures["labels"].items(), ("(all)", figures["overall"])]:
        shares = [*own["onset"].values(), *(own[kind] and own[kind]["f"] for kind in ("note", "frame"))]
        delays = [f"{value:.0f}" for value in own["delay_ms"].values()] if own["delay_ms"] else ["-", "-"]
        rows.append([label, str(own["true"]), str(own["found"]), *map(_percent, shares), *delays])
    width = max(len(row[0]) for row in rows)
    lines = [row[0].ljust(width) + "".join(cell.rjust(9) for cell in row[1:]) for row in rows]
    for title, shares in (("MIREX, by frame", figures["overall"]["frame"]), ("DCASE", figures["dcase"])):
        if shares:
            lines.append(
                f"{title}: "
                + ", ".join(f"{name.replace('_', ' ')} {_percent(share)}" for name, share in shares.items())
            )
    return lines
