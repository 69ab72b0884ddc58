"""Reading label tables: our own, a spreadsheet's, or another program's."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.labels import drum_name, folded, note_name, spell
from livedetect.core.limits import MOST_TEXT_BYTES
from livedetect.core.text import read_text
from livedetect.files.cells import Row, seconds, split_rows
from livedetect.files.columns import Choice, Layout, find_layout
from livedetect.files.recording_names import pair_names

TABLE_SUFFIXES = (".tsv", ".csv", ".txt", ".mid", ".midi", ".jsonl", ".ann", ".lab")
FORMULA_STARTS = ("=", "+", "-", "@", "'")
# What Raven, BirdNET and basic-pitch add to the recording's name, and people to Audacity's.
_ADDED = re.compile(r"(\.table\.\d+)?\.selections$|\.birdnet\.(selection\.table|results)$|_basic_pitch$|[-_. ]labels$")


class Table(NamedTuple):
    path: Path
    files: dict[str, list[Event]]
    """The events of each recording that it names, in order of onset; under "" if it names none."""
    holds_pitches: bool = False

    def events(self, audio: Path | None = None) -> list[Event]:
        """Return the events of one recording."""
        if len(self.files) <= 1:
            return next(iter(self.files.values()), [])
        if audio is None:
            raise UserError(f"{self.path} holds the events of {len(self.files)} recordings. Give a table of one.")
        name = pair_names([str(audio.absolute())], self.files).get(str(audio.absolute()))
        if name is None:
            raise UserError(f"{self.path} has no row for {audio.name}. Check the names in its file column.")
        return self.files[name]

    def with_numbers_as(self, meaning: str, known: Iterable[str] = ()) -> "Table":
        """Name numbered labels as `notes` or `drums`, or else as the table says. A `known` label stays itself."""
        labels = {event.label for events in self.files.values() for event in events} - set(known)
        keys = {label: int(label) for label in labels if re.fullmatch(r"[0-9]{1,3}", label) and int(label) <= 127}
        are_mostly_drums = 2 * sum(1 for key in keys.values() if drum_name(key)) > len(keys)
        if meaning == "drums" and (self.holds_pitches or are_mostly_drums):
            names = {label: drum_name(key) or f"drum-{key}" for label, key in keys.items()}
        elif meaning == "notes" or self.holds_pitches:
            names = {label: note_name(key) for label, key in keys.items()}
        else:
            return self
        return self._replace(files={name: relabelled(events, names) for name, events in self.files.items()})


def relabelled(events: Iterable[Event], names: dict[str, str]) -> list[Event]:
    return _in_order(replace(event, label=names[event.label]) if event.label in names else event for event in events)


def _in_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.onset, event.label))


def tables_by_name(paths: Iterable[Path]) -> dict[str, Path]:
    """Return the best table for each recording's folded name."""
    best: dict[str, Path] = {}
    tables = sorted(path for path in paths if path.suffix.lower() in TABLE_SUFFIXES)
    tables.sort(key=lambda path: TABLE_SUFFIXES.index(path.suffix.lower()))
    for path in tables:
        best.setdefault(folded(path.stem), path)
    for path in tables:
        best.setdefault(folded(_ADDED.sub("", path.stem.lower())), path)
    return best


def table_beside(audio: Path, tables: dict[str, Path] | None = None) -> Path | None:
    """Return the label file that is named after a recording, in any letter case."""
    tables = tables_by_name(audio.parent.iterdir()) if tables is None else tables
    return tables.get(folded(audio.stem)) or tables.get(folded(audio.name))


def read_events(path: Path, numbers_are_pitches: bool = False, audio: Path | None = None) -> list[Event]:
    """Read a table's events in order of onset. One with no length has its offset at its onset."""
    return read_table(path).with_numbers_as("notes" if numbers_are_pitches else "").events(audio)


def read_table(path: Path, columns: str = "") -> Table:
    """Read a label table. `columns` is the user's `--columns`. Labels that are numbers stay numbers."""
    if path.suffix.lower() in (".mid", ".midi"):
        from livedetect.files.midi import read_midi

        return Table(path, {"": read_midi(path)})
    text = read_text(path, MOST_TEXT_BYTES)
    choice = Choice(columns)
    if path.suffix.lower() == ".jsonl":
        layout = _json_layout(text, path)
    else:
        layout = find_layout(*split_rows(text, choice.is_header), path, choice)
    files: dict[str, list[Event]] = {}
    selections = set()
    for row in layout.body:
        values = {name: row.cell(index) for name, index in layout.columns.items()}
        if "view" in values and values.get("selection"):  # Raven repeats a selection for each view and channel
            selection = values["selection"], values.get("file"), values["onset"]
            if selection in selections:
                continue
            selections.add(selection)
        events = files.setdefault(_unescaped(values.get("file", "")), [])
        # A recording's name alone says that nothing happens in it.
        if not values.get("file") or any(values.get(name) for name in ("onset", "offset", "label")):
            events.append(_event(values, f"{path}, line {row.line}"))
    if "" in files and len(files) > 1:
        line = next(row.line for row in layout.body if not row.cell(layout.columns["file"]))
        raise UserError(f"{path}, line {line}: no file is named. Name the recording in every row.")
    if any(event.velocity > 1 for events in files.values() for event in events):  # MIDI's scale
        files = {
            name: [replace(e, velocity=min(e.velocity / 127, 1)) for e in events] for name, events in files.items()
        }
    return Table(path, {name: _in_order(events) for name, events in files.items()}, layout.holds_pitches)


def _json_layout(text: str, path: Path) -> Layout:
    names = ["onset", "offset", "label", "velocity", "emitted", "file"]
    try:
        records = [(line, json.loads(row)) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
        events = [(line, record) for line, record in records if "state" not in record]  # the daemon's log has both
        rows = [
            Row(line, ["" if record.get(name) is None else str(record[name]) for name in names])
            for line, record in events
        ]
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise UserError(
            f"{path} is not a label table ({error}). Write one event a line: onset, offset, label."
        ) from None
    return Layout({name: index for index, name in enumerate(names)}, rows)


def _unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _event(values: dict[str, str], where: str) -> Event:
    def time(name: str, default: float | None) -> float:
        value = seconds(values[name]) if values.get(name) else default
        if value is None or value < 0:
            raise UserError(
                f"{where}: the {name} '{values.get(name, '')}' is not a time. Write seconds from the start, such as "
                "1.25 or 0:01.25, and not bars or frames."
            )
        return value

    onset = time("onset", None)
    offset = time("offset", onset + time("duration", 0))
    if offset < onset:
        raise UserError(
            f"{where}: the offset {offset:g} comes before the onset {onset:g}. "
            "If that column is something else, head it so, or say so, as in --columns onset,duration,label."
        )
    if values.get("file"):  # Raven's times run on through a sequence of files
        shift = time("file_offset", onset) - onset
        if shift:
            onset = round(onset + shift, 9)
            offset = round(offset + shift, 9)
    label = re.sub(r"[\u00a0\u2007\u202f]", " ", _unescaped(values.get("label", "")))
    if not label.strip():
        raise UserError(f"{where}: there is no label. Name the sound, or remove the line.")
    velocity = seconds(values.get("velocity", ""))
    label = spell(re.sub(r"^([0-9]{2,3})[.,]0+$", r"\1", label))  # a MIDI number, written as 60.000000
    return Event(onset, offset, label, 1.0 if velocity is None else velocity, time("emitted", math.nan))
