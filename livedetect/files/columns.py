"""Which column of a label table is which: by its header, by the program that wrote it, or as the user says."""

import re
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from livedetect.core.errors import UserError, suggestion
from livedetect.files.audio import AUDIO_SUFFIXES
from livedetect.files.cells import Row, has_time, seconds

_PITCH_NAMES = ("midipitch", "pitchmidi", "midinote", "notenumber", "midi", "note", "pitch")
_NAMES = {
    "onset": (
        *("onset", "start", "begin", "onsettime", "starttime", "begintime", "eventonset", "time", "tmin"),
        *("onsets", "position"),
    ),
    "offset": ("offset", "end", "stop", "offsettime", "endtime", "stoptime", "eventoffset", "tmax"),
    "duration": ("duration", "length", "deltatime"),
    "label": (
        *("label", "eventlabel", "soundeventrecording", "name", "class", "note", "pitch", *_PITCH_NAMES, "sound"),
        *("event", "annotation", "commonname", "species", "classname", "category"),
    ),
    "velocity": ("velocity",),
    "emitted": ("emitted",),
    "file": ("file", "filename", "audiofilename", "beginfile", "beginpath", "filepath", "path", "segmentid"),
}
_RAVEN_NAMES = {"selection": ("selection",), "view": ("view",), "file_offset": ("fileoffset",)}
_NEVER_LABELS = ("", "#", "channel", "endfile", "endpath", "begindate", "beginclocktime", "color", "scenelabel")
_NINE_DECIMALS = re.compile(r"\d+[.,]\d{9}")  # Sonic Visualiser writes times so, and nothing else
_OTHER_UNITS = re.compile(r"(\b|_)(ms|milliseconds|samples|frames?)\b", re.IGNORECASE)


class Layout(NamedTuple):
    columns: dict[str, int]
    body: list[Row]
    holds_pitches: bool = False
    """Its numbers are known to be MIDI notes."""


def _plain(name: str) -> str:
    return re.sub(r"[(\[](s|sec|secs|seconds)[)\]]|_(s|sec|seconds)$|[\s_-]|^#(?=.)", "", name.lower())


class Choice:
    """This is what `--columns` says: `onset,-,duration,label` where there is no header, or else `label=Species`."""

    def __init__(self, text: str = "") -> None:
        self.positions: dict[str, int] = {}
        self.names: dict[str, str] = {}
        for index, item in enumerate(text.split(",") if text else ()):
            role, named, name = (part.strip() for part in item.partition("="))
            if role not in _NAMES and (named or role != "-"):
                raise UserError(
                    f"--columns has no '{role}': write {', '.join(_NAMES)} or -. {suggestion(role, _NAMES)}"
                )
            if named:
                self.names[role] = name
            elif role != "-":
                self.positions[role] = index
        if self.positions and not {"onset", "label"} <= self.positions.keys():
            raise UserError("--columns must place the onset and the label, as in onset,-,duration,label.")

    def header(self, cells: list[str]) -> dict[str, int]:
        """Return the column of each role if these cells are a header, and otherwise nothing."""
        if has_time(cells):
            return {}
        names = [_plain(cell) for cell in cells]
        columns = {}
        for role, usual in (_NAMES | _RAVEN_NAMES).items():
            wanted = (_plain(self.names[role]), *usual) if role in self.names else usual
            if found := [names.index(name) for name in wanted if name in names]:
                columns[role] = found[0]
        return columns if "onset" in columns and columns.keys() & {"label", "offset", "duration"} else {}

    def is_header(self, cells: list[str]) -> bool:
        return bool(self.header(cells))


def find_layout(rows: list[Row], separator: str, path: Path, choice: Choice) -> Layout:
    """Find a table's columns and rows. Titles above it are passed over, and so is a header that comes again."""
    for position, row in enumerate(rows):
        if columns := choice.header(row.cells):
            body = [row for row in rows[position:] if not choice.header(row.cells)]
            for name in choice.names.values():
                if _plain(name) not in map(_plain, row.cells):
                    raise UserError(f"{path} has no column '{name}'. Its columns are {', '.join(row.cells)}.")
            if "label" not in columns:
                columns["label"] = _label_column(row, columns, body, path)
            if separator == " ":
                body = [_joined(entry, columns["label"], len(entry.cells) - len(row.cells) + 1) for entry in body]
            return Layout(columns, body, _plain(row.cells[columns["label"]]) in _PITCH_NAMES)
    starts = [at for at, (_, cells) in enumerate(rows) if _is_audio(cells[0]) or has_time(cells)]
    timed = [at for at in starts if sum(map(bool, rows[at].cells)) > 1 or _is_audio(rows[at].cells[0])]
    if not timed:
        if starts:
            raise _no_labels(path)
        if rows:
            raise UserError(f"{path} holds no events. Write one a line: onset and offset in seconds, then the label.")
        return Layout({}, [])
    body = rows[timed[0] :]
    if timed[0] and _OTHER_UNITS.search(" ".join(rows[timed[0] - 1].cells)):
        raise UserError(f"{path}: times must be in seconds. Convert them, under the header: onset offset label.")
    if choice.positions:
        label_column = choice.positions["label"]
        if separator == " " and label_column == max(choice.positions.values()):
            body = [_joined(row, label_column, len(row.cells)) for row in body]
        return Layout(choice.positions, body)
    return _guessed(_with_whole_labels(body) if separator == " " else body, path)


def _no_labels(path: Path) -> UserError:
    return UserError(f"{path} has no labels, only times: the labels are missing. Add a column that names each sound.")


def _is_audio(cell: str) -> bool:
    return PureWindowsPath(cell).suffix.lower() in AUDIO_SUFFIXES


def _label_column(header: Row, columns: dict[str, int], body: list[Row], path: Path) -> int:
    """Find the label among columns with unknown names, as Raven's users make them. It is the one that holds text."""
    left = [
        at for at, name in enumerate(header.cells) if at not in columns.values() and _plain(name) not in _NEVER_LABELS
    ]
    texts = [at for at in left if any(row.cell(at) and seconds(row.cell(at)) is None for row in body)]
    if not texts and len(left) == 1 and all(row.cell(left[0]).isdecimal() for row in body):
        return left[0]
    if len(texts) > 1:
        names = [header.cells[at] for at in texts]
        raise UserError(f'{path}: the label could be {" or ".join(names)}. Choose one: --columns "label={names[0]}"')
    if body and not texts:
        raise _no_labels(path)
    return texts[0] if texts else 0


def _joined(row: Row, start: int, count: int) -> Row:
    """Join `count` cells from `start` into one, with spaces between them."""
    if count <= 1:
        return row
    end = start + count
    return Row(row.line, [*row.cells[:start], " ".join(row.cells[start:end]), *row.cells[end:]])


def _with_whole_labels(body: list[Row]) -> list[Row]:
    """Where spaces part the columns, all that follows the times is the label."""

    def past_times(cells: list[str]) -> int:
        first = next((at for at, cell in enumerate(cells) if seconds(cell) is not None), len(cells))
        return next((at for at in range(first, len(cells)) if seconds(cells[at]) is None), len(cells))

    body = [Row(line, [cell for cell in cells if cell not in ("-", "\u2013")] or cells) for line, cells in body]
    ends = [past_times(cells) for _, cells in body if past_times(cells) < len(cells)]
    if ends:  # the earliest, because a label may start with a number; but a row may only lack its offset
        return [_joined(row, min(ends) if min(ends) > 1 else past_times(row.cells), len(row.cells)) for row in body]
    return [_joined(row, 0, next((at for at, c in enumerate(row.cells) if has_time([c])), 0)) for row in body]


def _guessed(body: list[Row], path: Path) -> Layout:
    """Guess the columns of a table with no header, from the habits of the programs that write such tables."""
    used = sorted({index for _, cells in body for index, cell in enumerate(cells) if cell})
    full = [row for row in body if sum(map(bool, row.cells)) > 1]

    def numeric(at: int) -> bool:
        return all(seconds(row.cell(at)) is not None for row in full)

    def whole(at: int) -> bool:
        return all(value.is_integer() for value in values(at))

    def values(at: int) -> list[float]:
        numbers = [seconds(row.cell(at)) for row in full]
        return [number for number in numbers if number is not None]

    def written(at: int, pattern: re.Pattern[str] | str) -> bool:
        return all(re.fullmatch(pattern, row.cell(at)) for row in full)

    def layout(*roles: str, rows: list[Row] = body, pitches: bool = False) -> Layout:
        return Layout({role: at for role, at in zip(roles, used, strict=False) if role != "-"}, rows, pitches)

    if all(_is_audio(row.cell(used[0])) for row in body):  # DCASE; TUT puts the scene before the times
        has_scene = len(used) > 1 and not values(used[1])
        scene = ["-"] if has_scene else []
        times = ["onset", "offset"] if len(used) - len(scene) > 3 else ["onset"]
        if len(used) - len(scene) == 3 and not whole(used[-1]):
            raise _no_labels(path)
        return layout("file", *scene, *times, "label")
    if not values(used[0]) and len(used) <= 3 and all(map(numeric, used[1:])):
        return layout("label", "onset", "offset")
    if written(used[0], _NINE_DECIMALS) and len(used) > 2 and numeric(used[1]) and not written(used[1], _NINE_DECIMALS):
        if not written(used[2], _NINE_DECIMALS):
            return layout("onset", "-", "label")
        if all(row.cell(used[-1]) for row in full) and not numeric(used[-1]):
            return layout("onset", "-", "duration", *["-"] * (len(used) - 4), "label")
        if whole(used[1]) and len(used) > 3 and numeric(used[3]):  # notes: the value is the pitch, then a level
            return layout("onset", "label", "duration", "velocity", pitches=True)
    if len(used) == 2:
        lengths = [end - start for start, end in zip(*map(values, used), strict=False)]
        if (
            numeric(used[1])
            and not written(used[1], r"\d+")
            and (not whole(used[1]) or all(0 <= n < 10 for n in lengths))
        ):
            raise _no_labels(path)
        return layout("onset", "label")
    decimals = len(used) == 3 and all(written(at, r"\d+[.,]\d{6}") for at in used)
    if decimals and whole(used[0]) and (not whole(used[2]) or values(used[0])[0] > values(used[1])[0]):
        return layout("label", "onset", "offset", rows=full, pitches=True)  # aubionotes, which ends on a lone time
    if (len(used) > 3 and numeric(used[2])) or not whole(used[2]):
        raise UserError(
            f"{path}, line {body[0].line}: the columns are unclear, or the labels are missing. Add a header, "
            "or say which is which, as in --columns onset,offset,label,velocity (- passes over one)."
        )
    return layout("onset", "offset", "label")
