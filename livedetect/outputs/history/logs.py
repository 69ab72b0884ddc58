"""Reads event logs into a history."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.outputs.history.file import ADD_EVENT, ADD_STATE, stored_time

LONGEST_LINE = 4096
AT_ONCE = 2000  # lines in a transaction, so that a daemon can write between them
Line = tuple[float, str, str, tuple[Any, ...]]  # time, stream, and a state or else an event's columns


def _line(text: bytes) -> Line | None:
    with suppress(ValueError, KeyError, TypeError, OverflowError, OSError, RecursionError):
        facts = json.loads(text)
        time, stream = stored_time(datetime.fromisoformat(facts["time"]).timestamp()), facts["stream"]
        name = facts["state" if "state" in facts else "label"]
        if not (0 <= time < 1e11 and name and (stream + name).encode()):
            return None
        if "state" in facts:
            return time, stream, name, ()
        numbers = float(facts["offset"] - facts["onset"]), float(facts["velocity"])
        confidence = float(facts["confidence"]) if "confidence" in facts else None
        return (time, stream, "", (name, *numbers, confidence, None)) if 0 <= sum(numbers) < math.inf else None
    return None


def _lines(path: Path) -> Iterator[Line | None]:
    try:
        with path.open("rb") as file:
            yield from (_line(text) for text in iter(lambda: file.readline(LONGEST_LINE), b"") if text.strip())
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None


def _first_time(path: Path) -> float:
    for line in filter(None, _lines(path)):
        return line[0]
    raise UserError(
        f"{path} is no history, and has no line of an event log. Name a file of 'run --history' or '--log'."
    )


def add_logs(database: sqlite3.Connection, paths: Sequence[Path]) -> int:
    """What it holds already changes nothing. Returns how many lines could not be read.

    A log does not say when its daemon was killed, so a run that has no end is taken to end with its last line.
    """
    spans: dict[str, list[Any]] = {}
    damaged, lines = 0, (line for path in sorted(paths, key=_first_time) for line in _lines(path))
    for number, line in enumerate(lines):
        if line is None:
            damaged += 1
            continue
        time, stream, state, event = line
        span = spans.get(stream)
        if event:
            database.execute(ADD_EVENT, (time, stream, *event))
            span = spans.setdefault(stream, [time, stream, "listening", time])
            span[3] = max(span[3], time + event[1])
        else:
            if span and span[2] != "stopping":
                database.execute(ADD_STATE, span if state == "starting" else (*span[:3], max(time, span[0])))
            spans[stream] = [time, stream, state, time]
        if number % AT_ONCE == 0:
            database.commit()
    database.executemany(ADD_STATE, spans.values())
    return damaged
