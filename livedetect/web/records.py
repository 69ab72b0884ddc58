"""Where the page finds its events: in the history, or with none, in the counts and the sounds that are kept."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.files.names import label_in
from livedetect.ipc.messages import Marks
from livedetect.outputs.clips import CLIP_NAME, clips_in
from livedetect.outputs.history.events import Heard, Selection, events_in
from livedetect.outputs.history.file import DAY, QUARTER, empty_history, opened, stored_time
from livedetect.outputs.history.marks import EventKey, marks_by_event, set_mark
from livedetect.web.counts import Counts
from livedetect.web.playback import SAME_SECONDS, Playback

_ADD = """INSERT INTO events (time, stream, label, clip) SELECT ?1, ?2, ?3, ?4 WHERE NOT EXISTS
(SELECT 1 FROM events WHERE time BETWEEN ?1 - ?5 AND ?1 + ?5 AND label = ?3)"""
_COUNT = """INSERT INTO counts VALUES (?, ?, ?, ?, 0)
ON CONFLICT (time, stream, label) DO UPDATE SET events = events + excluded.events"""


class Records:
    """Any thread may call it."""

    def __init__(self, history: str, clips: str, playback: Playback, counts: Mapping[str, Counts]) -> None:
        self.history = Path(history) if history else None
        self.clips = clips
        self.playback = playback
        self.counts = counts
        self.marks: dict[str, Marks] = {}  # each stream's latest

    @contextmanager
    def opened(self, stream: str) -> Iterator[sqlite3.Connection]:
        """Open the history, or make one in memory of all that is known of this stream."""
        if not self.history:
            with closing(empty_history()) as database:
                self._fill(database, stream)
                yield database
        elif not self.history.exists():
            raise UserError(f"The history {self.history} is not there. livedetect makes it as soon as it can.")
        else:
            with opened(self.history) as database:
                yield database

    def event(self, text: str) -> Heard | None:
        """Return the event that a key names. That is `TIME+STREAM+LABEL`, or the key of an excerpt."""
        excerpt = self.playback.excerpt(text)
        key = EventKey(stored_time(excerpt.wall), excerpt.stream, excerpt.label) if excerpt else EventKey.parse(text)
        if not key:
            return None
        with self.opened(key.stream) as database:
            near = events_in(database, Selection(key.time - SAME_SECONDS, key.time + SAME_SECONDS, key.stream))
            alike = [event for event in near if event.label == key.label]
        if alike:
            return min(alike, key=lambda event: abs(event.time - key.time))
        return unwritten(key) if self.playback.excerpt_near(key.stream, key.label, key.time) else None

    def clip_files(self) -> list[Path]:
        with suppress(OSError):
            return clips_in(Path(self.clips)) if self.clips else []
        return []

    def clips_of(self, stream: str) -> list[tuple[EventKey, str]]:
        """Return a stream's clips by name, the oldest first, each with the event that began it."""
        names = [match for path in self.clip_files() if (match := CLIP_NAME.fullmatch(path.name))]
        times = (datetime.fromisoformat(name[1]).timestamp() for name in names)
        keys = (EventKey(wall, name[2], label_in(name[3])) for wall, name in zip(times, names, strict=True))
        return [(key, name[0]) for key, name in zip(keys, names, strict=True) if key.stream == stream]

    def _fill(self, database: sqlite3.Connection, stream: str) -> None:
        marks = marks_by_event(self.marks[stream]) if stream in self.marks else {}
        clips = self.clips_of(stream)
        kept = [EventKey(stored_time(row["time"]), stream, row["label"]) for row in self.playback.excerpts(stream)]
        database.executemany(_ADD, [(*key, None, 0) for key in marks])
        database.executemany(_ADD, [(*key, None, SAME_SECONDS) for key, _ in clips])
        database.executemany(_ADD, [(*key, None, SAME_SECONDS) for key in kept if key.label])
        clip_for = "UPDATE events SET clip = ?4 WHERE time BETWEEN ?1 - ?5 AND ?1 + ?5 AND stream = ?2 AND label = ?3"
        database.executemany(clip_for, [(*key, name, SAME_SECONDS) for key, name in clips])
        database.execute("DELETE FROM counts WHERE time > ? OR label = ''", [time.time() - DAY])
        counted = self.counts[stream].by_minute() if stream in self.counts else []
        quarters = [(stream, 60 * minute // QUARTER * QUARTER, label, count) for minute, label, count in counted]
        database.executemany(_COUNT, quarters)
        for key, mark in marks.items():
            set_mark(database, key, mark, "")


def unwritten(key: EventKey) -> Heard:
    """Return an event that is known only from its excerpt."""
    return Heard(*key, None, None, None, None, None, key.label, 0.0)
