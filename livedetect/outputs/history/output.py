"""Writes the history. What the disk does not take at once is kept, and tried again."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import option
from livedetect.files.atomic import check_writable
from livedetect.ipc.messages import Alarm, Marks, Offset, Onset, Status, Unknown
from livedetect.outputs.history.file import ADD_ALARM, ADD_EVENT, ADD_STATE, ADD_UNKNOWN, Span, prune, stored_time
from livedetect.outputs.history.marks import follow_kit
from livedetect.outputs.history.upkeep import Upkeep
from livedetect.outputs.process import Elsewhere
from livedetect.outputs.protocol import Output

MOST_WAITING = 100_000  # rows
ALIVE_SECONDS, PRUNE_SECONDS = 10, 600
LEAP_SECONDS = 15  # between two statuses: the clock was set, or the computer slept
MISHAP_SECONDS = 60  # for which the loss of a file is an alarm
SALVAGE_SECONDS = 0.3  # of each second
log = logging.getLogger("livedetect")


class HistoryOutput(Output):
    """The history is written with each status, which comes once a second."""

    accepts = (Onset, Offset, Unknown, Status, Marks)

    def __init__(self, path: Path, days: int, megabytes: float) -> None:
        self.name = f"The history {path}"
        self._path = path
        self._upkeep: Upkeep | None = None  # made in the process that writes
        self._limits = (days, megabytes)
        self._waiting: deque[tuple[str, tuple[Any, ...]]] = deque()
        self._spans: dict[str, Span] = {}
        self._alarms: dict[str, list[tuple[Any, ...]]] = {}  # each stream's that are on, as rows
        self._marks: dict[str, Marks] = {}
        self._unfollowed: set[str] = set()  # the streams whose latest marks are not in the file
        self._followed_in: sqlite3.Connection | None = None
        self._alive_due = self._prune_due = self._mishap_ends = 0.0

    def send(self, message: Onset | Offset | Unknown | Status | Marks) -> None:
        if isinstance(message, Status):
            self._follow(message.stream, "paused" if message.paused and message.state == "listening" else message.state)
            self._follow_alarms(message.stream, message.alarms)
            self._write()
        elif isinstance(message, Marks):
            if message != self._marks.get(message.stream):
                self._marks[message.stream] = message
                self._unfollowed.add(message.stream)
                self._write()
        elif len(self._waiting) >= MOST_WAITING:
            self._follow(message.stream, "not written")
        elif isinstance(message, Unknown):
            self._waiting.append((ADD_UNKNOWN, (int(time.time() // 60) * 60, message.stream)))
        else:
            event = message.event
            clip = message.clip if isinstance(message, Onset) else ""
            duration = None if event.offset is None else round(event.end - event.onset, 4)
            facts = event.label, duration, round(event.velocity, 3), round(event.confidence, 3), clip or None
            self._waiting.append((ADD_EVENT, (stored_time(message.wall), message.stream, *facts)))

    def _follow(self, stream: str, state: str) -> None:
        """Extend the stream's span to now, and begin a new one if its state has changed or the clock has leapt."""
        now = stored_time(time.time())
        if len(self._waiting) >= MOST_WAITING:
            state = "not written"
        span = self._spans.get(stream)
        if span and 0 <= now - span.until < LEAP_SECONDS:
            span = span._replace(until=now)
            self._spans[stream] = span
            if span.state == state:
                return
        if span:
            self._waiting.append((ADD_STATE, span))
        self._spans[stream] = Span(now, stream, state, now)
        self._waiting.append((ADD_STATE, self._spans[stream]))

    def _follow_alarms(self, stream: str, alarms: tuple[Alarm, ...]) -> None:
        now = stored_time(time.time())
        rows = [(stored_time(alarm.since), stream, alarm.kind, alarm.text, now) for alarm in alarms]
        before = {row[:-1] for row in self._alarms.get(stream, ())}
        for begun_or_ended in before ^ {row[:-1] for row in rows}:
            if len(self._waiting) < MOST_WAITING:
                self._waiting.append((ADD_ALARM, (*begun_or_ended, now)))
        self._alarms[stream] = rows

    @property
    def upkeep(self) -> Upkeep:
        self._upkeep = self._upkeep or Upkeep(self._path)
        return self._upkeep

    def _write(self) -> None:
        now = time.monotonic()
        upkeep = self.upkeep
        if now >= self._mishap_ends:
            self.mishap = ""
        try:
            if not (self._waiting or self._unfollowed or now >= self._alive_due or upkeep.has_work):
                return
            database = upkeep.connect()
            upkeep.salvage(SALVAGE_SECONDS)
            self._commit(database)
            self._alive_due = now + ALIVE_SECONDS
            if now >= self._prune_due and not prune(database, *self._limits):
                self._prune_due = now + PRUNE_SECONDS
            upkeep.after_writing()
        except (sqlite3.Error, UserError, OSError) as error:
            if not self.failing:
                log.warning("%s failed: %s. Detection goes on, and its events wait.", self.name, str(error).rstrip("."))
            self.failing = True
            upkeep.after_failing(error)
        else:
            if self.failing:
                log.info("%s works again.", self.name)
            self.failing = False
            self._tell_news(now)

    def _commit(self, database: sqlite3.Connection) -> None:
        if database is not self._followed_in:
            self._unfollowed = set(self._marks)
        with database:
            for statement, values in self._waiting:
                database.execute(statement, values)
            database.executemany(ADD_STATE, self._spans.values())
            database.executemany(ADD_ALARM, (row for rows in self._alarms.values() for row in rows))
            for stream in self._unfollowed:
                follow_kit(database, self._marks[stream])
        self._waiting.clear()
        self._unfollowed = set()
        self._followed_in = None if self.upkeep.is_salvaging else database

    def _tell_news(self, now: float) -> None:
        if self.upkeep.news:
            log.warning("%s", self.upkeep.news)
            self.mishap, self.upkeep.news = self.upkeep.news, ""
            self._mishap_ends = now + MISHAP_SECONDS

    def close(self) -> None:
        self._alive_due = 0
        self._write()
        self.upkeep.disconnect()


@dataclass(frozen=True)
class HistoryKeys:
    history: str = option("", path=True)
    history_days: int = option(400, 1, 100_000)
    history_megabytes: float = option(1000.0, 0.1, 1e6)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        if not self.history:
            return {}
        check_writable(Path(self.history))
        limits = self.history_days, self.history_megabytes
        return {("history", self.history, *limits): Elsewhere(HistoryOutput(Path(self.history), *limits))}
