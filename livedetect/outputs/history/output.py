"""Writes the history. What the disk does not take at once is kept, and tried again."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import option
from livedetect.files.atomic import check_writable
from livedetect.ipc.messages import Offset, Onset, Status, Unknown
from livedetect.outputs.history.file import ADD_EVENT, ADD_STATE, ADD_UNKNOWN, Span, open_to_write, prune, stored_time
from livedetect.outputs.process import Elsewhere
from livedetect.outputs.protocol import Output

MOST_WAITING = 100_000  # rows
ALIVE_SECONDS, PRUNE_SECONDS = 10, 600
LEAP_SECONDS = 15  # between two statuses: the clock was set, or the computer slept
log = logging.getLogger("livedetect")


class HistoryOutput(Output):
    """The history is written with each status, which comes once a second."""

    accepts = (Onset, Offset, Unknown, Status)

    def __init__(self, path: Path, days: int, megabytes: float) -> None:
        self.name = f"The history {path}"
        self._path = path
        self._limits = (days, megabytes)
        self._waiting: deque[tuple[str, tuple[Any, ...]]] = deque()
        self._spans: dict[str, Span] = {}
        self._database: sqlite3.Connection | None = None
        self._alive_due = self._prune_due = 0.0

    def send(self, message: Onset | Offset | Unknown | Status) -> None:
        if isinstance(message, Status):
            self._follow(message.stream, "paused" if message.paused and message.state == "listening" else message.state)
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

    def _write(self) -> None:
        now = time.monotonic()
        if not self._waiting and now < self._alive_due:
            return
        try:
            if self._database is None:
                self._database = open_to_write(self._path, 0.1)
            database = self._database
            with database:
                for statement, values in self._waiting:
                    database.execute(statement, values)
                database.executemany(ADD_STATE, self._spans.values())
            self._waiting.clear()
            self._alive_due = now + ALIVE_SECONDS
            if now >= self._prune_due and not prune(database, *self._limits):
                self._prune_due = now + PRUNE_SECONDS
        except (sqlite3.Error, UserError) as error:
            if not self.failing:
                log.warning("%s failed: %s. Detection goes on, and its events wait.", self.name, str(error).rstrip("."))
            self.failing = True
            self._disconnect()
        else:
            if self.failing:
                log.info("%s works again.", self.name)
            self.failing = False

    def _disconnect(self) -> None:
        if self._database:
            with suppress(sqlite3.Error):
                self._database.close()
        self._database = None

    def close(self) -> None:
        self._alive_due = 0
        self._write()
        self._disconnect()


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
