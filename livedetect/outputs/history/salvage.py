"""Reads what is left of a damaged history, page by page, since SQLite gives up at the first fault that it meets.

All our tables are WITHOUT ROWID, so their rows lie in index pages. The types of a row's values tell its table.
The layout is that of SQLite's "Database File Format".
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

PAGE_BYTES = 4096  # SQLite's default, with which every history is made
LOG_HEADER, FRAME_HEADER = 32, 24  # bytes, in the write-ahead log
FIRST_POINTER = {0x0A: 8, 0x02: 12}  # by the type of page: a leaf, or an inner one
INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
LATEST_TIME = 1e10
SHAPES = {"events": "ntt[n-]{3}[t-]{2}", "states": "nttn", "unknown": "ntn", "alarms": "ntttn", "kit_marks": "nttt"}
"""A row's values are numbers (n), texts (t) or NULL (-). `counts` is left out, since triggers make it anew."""
_SHAPE = re.compile("|".join(f"(?P<{table}>{shape})" for table, shape in SHAPES.items()))
_LETTERS = {int: "n", float: "n", str: "t", type(None): "-"}
Row = tuple[Any, ...]


def rows_in(path: Path) -> Iterator[tuple[str, Row]]:
    """Yield each row that can be read, with its table. Of two versions of a row, the later comes first."""
    for page in _pages(path):
        for row in _records(page):
            shape = _SHAPE.fullmatch("".join(_LETTERS[type(value)] for value in row))
            numbers = (value for value in row if isinstance(value, int | float))
            if shape and shape.lastgroup and all(0 <= number < LATEST_TIME for number in numbers):
                yield shape.lastgroup, row


def _pages(path: Path) -> Iterator[bytes]:
    log = Path(f"{path}-wal")
    with suppress(OSError):
        frames = range(LOG_HEADER + FRAME_HEADER, log.stat().st_size, FRAME_HEADER + PAGE_BYTES)
        yield from _pages_at(log, frames[::-1])
    with suppress(OSError):
        yield from _pages_at(path, range(PAGE_BYTES, path.stat().st_size, PAGE_BYTES))


def _pages_at(path: Path, places: range) -> Iterator[bytes]:
    with path.open("rb", buffering=0) as file:
        for place in places:
            with suppress(OSError):  # a bad sector
                file.seek(place)
                yield file.read(PAGE_BYTES)


def _records(page: bytes) -> Iterator[Row]:
    if not page or page[0] not in FIRST_POINTER:
        return
    first = FIRST_POINTER[page[0]]
    child_bytes = first - 8
    count = int.from_bytes(page[3:5])
    for place in range(first, min(first + 2 * count, len(page)), 2):
        with suppress(IndexError, ValueError, struct.error):
            yield _record(page, int.from_bytes(page[place : place + 2]) + child_bytes)


def _varint(page: bytes, place: int) -> tuple[int, int]:
    """Return a number of variable length, and the place after it."""
    value = 0
    while page[place] & 0x80:
        value = (value | page[place] & 0x7F) << 7
        place += 1
    return value | page[place], place + 1


def _record(page: bytes, place: int) -> Row:
    length, start = _varint(page, place)
    header_length, place = _varint(page, start)
    data = start + header_length
    values = []
    while place < start + header_length:
        kind, place = _varint(page, place)
        value, size = _value(page, data, kind)
        values.append(value)
        data += size
    if data != start + length or data > len(page):
        raise ValueError("the record does not fit its length")
    return tuple(values)


def _value(page: bytes, place: int, kind: int) -> tuple[Any, int]:
    """Return a value of one of SQLite's serial types, and its size."""
    if kind in INTEGER_BYTES:
        size = INTEGER_BYTES[kind]
        return int.from_bytes(page[place : place + size], signed=True), size
    if kind == 7:
        return struct.unpack_from(">d", page, place)[0], 8
    if kind in (0, 8, 9):
        return None if kind == 0 else kind - 8, 0
    if kind < 13 or kind % 2 == 0:
        raise ValueError("a history holds no such value")
    size = (kind - 13) // 2
    text = page[place : place + size].decode()
    if "\0" in text:
        raise ValueError("the text has been wiped")
    return text, size
