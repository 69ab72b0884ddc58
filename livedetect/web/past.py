"""Answers the questions of the page's History: was all well, and what happened?

A query that makes no sense is a ValueError, and one that the user can mend a `WrongDay`.
"""

import json
import sqlite3
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from itertools import dropwhile, groupby
from typing import Any

from livedetect.core.labels import BACKGROUND
from livedetect.core.times import timestamp
from livedetect.outputs.history.events import (
    BY_DOUBT,
    NEWEST,
    Heard,
    Selection,
    count_in,
    events_in,
    ignored_in,
    labels_in,
)
from livedetect.outputs.history.file import stored_time
from livedetect.outputs.history.marks import EventKey, present_names
from livedetect.outputs.history.summary import (
    ABSENT,
    DEAF,
    LISTENING,
    Hour,
    PastAlarm,
    Stretch,
    Summary,
    extent_of,
    midnight,
    streams_in,
    summary_of,
)
from livedetect.web.event_sounds import EventSounds
from livedetect.web.playback import SAME_SECONDS
from livedetect.web.records import Records, unwritten

LISTED = 20
MOST_LISTED = 1000  # at once
SPANS = {"week": 7, "month": 30}  # days
UNKNOWN = "_unknown"
STOPPED = ABSENT, "starting", "stopping"
DEAFNESS = {
    "silent": "The input was silent.",
    "waiting": "There was no input.",
    "paused": "It was paused.",
    "not written": "The history could not be written.",
}
Query = Mapping[str, str]


class WrongDay(ValueError):
    pass


def _days(query: Query) -> list[date]:
    """Return the days that end with the chosen one."""
    last = date.fromisoformat(query["day"]) if query.get("day") else date.today()
    return [last - timedelta(ago) for ago in reversed(range(SPANS.get(query.get("span", ""), 1)))]


def _span_of(day: date, hour: int) -> tuple[float, float]:
    start = datetime(day.year, day.month, day.day, hour)
    until = (start + timedelta(hours=1)).timestamp()
    return min(start.timestamp(), until), until  # the hour that summer time leaves out is empty


def _selection(query: Query) -> Selection:
    days = _days(query)
    since, until = midnight(days[0]), midnight(days[-1] + timedelta(1))
    if query.get("hour"):
        since, until = _span_of(days[0], int(query["hour"]))
    labels = [query["label"]] if query.get("label") else []
    most = float(query["confidence"]) if query.get("confidence") else None
    is_marked = {"yes": True, "no": False}.get(query.get("marked", ""))
    return Selection(since, until, query.get("stream", ""), labels, most, is_marked)


def _local(wall: float) -> str:
    return timestamp(wall, "seconds")[:19]


class Past:
    """Any thread may call it. Times that are text are those of the place where the daemon runs."""

    def __init__(self, records: Records, sounds: EventSounds) -> None:
        self._records = records
        self._sounds = sounds

    def days(self, query: Query) -> dict[str, Any]:
        """Return every label's events in each hour, and all that went wrong."""
        stream = query.get("stream", "")
        with self._records.opened(stream) as database:
            began, ended = extent_of(database) or (time.time(), 0)
            first = date.fromtimestamp(began if self._records.history else min(began, self._counted_since(stream)))
            last = date.fromtimestamp(max(ended, time.time()))
            _check_day(query.get("day", ""), first, last)
            days = [day for day in _days(query) if day >= first]
            selection = _selection({**query, "label": "", "hour": ""})
            summary = summary_of(database, stream, selection.since, selection.until)
            counts = _counts(database, summary, selection, days)
            rooms = streams_in(database)
        stretches = _watched(summary, began, max(time.time(), ended)) if self._records.history else []
        return {
            "rooms": list(dict.fromkeys([*self._records.counts, *rooms])),
            "has_history": bool(self._records.history),
            "has_clips": bool(self._records.clips),
            "first": str(first),
            "last": str(last),
            "watched": [_local(stretches[0].start), _local(stretches[-1].end)] if stretches else None,
            "days": [{"day": str(day), "hours": [counts.get((day, hour), {}) for hour in range(24)]} for day in days],
            "troubles": _troubles(stretches, summary.alarms),
        }

    def _counted_since(self, stream: str) -> float:
        counts = self._records.counts.get(stream)
        return min((60 * minute for minute, _, _ in counts.by_minute()), default=time.time()) if counts else time.time()

    def listed(self, query: Query) -> dict[str, Any]:
        """Return some of the events, their total, and `next`. As `after`, that asks for the ones that follow."""
        selection = _selection(query)
        count = min(max(int(query.get("count", LISTED)), 1), MOST_LISTED)
        after = _place(query["after"]) if query.get("after") else ()
        is_by_doubt = query.get("order") == "doubt" and selection.labels != [UNKNOWN]
        with self._records.opened(query.get("stream", "")) as database:
            events = list(events_in(database, selection, BY_DOUBT if is_by_doubt else NEWEST, count + 1, after))
            unknown = [] if is_by_doubt else self._kept_unknown(database, selection)
            # With no history, the counts are also of events that cannot be listed.
            total = count_in(database, selection) if self._records.history else len([*events_in(database, selection)])
            totals = {"total": total + len(unknown), "ignored": ignored_in(database, selection)}
        if unknown:
            events += [event for event in unknown if not after or (event.time, "") < after[1:]]
            events.sort(key=lambda event: (event.time, event.label), reverse=True)
        last = events[count - 1] if len(events) > count else None
        return totals | {
            "unknown": len(unknown),
            "events": [self._row(event) for event in events[:count]],
            "next": json.dumps([last.doubt, last.time, last.label]) if last else None,
        }

    def _kept_unknown(self, database: sqlite3.Connection, selection: Selection) -> list[Heard]:
        """Return the unknown sounds whose excerpts are kept. One that is marked is an event in the history."""
        if selection.labels not in ([], [UNKNOWN]) or selection.most_confidence is not None or selection.is_marked:
            return []
        stream = selection.stream or ""
        times = [stored_time(row["time"]) for row in self._records.playback.excerpts(stream) if not row["label"]]
        marked = events_in(database, Selection(min(times, default=1e11) - SAME_SECONDS, 1e11, stream, is_marked=True))
        unmarked = set(times) - {event.time for event in marked if not event.label}
        return [unwritten(EventKey(wall, stream, "")) for wall in unmarked if selection.since <= wall < selection.until]

    def _row(self, event: Heard) -> dict[str, Any]:
        shown = {key: getattr(event, key) for key in ("time", "label", "duration", "confidence", "mark")}
        key = str(EventKey(*event[:3]))
        return shown | {"key": key, "when": timestamp(event.time, "seconds"), "has_sound": self._sounds.has(event)}

    def events(self, query: Query) -> list[dict[str, Any]]:
        """Answer /events, which the page no longer asks."""
        if self._records.history and self._records.history.exists():
            return self.listed(query)["events"]
        return [row | {"has_sound": True} for row in self._records.playback.excerpts(query.get("stream", ""))]

    def hours(self, query: Query) -> dict[str, Any] | None:
        """Answer /hours, which the page no longer asks: events and seconds of listening, by hour or by day."""
        if not (self._records.history and self._records.history.exists()):
            return None
        since, until, stream, *_ = _selection({**query, "hour": ""})
        now = time.time()
        with self._records.opened(stream or "") as database:
            summary = summary_of(database, stream or "", since, max(min(until, now), since))
        hours = [[(day, hour) for hour in range(24)] for day in _days(query)]
        columns = hours if len(hours) > 1 else [[hour] for hour in hours[0]]
        return {
            "columns": [
                {"day": str(column[0][0]), "hour": column[0][1] if len(column) == 1 else None}
                | {state: round(sum(summary.running.get((h, state), 0) for h in column)) for state in (LISTENING, DEAF)}
                | {"seconds": sum(min(max(round(now - _span_of(*hour)[0]), 0), 3600) for hour in column)}
                for column in columns
            ],
            "rows": [
                [label, [sum(summary.events[label][hour] for hour in column) for column in columns]]
                for label in summary.labels
            ],
        }


def _place(text: str) -> tuple[float, float, str]:
    try:
        doubt, wall, label = json.loads(text)
        return float(doubt), float(wall), str(label)
    except (TypeError, RecursionError) as error:
        raise ValueError(text) from error


def _check_day(text: str, first: date, last: date) -> None:
    if text and not (len(text) == 10 and str(first) <= text <= str(last)):
        raise WrongDay(f"There is nothing of {text[:20]}. The records run from {first} to {last}.")


def _counts(
    database: sqlite3.Connection, summary: Summary, selection: Selection, days: list[date]
) -> dict[Hour, Counter[str]]:
    """Count each hour's labels. The history has done that already, unless single events must be looked at."""
    if selection.most_confidence is not None or selection.is_marked:
        counts = _counted_one_by_one(database, selection, days)
    else:
        counts = defaultdict(Counter)
        for label, hours in summary.events.items():
            for hour, count in hours.items():
                counts[hour][label] = count
        if selection.is_marked is False:
            for hour, marked in _counted_one_by_one(database, selection._replace(is_marked=True), days).items():
                counts[hour] -= marked
    if selection.most_confidence is None and not selection.is_marked:
        for hour, count in (+summary.unknown).items():
            counts[hour][UNKNOWN] = count
    if not selection.is_marked:
        for of_hour in counts.values():
            del of_hour[BACKGROUND]
    return counts


def _counted_one_by_one(
    database: sqlite3.Connection, selection: Selection, days: list[date]
) -> defaultdict[Hour, Counter[str]]:
    counts: defaultdict[Hour, Counter[str]] = defaultdict(Counter)
    names = present_names(database, selection.stream or "")
    for hour in ((day, hour) for day in days for hour in range(24)):
        since, until = _span_of(*hour)
        for label, count in labels_in(database, selection._replace(since=since, until=until)).items():
            counts[hour][names.get(label, label)] += count
    return counts


def _watched(summary: Summary, began: float, now: float) -> list[Stretch]:
    """Return the stretches between the history's beginning and now. The very first start is no stop."""
    cut = [Stretch(max(start, began), min(end, now), state) for start, end, state in summary.stretches]
    stretches = [stretch for stretch in cut if stretch.seconds > 0]
    if stretches and stretches[0].start > summary.stretches[0].start:
        return list(dropwhile(lambda stretch: stretch.state in STOPPED, stretches))
    return stretches


def _troubles(stretches: list[Stretch], alarms: list[PastAlarm]) -> list[dict[str, Any]]:
    """Return every stop, deaf time and alarm, the latest first. A restart is one stop."""
    troubles = [(alarm.start, alarm.end, "alarm", alarm.text) for alarm in alarms]
    for state, group in groupby(stretches, lambda stretch: ABSENT if stretch.state in STOPPED else stretch.state):
        parts = list(group)
        if state == ABSENT:
            troubles.append((parts[0].start, parts[-1].end, "stopped", "It was not running."))
        elif state != LISTENING:
            troubles.append((parts[0].start, parts[-1].end, "deaf", DEAFNESS.get(state, f"It was {state}.")))
    return [
        {"kind": kind, "text": text, "start": _local(start), "end": _local(end), "seconds": round(end - start, 1)}
        for start, end, kind, text in sorted(troubles, reverse=True)
    ]
