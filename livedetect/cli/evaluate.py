"""Score a kit on labelled recordings, or one event table against another."""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from livedetect.cli.options import DICTIONARY_HELP, add_columns, add_live_settings, tuned_dictionary
from livedetect.cli.progress import progress_bar
from livedetect.core.errors import UserError

if TYPE_CHECKING:
    from livedetect.evaluation.metrics import Pair

LEGEND = """
true, found    events in the truth, and events detected
onset P, R, F  precision: % of found events that are right; recall: % of true events that were found; F: their
               harmonic mean. An event is right with the true label and an onset within {:g} ms
note F         the same, with the offset also within 20 % of the length, or 50 ms
frame F        the same for each 10 ms in which a label sounds
delay ms, p95  from the true onset until it could be sent: the median, and the 95th percentile
-              cannot be measured: the truth has no lengths, or no event has a time of sending"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="KIT|TRUTH", help=f"{DICTIONARY_HELP}; or a table of true events")
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="AUDIO|EVENTS",
        help="audio, or folders of it, with label tables beside; or a table of detected events",
    )
    parser.add_argument("--tolerance", default="50", metavar="MS", help="how far off an onset may be (default: 50)")
    parser.add_argument("--json", action="store_true", help="print every figure, as JSON")
    add_columns(parser)
    add_live_settings(parser)


def _detected(options: argparse.Namespace) -> list["Pair"]:
    from livedetect.evaluation.alignment import in_terms_of
    from livedetect.evaluation.batch import Batch
    from livedetect.files.tables import relabelled
    from livedetect.files.walk import passed_over, some_of
    from livedetect.learning.examples.sources import survey

    dictionary, settings = tuned_dictionary(options)
    found = survey(options.sources, "plain", options.columns)
    meaning = "notes" if settings.kind.pitched else ""
    truths = {
        file.path: file.read_rows(options.columns).with_numbers_as(meaning, dictionary.labels).events()
        for file in found.files
        if file.table
    }
    if not truths:
        advice = "None of this audio has a label table. Put take.tsv, .csv, .txt or .mid beside take.wav."
        raise UserError(" ".join([advice, *passed_over(found.unused)]))
    for line in passed_over(found.unused | {file.path: "no label table" for file in found.files if not file.table}):
        print(line, file=sys.stderr)
    empty = [str(path) for path, truth in truths.items() if not truth]
    if 0 < len(empty) < len(truths):
        print(
            f"The label table of {some_of(empty)} holds no events, so all that is found there is false.",
            file=sys.stderr,
        )
    names = in_terms_of([event.label for events in truths.values() for event in events], dictionary.labels)
    batch = Batch(dictionary, settings, options.channel, options.reference or (), options.bleed or ())
    pairs: list[Pair] = []
    with progress_bar(announce=False) as progress:
        for path, truth in truths.items():
            progress("detecting", len(pairs) / len(truths))
            pairs.append((relabelled(truth, names), list(batch.events(path))))
    return pairs


def _why_all_zero(pairs: list["Pair"]) -> str:
    """Say why no event can be right, however well the sounds were heard. Return nothing if one can."""
    from livedetect.files.walk import some_of

    true_labels = {event.label for truth, _ in pairs for event in truth}
    found_labels = {event.label for _, found in pairs for event in found}
    if not true_labels:
        return "The truth holds no events, so every score is 0, and 'found' counts false alarms. Check its table."
    if found_labels and not true_labels & found_labels:
        return (
            f"The truth ({some_of(sorted(true_labels))}) and what was found ({some_of(sorted(found_labels))}) "
            "have no label in common, so every score is 0. Check their names."
        )
    return ""


def main(options: argparse.Namespace) -> None:
    from livedetect.core.settings.schema import number
    from livedetect.evaluation.alignment import paired_tables
    from livedetect.evaluation.metrics import evaluate
    from livedetect.files.tables import TABLE_SUFFIXES, read_table

    tolerance = number("--tolerance", options.tolerance, 0, 1000) / 1000
    if Path(options.dictionary).suffix.lower() not in TABLE_SUFFIXES:
        pairs = _detected(options)
    elif len(options.sources) == 1:
        pairs = paired_tables(
            *(read_table(Path(name), options.columns) for name in (options.dictionary, *options.sources))
        )
    else:
        raise UserError("A table of true events is compared with one table of detected events. Name only one.")
    if remark := _why_all_zero(pairs):
        print(remark, file=sys.stderr)
    figures = evaluate(pairs, tolerance)
    if options.json:
        print(json.dumps(figures, indent=1))
    else:
        print(*_lines(figures), LEGEND.format(1000 * tolerance), sep="\n")


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"


def _lines(figures: dict[str, Any]) -> list[str]:
    rows = [["label", "true", "found", "onset P", "onset R", "onset F", "note F", "frame F", "delay ms", "p95"]]
    for label, scores in [*figures["labels"].items(), ("(all)", figures["overall"])]:
        shares = [
            *scores["onset"].values(),
            *(scores[kind]["f"] if scores[kind] else None for kind in ("note", "frame")),
        ]
        delays = [f"{value:.0f}" for value in scores["delay_ms"].values()] if scores["delay_ms"] else ["-", "-"]
        rows.append([label, str(scores["true"]), str(scores["found"]), *map(_percent, shares), *delays])
    width = max(len(row[0]) for row in rows)
    lines = [row[0].ljust(width) + "".join(cell.rjust(9) for cell in row[1:]) for row in rows]
    for title, shares in (("MIREX, by frame", figures["overall"]["frame"]), ("DCASE", figures["dcase"])):
        if shares:
            lines.append(
                f"{title}: "
                + ", ".join(f"{name.replace('_', ' ')} {_percent(share)}" for name, share in shares.items())
            )
    return lines
