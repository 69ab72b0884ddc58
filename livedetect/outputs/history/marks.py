"""Keeps the history in step with a kit. The kit holds the marks and the sounds' names, and the history follows."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from livedetect.ipc.messages import Marks

_IS_EVENT = "time = ? AND stream = ? AND label = ?"


class EventKey(NamedTuple):
    """Names an event. `label` is what it was heard as, and is empty for an unknown sound."""

    time: float
    stream: str
    label: str

    def __str__(self) -> str:
        return f"{self.time}+{self.stream}+{self.label}"

    @classmethod
    def parse(cls, text: str) -> "EventKey | None":
        with suppress(ValueError):
            time, stream, label = text.split("+", 2)
            return cls(float(time), stream, label)
        return None


def marks_by_event(marks: Marks) -> dict[EventKey, str]:
    """Return the marks of a stream's own events. A kit that has moved may hold another stream's too."""
    keys = {EventKey.parse(text): mark for text, mark in marks.marks.items()}
    return {key: mark for key, mark in keys.items() if key and key.stream == marks.stream}


def follow_kit(database: sqlite3.Connection, marks: Marks) -> None:
    """Set the marks that a kit has, and clear those that it had and has no longer."""
    present = marks_by_event(marks)
    owned = "SELECT time, stream, label FROM kit_marks WHERE stream = ? AND kit = ?"
    for key in map(EventKey._make, database.execute(owned, (marks.stream, marks.kit)).fetchall()):
        if key not in present:
            set_mark(database, key, None, marks.kit)
    for key, mark in present.items():
        set_mark(database, key, mark, marks.kit)
    _follow_names(database, marks)


def set_mark(database: sqlite3.Connection, key: EventKey, mark: str | None, kit: str) -> None:
    if not key.label:
        _move_unknown(database, key, is_marked=mark is not None)
    database.execute(f"UPDATE events SET mark = ? WHERE {_IS_EVENT} AND mark IS NOT ?", (mark, *key, mark))
    if mark is None:
        database.execute(f"DELETE FROM kit_marks WHERE {_IS_EVENT}", key)
    else:
        database.execute("INSERT OR REPLACE INTO kit_marks VALUES (?, ?, ?, ?)", (*key, kit))


def kit_of_mark(database: sqlite3.Connection, key: EventKey) -> str | None:
    row = database.execute(f"SELECT kit FROM kit_marks WHERE {_IS_EVENT}", key).fetchone()
    return row[0] if row else None


def _move_unknown(database: sqlite3.Connection, key: EventKey, is_marked: bool) -> None:
    """Unknown sounds are only counted. One is an event for as long as it is marked."""
    is_event = database.execute(f"SELECT 1 FROM events WHERE {_IS_EVENT}", key).fetchone() is not None
    if is_event == is_marked:
        return
    # It was counted as it was decided, which may have been in the next minute.
    minute = "(SELECT min(time) FROM unknown WHERE stream = ?2 AND time > ?1 - 60 AND time < ?1 + 5 AND count >= ?3)"
    change = f"UPDATE unknown SET count = count + ?4 WHERE stream = ?2 AND time = {minute}"
    was_counted = database.execute(change, (key.time, key.stream, int(is_marked), -1 if is_marked else 1)).rowcount
    if not is_marked:
        database.execute(f"DELETE FROM events WHERE {_IS_EVENT}", key)
    elif was_counted:
        database.execute("INSERT INTO events (time, stream, label) VALUES (?, ?, ?)", key)


def _follow_names(database: sqlite3.Connection, marks: Marks) -> None:
    """Note the sounds that have been renamed, so that their earlier events count under their present names."""
    stream, names = marks.stream, set(marks.sounds.values())
    known = database.execute("SELECT sound, label FROM kit_sounds WHERE stream = ? AND kit = ?", (stream, marks.kit))
    for sound, old in known.fetchall():
        new = marks.sounds.get(sound, old)
        if new != old:
            database.execute("UPDATE renamed SET new = ? WHERE stream = ? AND new = ?", (new, stream, old))
            database.execute("INSERT OR REPLACE INTO renamed VALUES (?, ?, ?)", (stream, old, new))
    database.executemany("DELETE FROM renamed WHERE stream = ? AND old = ?", [(stream, name) for name in names])
    database.execute("DELETE FROM kit_sounds WHERE stream = ? AND kit = ?", (stream, marks.kit))
    sounds = [(stream, marks.kit, *sound) for sound in marks.sounds.items()]
    database.executemany("INSERT INTO kit_sounds VALUES (?, ?, ?, ?)", sounds)


def present_names(database: sqlite3.Connection, stream: str) -> Mapping[str, str]:
    """Return the present name for each name that a sound once had."""
    return dict(database.execute("SELECT old, new FROM renamed WHERE stream = ?", [stream]))
