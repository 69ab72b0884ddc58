"""Reading label tables: our own, a spreadsheet's, or Audacity's."""

import csv
import io
import json
import math
import re
from pathlib import Path

from livedetect.errors import UserError
from livedetect.events import Event
from livedetect.labels import spell
from livedetect.limits import MOST_TEXT_BYTES
from livedetect.text import read_text

TABLE_SUFFIXES = (".tsv", ".csv", ".txt", ".mid", ".midi", ".jsonl")
FORMULA_STARTS = ("=", "+", "-", "@", "'")
_COLUMNS = {
    "onset": ("onset", "start", "begin", "time", "onsettime", "starttime", "begintime", "eventonset"),
    "offset": ("offset", "end", "stop", "offsettime", "endtime", "eventoffset"),
    "duration": ("duration", "length"),
    "label": ("label", "eventlabel", "name", "class", "note", "pitch", "midipitch", "sound", "event", "annotation"),
    "velocity": ("velocity",),
    "emitted": ("emitted",),
}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_Row = tuple[int, list[str]]


def table_beside(audio: Path, neighbours: list[Path] | None = None) -> Path | None:
    """The label file with the same name as a recording, in any letter case."""
    stem = spell(audio.stem).casefold()
    found = [
        path
        for path in (audio.parent.iterdir() if neighbours is None else neighbours)
        if path.suffix.lower() in TABLE_SUFFIXES and spell(path.stem).casefold() == stem
    ]
    return min(found, key=lambda path: TABLE_SUFFIXES.index(path.suffix.lower()), default=None)


def read_events(path: Path, numbers_are_pitches: bool = False) -> list[Event]:
    """Events in order of onset. One with no length has its offset at its onset."""
    if path.suffix.lower() in (".mid", ".midi"):
        from livedetect.files.midi import read_midi

        return read_midi(path)
    text = read_text(path, MOST_TEXT_BYTES)
    try:
        rows = _json_rows(text) if path.suffix.lower() == ".jsonl" else _rows(text)
    except (csv.Error, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise UserError(
            f"{path} is not a label table ({error}). Write one event a line: onset, offset, label."
        ) from None
    columns, body = _find_columns(rows, path)
    events = [_event(cells, columns, f"{path}, line {line}", numbers_are_pitches) for line, cells in body]
    return sorted(events, key=lambda event: (event.onset, event.label))


def _json_rows(text: str) -> list[_Row]:
    names = ["onset", "offset", "label", "velocity", "emitted"]
    records = [(line, json.loads(row)) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
    events = [(line, record) for line, record in records if "state" not in record]  # the daemon's log has both
    return [(0, names), *((line, [str(record.get(name, "")) for name in names]) for line, record in events)]


def _rows(text: str) -> list[_Row]:
    """Split by whichever separator makes the most rows start making sense."""

    def is_comment(cells: list[str]) -> bool:  # and not a spreadsheet's #VALUE!
        return cells[0] == "#" or (cells[0].startswith("#") and not _has_time(cells))

    def split(separator: str) -> list[_Row]:
        source = re.sub(r"[ \t]+", " ", text) if separator == " " else text
        reader = csv.reader(io.StringIO(source), delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip().strip("\u200b") for cell in cells]) for cells in reader]
        # Audacity puts a label's frequency range on a line of its own, after a backslash.
        return [(line, cells) for line, cells in rows if any(cells) and cells[0] != "\\" and not is_comment(cells)]

    def sense(rows: list[_Row]) -> int:
        return sum(bool(_header(cells)) or (sum(map(bool, cells)) > 1 and _has_time(cells)) for _, cells in rows)

    return max(map(split, "\t;,| "), key=sense)


def _has_time(cells: list[str]) -> bool:
    return any(_seconds(cell) is not None for cell in cells)


def _seconds(cell: str) -> float | None:
    """Reads 1.5, 1,5, 1.5 s and 0:01.5."""
    total = 0.0
    for part in cell.lstrip("'").removesuffix("s").strip().split(":"):
        if not _NUMBER.fullmatch(part):
            return None
        total = 60 * total + float(part.replace(",", "."))
    return total if math.isfinite(total) else None


def _header(cells: list[str]) -> dict[str, int]:
    names = [re.sub(r"\((s|sec|secs|seconds)\)|_(s|sec|seconds)$|[\s_-]", "", cell.lower()) for cell in cells]
    columns = {}
    for column, spellings in _COLUMNS.items():
        if found := [names.index(spelling) for spelling in spellings if spelling in names]:
            columns[column] = found[0]
    return columns if {"onset", "label"} <= columns.keys() else {}


def _find_columns(rows: list[_Row], path: Path) -> tuple[dict[str, int], list[_Row]]:
    """Titles above the table are passed over, and so is a header that comes again."""
    for position, (_, cells) in enumerate(rows):
        if columns := _header(cells):
            return columns, [row for row in rows[position:] if not _header(row[1])]
    timed = [position for position, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1 and _has_time(cells)]
    if not timed:
        if rows:
            raise UserError(f"{path} holds no events. Write one a line: onset and offset in seconds, then the label.")
        return {}, []
    body = rows[timed[0] :]
    if timed[0] and re.search(r"(\b|_)(ms|milliseconds|samples|frames)\b", " ".join(rows[timed[0] - 1][1])):
        raise UserError(f"{path}: times must be in seconds. Convert them, under the header: onset offset label.")
    used = sorted({index for _, cells in body for index, cell in enumerate(cells) if cell})
    line, last = body[0][0], [cells[used[min(2, len(used) - 1)] :][:1] for _, cells in body]
    numbers = [value for cells in last for cell in cells if (value := _seconds(cell)) is not None]
    if (len(used) > 3 and len(numbers) == len(body)) or not all(value.is_integer() for value in numbers):
        raise UserError(
            f"{path}, line {line}: the columns are unclear, or the labels are missing. "
            "Add a header (onset, offset, label)."
        )
    return dict(zip(("onset", "label") if len(used) == 2 else ("onset", "offset", "label"), used, strict=False)), body


def _event(cells: list[str], columns: dict[str, int], where: str, numbers_are_pitches: bool) -> Event:
    values = {name: cells[index] if index < len(cells) else "" for name, index in columns.items()}

    def time(name: str, default: float | None) -> float:
        value = _seconds(values[name]) if values.get(name) else default
        if value is None or value < 0:
            raise UserError(
                f"{where}: the {name} '{values[name]}' is not a time. Write seconds from the start, such as 1.25."
            )
        return value

    onset = time("onset", None)
    offset = time("offset", onset + time("duration", 0))
    if offset < onset:
        raise UserError(
            f"{where}: the offset {offset:g} comes before the onset {onset:g}. "
            "If that column is a length, head it 'duration'."
        )
    label = values["label"]
    if label.startswith("'") and label[1:].startswith(FORMULA_STARTS):
        label = label[1:]
    if not label:
        raise UserError(f"{where}: there is no label. Name the sound, or remove the line.")
    velocity = _seconds(values.get("velocity", ""))
    return Event(
        onset,
        offset,
        spell(label, numbers_are_pitches),
        1.0 if velocity is None else velocity,
        time("emitted", math.nan),
    )
