"""Writing event tables, a row at a time."""

import codecs
import csv
import io
import itertools
import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.files.atomic import replacing
from livedetect.files.tables import FORMULA_STARTS

Write = Callable[[Event, Path], None]
COLUMNS = ("onset", "offset", "label", "velocity", "emitted")
RAVEN_COLUMNS = ("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)")
USUAL_BPM = 120.0
FORMATS = {
    "tsv": ".tsv",
    "csv": ".csv",
    "jsonl": ".jsonl",
    "mid": ".mid",
    "raven": ".selections.txt",
    "audacity": ".txt",
}


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell such as `=1+1`; an apostrophe keeps it text, and `read_events` takes it off."""
    return f"'{cell}" if cell.startswith(FORMULA_STARTS) else cell


def format_for(path: Path | None, several: bool, wanted: str | None = None) -> str:
    """Return the format that is wanted, or else the one that the file's name ends in."""
    if not wanted and (path is None or (path.exists() and not path.is_file())):
        return "tsv"
    endings = {**{ending: name for name, ending in FORMATS.items()}, ".midi": "mid"}
    name = wanted or next((name for end, name in endings.items() if str(path).lower().endswith(end)), None)
    if name is None:
        raise UserError(
            f"Cannot tell the format of {path} from its name. End it in .tsv, .csv, .jsonl, .mid, .txt (Audacity) or "
            ".selections.txt (Raven), or give --format."
        )
    if several and name in ("mid", "raven", "audacity"):
        raise UserError(
            f"The format '{name}' holds the events of one audio file only. "
            f"Write a file for each, with -o FOLDER/ --format {name}, or one .tsv for all."
        )
    return name


@contextmanager
def event_writer(
    path: Path | None,
    keys: Mapping[str, tuple[int, int]],
    several: bool,
    wanted: str | None = None,
    highest_hz: float = 22050,
    bpm: float = USUAL_BPM,
) -> Iterator[Write]:
    """Yield a function that writes an event to `path` or standard output. With `several` inputs, rows name theirs.

    Only MIDI needs the labels' `keys` and a tempo.
    """
    name = format_for(path, several, wanted)
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(replacing(path)) if path else sys.stdout.buffer
        if name == "mid":
            from livedetect.files.midi import write_midi

            events: list[Event] = []
            yield lambda event, source: events.append(event)
            write_midi(events, keys, file, bpm)
            return
        is_stored = path is not None and (path.is_file() or not path.exists())
        if name == "csv" and is_stored:
            file = stack.enter_context(_marked_if_needed(file))
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="", write_through=True)
        try:
            if name == "jsonl":
                yield _json_writer(text, several)
            elif name == "audacity":
                yield lambda e, source: print(f"{e.onset:.6f}\t{e.end:.6f}\t{as_text(e.label)}", file=text)
            elif name == "raven":
                yield _raven_writer(text, highest_hz)
            else:
                yield _table_writer(text, several, name == "csv")
        finally:
            text.detach()


@contextmanager
def _marked_if_needed(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Yield a spool, which is then copied to `file`, after a byte-order mark unless it is all ASCII.

    Without the mark, Excel misreads accents. With it, some programs misread the first column's name.
    """
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        if not all(line.isascii() for line in spool):
            file.write(codecs.BOM_UTF8)
        spool.seek(0)
        shutil.copyfileobj(spool, file)


def _raven_writer(text: io.TextIOWrapper, highest_hz: float) -> Write:
    """Raven draws a selection as a box, so each spans all that was listened to."""
    print(*RAVEN_COLUMNS, "Annotation", "Velocity", sep="\t", file=text)
    numbers = itertools.count(1)

    def write(event: Event, source: Path) -> None:
        box = f"{event.onset:.6f}", f"{event.end:.6f}", "0.0", f"{highest_hz:.1f}"
        print(
            next(numbers), "Spectrogram 1", 1, *box, as_text(event.label), f"{event.velocity:.4f}", sep="\t", file=text
        )

    return write


def _json_writer(text: io.TextIOWrapper, several: bool) -> Write:
    def write(event: Event, source: Path) -> None:
        values = (
            round(event.onset, 6),
            round(event.end, 6),
            event.label,
            round(event.velocity, 4),
            round(event.emitted, 6),
        )
        record = dict(zip(COLUMNS, values, strict=True)) | ({"file": str(source)} if several else {})
        print(json.dumps(record, ensure_ascii=False), file=text)

    return write


def table_row(event: Event) -> list[str]:
    """Return an event's cells, in the order of COLUMNS."""
    return [
        f"{event.onset:.6f}",
        f"{event.end:.6f}",
        as_text(event.label),
        f"{event.velocity:.4f}",
        f"{event.emitted:.6f}",
    ]


def _table_writer(text: io.TextIOWrapper, several: bool, commas: bool) -> Write:
    table = csv.writer(text, delimiter="," if commas else "\t", lineterminator="\n")
    table.writerow([*COLUMNS, "file"] if several else COLUMNS)

    def write(event: Event, source: Path) -> None:
        row = table_row(event)
        table.writerow([*row, as_text(str(source))] if several else row)

    return write
