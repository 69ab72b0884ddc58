"""Reads event logs into a history."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.outputs.history.file import ADD_EVENT, ADD_STATE, Span, stored_time

LONGEST_LINE = 4096
AT_ONCE = 2000  # lines in a transaction, so that a daemon can write between them
LATEST_TIME = 1e11


class LoggedState(NamedTuple):
    time: float
    stream: str
    state: str


class LoggedEvent(NamedTuple):
    """The fields are those that ADD_EVENT takes."""

    time: float
    stream: str
    label: str
    duration: float
    velocity: float
    confidence: float | None
    clip: None = None


Line = LoggedState | LoggedEvent


def _line(text: bytes) -> Line | None:
    """Read a line of a log, or return None if it is damaged."""
    with suppress(ValueError, KeyError, TypeError, OverflowError, OSError, RecursionError):
        facts = json.loads(text)
        time = stored_time(datetime.fromisoformat(facts["time"]).timestamp())
        stream = facts["stream"]
        name = facts["state" if "state" in facts else "label"]
        (stream + name).encode()  # raises unless both are text that SQLite can store
        if not name or not 0 <= time < LATEST_TIME:
            return None
        if "state" in facts:
            return LoggedState(time, stream, name)
        duration = float(facts["offset"] - facts["onset"])
        velocity = float(facts["velocity"])
        confidence = float(facts["confidence"]) if "confidence" in facts else None
        if 0 <= duration + velocity < math.inf:
            return LoggedEvent(time, stream, name, duration, velocity, confidence)
    return None


def _lines(path: Path) -> Iterator[Line | None]:
    try:
        with path.open("rb") as file:
            yield from (_line(text) for text in iter(lambda: file.readline(LONGEST_LINE), b"") if text.strip())
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None


def _first_time(path: Path) -> float:
    for line in filter(None, _lines(path)):
        return line.time
    raise UserError(
        f"{path} is no history, and has no line of an event log. Name a file of 'run --history' or '--log'."
    )


def add_logs(database: sqlite3.Connection, paths: Sequence[Path]) -> int:
    """Add event logs to a history, but for what it holds already. Return how many lines could not be read.

    A log does not say when its daemon was killed, so a run that has no end is taken to end with its last line.
    """
    spans: dict[str, Span] = {}
    damaged = 0
    lines = (line for path in sorted(paths, key=_first_time) for line in _lines(path))
    for number, line in enumerate(lines):
        if line is None:
            damaged += 1
            continue
        if isinstance(line, LoggedEvent):
            database.execute(ADD_EVENT, line)
            span = spans.get(line.stream, Span(line.time, line.stream, "listening", line.time))
            spans[line.stream] = span._replace(until=max(span.until, line.time + line.duration))
        else:
            last = spans.get(line.stream)
            if last and last.state != "stopping":
                if line.state != "starting":  # a start with no stop before it follows a kill
                    last = last._replace(until=max(line.time, last.time))
                database.execute(ADD_STATE, last)
            spans[line.stream] = Span(line.time, line.stream, line.state, line.time)
        if number % AT_ONCE == 0:
            database.commit()
    database.executemany(ADD_STATE, spans.values())
    return damaged
