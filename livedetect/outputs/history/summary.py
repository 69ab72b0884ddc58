"""Questions to a history. Days and hours are this computer's."""

import math
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from itertools import chain
from typing import NamedTuple

from livedetect.core.labels import BACKGROUND
from livedetect.outputs.history.events import Selection, events_in
from livedetect.outputs.history.file import QUARTER
from livedetect.outputs.history.marks import present_names

LISTENING, DEAF, ABSENT = "listening", "deaf", "not running"
NOTICED_SECONDS = 30  # after its last word, a daemon is taken to run for so long
Hour = tuple[date, int]


class Stretch(NamedTuple):
    start: float
    end: float
    state: str  # the daemon's, or ABSENT

    @property
    def seconds(self) -> float:
        return self.end - self.start


class PastAlarm(NamedTuple):
    start: float
    end: float
    kind: str
    text: str


@dataclass
class Summary:
    """A summary says what one stream heard, and when it listened."""

    stretches: list[Stretch]
    events: defaultdict[str, Counter[Hour]] = field(default_factory=lambda: defaultdict(Counter))
    seconds: defaultdict[tuple[date, str], float] = field(default_factory=lambda: defaultdict(float))
    alarms: list[PastAlarm] = field(default_factory=list)
    unknown: Counter[Hour] = field(default_factory=Counter)
    running: defaultdict[tuple[Hour, str], float] = field(default_factory=lambda: defaultdict(float))
    """Seconds of LISTENING and of DEAF."""

    @property
    def labels(self) -> list[str]:
        """The labels come with the busiest first."""
        return sorted(self.events, key=lambda label: (-self.events[label].total(), label))

    @property
    def days(self) -> list[date]:
        """The days are those that have any record."""
        hours = [*(hour for hour, _ in self.running), *(hour for counts in self.events.values() for hour in counts)]
        return sorted({day for day, _ in (*hours, *self.unknown)})


def hour_of(time: float) -> Hour:
    local = datetime.fromtimestamp(time)
    return local.date(), local.hour


def midnight(day: date) -> float:
    return datetime(day.year, day.month, day.day).timestamp()


def streams_in(database: sqlite3.Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT DISTINCT stream FROM states ORDER BY stream")]


def extent_of(database: sqlite3.Connection) -> tuple[float, float] | None:
    """Return the times of a history's first record and its last, or None if it is empty."""
    ends = ("min(time)", "events"), ("max(time)", "events"), ("min(time)", "states"), ("max(until)", "states")
    times = [database.execute("SELECT {} FROM {}".format(*end)).fetchone()[0] for end in ends]
    known = [time for time in times if time is not None]
    return (min(known), max(known)) if known else None


def life_of(database: sqlite3.Connection, stream: str) -> tuple[float, float]:
    """Return the time in which a stream should have been listening.

    One that was added later, or has been taken out, is not missed while the others ran without it.
    """
    rows = database.execute("SELECT stream, min(time), max(until) FROM states GROUP BY stream").fetchall()
    first, last = next(((first, last) for name, first, last in rows if name == stream), (math.inf, -math.inf))
    was_added = any(other < first - NOTICED_SECONDS for _, other, _ in rows)
    was_removed = any(other > last + NOTICED_SECONDS for _, _, other in rows)
    return first if was_added else -math.inf, last if was_removed else math.inf


def _stretches(spans: Iterable[tuple[float, float, str]], since: float, until: float) -> list[Stretch]:
    """Turn spans into stretches that follow each other and fill the time. Spans overlap if the clock was set back."""
    stretches: list[Stretch] = []

    def reach(end: float, state: str) -> None:
        start = stretches[-1].end if stretches else since
        if end > start:
            if stretches and stretches[-1].state == state:
                start = stretches.pop().start
            stretches.append(Stretch(start, end, state))

    for start, end, state in spans:
        reach(min(start, until), ABSENT)
        reach(min(end, until), state)
    is_fresh = stretches and 0 <= datetime.now().timestamp() - stretches[-1].end < NOTICED_SECONDS
    reach(until, stretches[-1].state if is_fresh and state != "stopping" else ABSENT)
    return stretches


def summary_of(
    database: sqlite3.Connection, stream: str, since: float, until: float, labels: Sequence[str] = ()
) -> Summary:
    spans = "SELECT time, until, state FROM states WHERE stream = ? AND time < ? AND until >= ? ORDER BY time, until"
    born, gone = life_of(database, stream)
    lived = max(since, born), min(until, gone)
    summary = Summary(_stretches(database.execute(spans, (stream, until, since)), *lived))
    alarms = "SELECT time, until, kind, text FROM alarms WHERE stream = ? AND time < ? AND until >= ? ORDER BY time"
    summary.alarms = list(map(PastAlarm._make, database.execute(alarms, (stream, until, since))))
    names = present_names(database, stream)
    hour_at = cache(hour_of)
    for start, end, state in summary.stretches:
        if state == ABSENT:
            continue
        for quarter in range(int(start // QUARTER) * QUARTER, math.ceil(end), QUARTER):
            seconds = min(end, quarter + QUARTER) - max(start, quarter)
            summary.running[hour_at(quarter), LISTENING if state == LISTENING else DEAF] += seconds
    # Whole quarters are counted already. Only the events before the first and after the last are read one by one.
    first = min(math.ceil(since / QUARTER) * QUARTER, until)
    last = max(until // QUARTER * QUARTER, first)
    whole = "SELECT time, label, events, seconds FROM counts WHERE stream = ? AND time >= ? AND time < ? AND events > 0"
    edges = [
        event for edge in ((since, first), (last, until)) for event in events_in(database, Selection(*edge, stream))
    ]
    parts = [
        (event.time, event.mark or event.label, 1, event.duration or 0) for event in edges if event.mark != BACKGROUND
    ]
    for time, name, count, seconds in chain(database.execute(whole, (stream, first, last)), parts):
        label = names.get(name, name)
        if not labels or label in labels:
            hour = hour_at(time)
            summary.events[label][hour] += count
            summary.seconds[hour[0], label] += seconds
    unknown = "SELECT min(time), sum(count) FROM unknown WHERE stream = ? AND time > ? AND time < ? GROUP BY time / ?"
    for time, count in database.execute(unknown, (stream, since - 60, until, QUARTER)):
        summary.unknown[hour_of(time)] += count
    return summary
