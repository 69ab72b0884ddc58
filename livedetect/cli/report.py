"""Say what a history holds: what was heard on each day, and when it was deaf or not running, and its alarms."""

import argparse
import re
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from livedetect.core.errors import UserError

UNITS = {"m": 60, "h": 3600, "d": 86400}
LATEST = 1e11


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("history", type=Path, metavar="FILE", help="a file of 'run --history', or of 'run --log'")
    parser.add_argument(
        "--since", type=_time, metavar="T", help="2026-03-01, 2026-03-01T22:00, yesterday, or 7d for 7 days ago"
    )
    parser.add_argument("--until", type=_time, metavar="T", help="likewise; a day means its beginning (default: now)")
    parser.add_argument("--label", action="append", default=[], metavar="L", help="only this label; may be repeated")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help=".csv for a row an event, .png for a picture")
    parser.add_argument(
        "--add", nargs="+", type=Path, default=[], metavar="LOG", help="first read these event logs into FILE"
    )


def _time(text: str) -> float:
    if ago := re.fullmatch(r"([0-9]{1,5})([mhd])", text):
        return max(time.time() - int(ago[1]) * UNITS[ago[2]], 0)
    named = {"today": date.today(), "yesterday": date.today() - timedelta(1)}
    with suppress(ValueError, OverflowError, OSError):
        return min(max(datetime.fromisoformat(str(named.get(text, text))).timestamp(), 0), LATEST)
    raise argparse.ArgumentTypeError(f"'{text}' is no time. Write 2026-03-01, 2026-03-01T22:00, yesterday, 12h or 7d")


def main(options: argparse.Namespace) -> None:
    from livedetect.files.atomic import check_writable
    from livedetect.outputs.history.file import is_no_database, opened
    from livedetect.outputs.history.logs import add_logs

    if options.output:
        if options.output.suffix.lower() not in (".csv", ".png", ".svg", ".pdf"):
            raise UserError(f"Cannot tell the format of {options.output} from its name. End it in .csv or .png.")
        check_writable(options.output)
    with tempfile.TemporaryDirectory() as scratch:
        path = options.history
        logs = options.add
        if is_no_database(path):  # then it is a log, which is read into a history that is not kept
            logs = [path, *logs]
            path = Path(scratch, "history")
        if logs:
            with opened(path, to_write=True) as database:
                if damaged := add_logs(database, logs):
                    print(f"{damaged} line(s) could not be read, and were left out.", file=sys.stderr)
        _report(path, options)


def _report(path: Path, options: argparse.Namespace) -> None:
    from livedetect.core.labels import spell
    from livedetect.outputs.history.events import Selection, events_in
    from livedetect.outputs.history.file import opened
    from livedetect.outputs.history.report import lines_of, period, write_table
    from livedetect.outputs.history.summary import extent_of, streams_in, summary_of

    labels = [spell(label) for label in options.label]
    output = options.output
    with opened(path) as database:
        first, last = extent_of(database) or (time.time(), 0)
        since = first if options.since is None else options.since
        latest = max(time.time(), last + 0.001)
        until = latest if options.until is None else options.until
        if options.since is not None and options.until is not None and since >= until:
            raise UserError(
                "--since must be earlier than --until. A day means its beginning, so name the next for its end."
            )
        if output and output.suffix.lower() == ".csv":
            write_table(output, events_in(database, Selection(since, until, labels=labels)))
            print(f"Wrote {output}.")
            return
        since = min(since, until)
        until = min(until, latest)
        summaries = {name: summary_of(database, name, since, until, labels) for name in streams_in(database) or [""]}
    title = f"From {period(since, until)}"
    if output:
        from livedetect.outputs.history.picture import draw

        draw(output, title, summaries, date.fromtimestamp(until - 0.001))
        print(f"Wrote {output}.")
        return
    print(title)
    for name, summary in summaries.items():
        if name or len(summaries) > 1:
            print(f"\nThe stream {name or 'with no name'}")
        print(*lines_of(summary), sep="\n")
