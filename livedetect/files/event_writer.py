"""Writing event tables, a row at a time."""

import csv
import io
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from livedetect.errors import UserError
from livedetect.events import Event
from livedetect.files.atomic import replacing
from livedetect.files.tables import FORMULA_STARTS

Write = Callable[[Event, Path], None]
COLUMNS = ("onset", "offset", "label", "velocity", "emitted")
SUFFIXES = (".tsv", ".csv", ".jsonl", ".mid", ".midi")


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell such as `=1+1`; an apostrophe keeps it text, and `read_events` takes it off."""
    return f"'{cell}" if cell.startswith(FORMULA_STARTS) else cell


@contextmanager
def event_writer(path: Path | None, labels: Sequence[str], several: bool) -> Iterator[Write]:
    """With `several` inputs, each row also names its file. With no path, TSV goes to standard output."""
    suffix = ".tsv" if path is None or (path.exists() and not path.is_file()) else path.suffix.lower()
    if suffix not in SUFFIXES:
        raise UserError(f"Cannot tell the format of {path} from its name. End it in .tsv, .csv, .jsonl or .mid.")
    if suffix.startswith(".mid") and several:
        raise UserError("A MIDI file can hold the events of one audio file only. Run once for each, or write a table.")
    with replacing(path) if path else nullcontext(sys.stdout.buffer) as file:
        if suffix.startswith(".mid"):
            from livedetect.files.midi import write_midi

            events: list[Event] = []
            yield lambda event, source: events.append(event)
            write_midi(events, labels, file)
            return
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="", write_through=True)
        try:
            yield _json_writer(text, several) if suffix == ".jsonl" else _table_writer(text, several, suffix == ".csv")
        finally:
            text.detach()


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


def _table_writer(text: io.TextIOWrapper, several: bool, commas: bool) -> Write:
    table = csv.writer(text, delimiter="," if commas else "\t", lineterminator="\n")
    table.writerow([*COLUMNS, "file"] if several else COLUMNS)

    def write(event: Event, source: Path) -> None:
        row = [
            f"{event.onset:.6f}",
            f"{event.end:.6f}",
            _as_text(event.label),
            f"{event.velocity:.4f}",
            f"{event.emitted:.6f}",
        ]
        table.writerow([*row, _as_text(str(source))] if several else row)

    return write
