"""Finds single events in a history, and counts them."""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from livedetect.core.labels import BACKGROUND
from livedetect.outputs.history.file import DAY, QUARTER

BY_TIME, NEWEST, BY_DOUBT = "time", "newest", "doubt"
SAMPLED_SECONDS = 2 * DAY
_LABEL = "coalesce(mark, label)"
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


def _where(database: sqlite3.Connection, selection: Selection, label: str = _LABEL) -> tuple[str, list[Any]]:
    """Return SQL that follows WHERE, and its values."""
    conditions = ["time >= ? AND time < ?"]
    values: list[Any] = [selection.since, selection.until]
    if selection.stream is not None:
        conditions.append("stream = ?")
        values.append(selection.stream)
    if selection.labels:
        renamed = database.execute("SELECT stream, old, new FROM renamed").fetchall()
        former = [old for stream, old, new in renamed if new in selection.labels and selection.stream in (None, stream)]
        conditions.append(f"{label} IN ({', '.join('?' * len([*selection.labels, *former]))})")
        values += [*selection.labels, *former]
    if selection.most_confidence is not None:
        conditions.append("confidence <= ?")
        values.append(selection.most_confidence)
    if selection.is_marked is not None:
        conditions.append("mark IS NOT NULL" if selection.is_marked else "mark IS NULL")
    return " AND ".join(conditions), values


def events_in(
    database: sqlite3.Connection, selection: Selection, order: str = BY_TIME, limit: int = -1, after: Sequence[Any] = ()
) -> Iterator[Heard]:
    """Return the selected events. `after` is the doubt, time and label of the last one that was returned before."""
    if order == BY_DOUBT and limit > 0:
        selection = _narrowed(database, selection, limit, after)
    where, values = _where(database, selection)
    if after and order == BY_DOUBT:
        where += f" AND ({_DOUBT}, time, label) > (?, ?, ?)"
        values += after
    elif after:
        where += f" AND (time, label) {'<' if order == NEWEST else '>'} (?, ?)"
        values += after[1:]
    chosen = f"SELECT *, {_DOUBT} AS doubt FROM events WHERE {where} ORDER BY {_ORDERS[order]} LIMIT ?"
    columns = "time, stream, label, duration, velocity, confidence, clip, mark"
    query = f"SELECT {columns}, {_NAME}, doubt FROM ({chosen}) AS events"
    return map(Heard._make, database.execute(query, [*values, limit]))


def _narrowed(database: sqlite3.Connection, selection: Selection, limit: int, after: Sequence[Any]) -> Selection:
    """Leave out the events that are surer than the least sure few of two days. Sorting them all would be slow."""
    if selection.until - selection.since <= 2 * SAMPLED_SECONDS:
        return selection
    sample = list(
        events_in(database, selection._replace(since=selection.until - SAMPLED_SECONDS), BY_DOUBT, limit, after)
    )
    is_bound = len(sample) == limit and sample[-1].mark is None and sample[-1].confidence is not None
    return selection._replace(most_confidence=sample[-1].confidence) if is_bound else selection


def count_in(database: sqlite3.Connection, selection: Selection) -> int:
    """Count the selected events. Those of whole quarters of an hour are counted already."""
    is_whole = selection.since % QUARTER == selection.until % QUARTER == 0
    if selection.most_confidence is not None or selection.is_marked or not is_whole:
        where, values = _where(database, selection)
        return database.execute(f"SELECT count(*) FROM events WHERE {where}", values).fetchone()[0]
    where, values = _where(database, selection._replace(is_marked=None), label="label")
    counted = database.execute(f"SELECT coalesce(sum(events), 0) FROM counts WHERE {where}", values).fetchone()[0]
    total = counted + ignored_in(database, selection._replace(is_marked=None))
    return total if selection.is_marked is None else total - count_in(database, selection._replace(is_marked=True))


def ignored_in(database: sqlite3.Connection, selection: Selection) -> int:
    """Count those of the selected events that the user has marked to be ignored."""
    if selection.is_marked is False or (selection.labels and BACKGROUND not in selection.labels):
        return 0
    return count_in(database, selection._replace(labels=[BACKGROUND], is_marked=True))


def labels_in(database: sqlite3.Connection, selection: Selection) -> Counter[str]:
    """Count the selected events by their labels after marks."""
    where, values = _where(database, selection)
    # One text is several times quicker than a row for each event, or than GROUP BY.
    (text,) = database.execute(f"SELECT group_concat({_LABEL}, char(31)) FROM events WHERE {where}", values).fetchone()
    return Counter(text.split("\x1f") if text else ())
