"""Finds single events in a history, and counts them."""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from livedetect.core.labels import BACKGROUND

BY_TIME, NEWEST, BY_DOUBT = "time", "newest", "doubt"
_DOUBT = "(mark IS NOT NULL) + coalesce(confidence, 3) / 2.0"  # those that are marked already come last
_ORDERS = {BY_TIME: "time, label", NEWEST: "time DESC, label DESC", BY_DOUBT: f"{_DOUBT}, time, label"}
_NAME = "coalesce((SELECT new FROM renamed WHERE stream = events.stream AND old = events.label), label)"


class Heard(NamedTuple):
    time: float
    stream: str
    label: str
    duration: float | None
    velocity: float | None
    confidence: float | None
    clip: str | None
    mark: str | None
    name: str  # that its label has now
    doubt: float  # its place among the least sure


class Selection(NamedTuple):
    """Which events are meant. A marked one is found by the label that the user gave it."""

    since: float
    until: float
    stream: str | None = None
    labels: Sequence[str] = ()
    most_confidence: float | None = None
    is_marked: bool | None = None


def _where(database: sqlite3.Connection, selection: Selection) -> tuple[str, list[Any]]:
    """Return SQL that follows FROM, and its values."""
    conditions = ["time >= ? AND time < ?"]
    values: list[Any] = [selection.since, selection.until]
    if selection.stream is not None:
        conditions.append("stream = ?")
        values.append(selection.stream)
    if selection.labels:
        renamed = database.execute("SELECT stream, old, new FROM renamed").fetchall()
        former = [old for stream, old, new in renamed if new in selection.labels and selection.stream in (None, stream)]
        conditions.append(f"coalesce(mark, label) IN ({', '.join('?' * len([*selection.labels, *former]))})")
        values += [*selection.labels, *former]
    if selection.most_confidence is not None:
        conditions.append("confidence <= ?")
        values.append(selection.most_confidence)
    if selection.is_marked is not None:
        conditions.append("mark IS NOT NULL" if selection.is_marked else "mark IS NULL")
    return f"events WHERE {' AND '.join(conditions)}", values


def events_in(
    database: sqlite3.Connection, selection: Selection, order: str = BY_TIME, limit: int = -1, after: Sequence[Any] = ()
) -> Iterator[Heard]:
    """Return the selected events. `after` is the doubt, time and label of the last one that was returned before."""
    where, values = _where(database, selection)
    if after and order == BY_DOUBT:
        where += f" AND ({_DOUBT}, time, label) > (?, ?, ?)"
        values += after
    elif after:
        where += f" AND (time, label) {'<' if order == NEWEST else '>'} (?, ?)"
        values += after[1:]
    chosen = f"SELECT *, {_DOUBT} AS doubt FROM {where} ORDER BY {_ORDERS[order]} LIMIT ?"
    columns = "time, stream, label, duration, velocity, confidence, clip, mark"
    query = f"SELECT {columns}, {_NAME}, doubt FROM ({chosen}) AS events"
    return map(Heard._make, database.execute(query, [*values, limit]))


def count_in(database: sqlite3.Connection, selection: Selection) -> int:
    where, values = _where(database, selection)
    return database.execute(f"SELECT count(*) FROM {where}", values).fetchone()[0]


def ignored_in(database: sqlite3.Connection, selection: Selection) -> int:
    """Count those of the selected events that the user has marked to be ignored."""
    if selection.is_marked is False or (selection.labels and BACKGROUND not in selection.labels):
        return 0
    return count_in(database, selection._replace(labels=[BACKGROUND], is_marked=True))


def labels_in(database: sqlite3.Connection, selection: Selection) -> Counter[str]:
    """Count the selected events by their labels after marks."""
    where, values = _where(database, selection)
    return Counter(label for (label,) in database.execute(f"SELECT coalesce(mark, label) FROM {where}", values))
