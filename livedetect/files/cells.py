"""Splits a table's text into cells, whatever parts them, and reads times."""

import csv
import math
import re
from collections.abc import Callable
from typing import NamedTuple

_NUMBER = re.compile(r"[-+]?(\d+(?:[.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DECIMAL_COMMA_THEN_SPACE = re.compile(r"\s*\d+,\d+ ")
LINES_TRIED = 300  # to find the separator
MOST_LINES_A_CELL = 20


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def seconds(cell: str) -> float | None:
    """Read a time such as 1.5, 1,5, 1.5 s, 0:01.5 or 0:00:01.5. A fourth part would be frames, of unknown length."""
    total = 0.0
    parts = cell.lstrip("'").removesuffix("s").strip().split(":")
    for part in parts:
        if not _NUMBER.fullmatch(part):
            return None
        total = 60 * total + float(part.replace(",", "."))
    return total if math.isfinite(total) and len(parts) < 4 else None


def has_time(cells: list[str]) -> bool:
    return any(seconds(cell) is not None for cell in cells)


def split_rows(text: str, is_header: Callable[[list[str]], bool]) -> tuple[list[Row], str]:
    """Split a text by whichever separator makes the most rows make sense. Return the rows and that separator."""
    lines = text.split("\n")
    tried = [line for line in lines if line.strip()][:LINES_TRIED]

    def sense(separator: str) -> int:
        rows = _split(tried, separator, is_header)
        return sum(is_header(cells) or (sum(map(bool, cells)) > 1 and has_time(cells)) for _, cells in rows)

    spaced = any(map(_DECIMAL_COMMA_THEN_SPACE.match, tried)) and not any(re.search(r",\D", line) for line in tried)
    separator = max("\t;| ," if spaced else "\t;,| ", key=sense)
    return _split(lines, separator, is_header), separator


def _split(lines: list[str], separator: str, is_header: Callable[[list[str]], bool]) -> list[Row]:
    rows: list[Row] = []
    index = 0
    while index < len(lines):
        line = index + 1
        cells, used = _record(lines, index, separator)
        index += used
        cells = [cell.strip().strip("\u200b") for cell in cells]
        if cells[0].startswith("#") and not is_header(cells):
            # A header may be a comment, with a separator of its own. A spreadsheet's #VALUE! is no comment.
            names = re.split(r"\s*[,;\t]\s*|\s+", lines[line - 1].strip("# \t"))
            if is_header(names) and not rows:
                cells = names
            elif re.match(r"#(\s|$)", cells[0]) or not has_time(cells):
                continue
        elif cells[0] == "#" and separator == " ":
            del cells[0]
        # Audacity puts a label's frequency range on a line of its own, after a backslash.
        if any(cells) and cells[0] != "\\":
            rows.append(Row(line, cells))
    return rows


def _record(lines: list[str], index: int, separator: str) -> tuple[list[str], int]:
    """Return a record's cells, and how many lines they take. A quote that nothing closes is part of its label."""
    text = " ".join(lines[index].split()) if separator == " " else lines[index]
    plain = text.split(separator)
    if '"' not in text:
        return plain, 1
    for used in range(1, MOST_LINES_A_CELL):
        try:
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True)), used
        except csv.Error:
            if index + used >= len(lines):
                break
            following = lines[index + used].split(separator)
            begins_with_time = seconds(following[0]) is not None
            is_like_this_row = len(following) == len(plain) > 2 and has_time(following)
            if begins_with_time or is_like_this_row:
                break
            text += " " + lines[index + used]
    return [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", cell) for cell in plain], 1
