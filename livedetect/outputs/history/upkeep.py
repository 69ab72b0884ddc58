"""Keeps a history open for its writer. One that is deleted is begun anew, and a damaged one is set aside."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError
from livedetect.outputs.history.file import ADD_ALARM, ADD_STATE, is_damage, open_to_read, open_to_write
from livedetect.outputs.history.salvage import Row, rows_in

BESIDE = "-wal", "-shm", "-journal"  # SQLite's own files
INSPECT_SECONDS = 86400
SALVAGED_AT_ONCE = 2000
RESTORE = {
    "events": """INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)
        ON CONFLICT (time, stream, label) DO UPDATE SET duration = excluded.duration WHERE duration IS NULL""",
    "unknown": """INSERT INTO unknown VALUES (?, ?, ?)
        ON CONFLICT (time, stream) DO UPDATE SET count = max(count, excluded.count)""",
    "kit_marks": "INSERT OR IGNORE INTO kit_marks VALUES (?, ?, ?, ?)",
    "states": ADD_STATE,
    "alarms": ADD_ALARM,
}
log = logging.getLogger("livedetect")


class _Look(NamedTuple):
    """What can be seen of a file without opening it. Closing it again would drop SQLite's locks."""

    inode: int
    size: int
    changed: int


def _look_at(path: Path) -> _Look | None:
    try:
        facts = path.stat()
    except FileNotFoundError:
        return None
    return _Look(facts.st_ino, facts.st_size, facts.st_mtime_ns) if facts.st_size else None


class Upkeep:
    """One thread calls it. `news` says what has befallen the file, until the caller clears it."""

    def __init__(self, path: Path) -> None:
        self.news = ""
        self.inspection: threading.Thread | None = None
        self._path = path
        self._note = Path(f"{path}.salvaging")  # names the damaged file, so that a restart goes on with it
        self._database: sqlite3.Connection | None = None
        self._look: _Look | None = None
        self._damage = threading.Event()
        self._inspection_due = 0.0
        self._salvaged: Iterator[tuple[str, Row]] | None = None

    def connect(self) -> sqlite3.Connection:
        self._notice_changes()
        if self._damage.is_set():
            self._set_aside()
        if self._database is None:
            try:
                self._database = open_to_write(self._path, 0.1)
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                self._set_aside()
                self._database = open_to_write(self._path, 0.1)
            self._salvaged = self._rows_to_salvage()
        if time.monotonic() >= self._inspection_due:
            self._inspection_due = time.monotonic() + INSPECT_SECONDS
            self.inspection = threading.Thread(target=self._inspect, args=(self._damage,), daemon=True)
            self.inspection.start()
        return self._database

    @property
    def is_salvaging(self) -> bool:
        return self._salvaged is not None

    @property
    def has_work(self) -> bool:
        return self._damage.is_set() or self.is_salvaging or _look_at(self._path) != self._look

    def after_writing(self) -> None:
        self._look = _look_at(self._path)

    def after_failing(self, error: Exception) -> None:
        if is_damage(error):
            self._damage.set()
        self.disconnect()

    def disconnect(self) -> None:
        if self._database:
            with suppress(sqlite3.Error):
                self._database.close()
        self._database = None

    def salvage(self, seconds: float) -> None:
        """Go on for a while with copying what can be read of a damaged file."""
        deadline = time.monotonic() + seconds
        while self._database and self._salvaged and time.monotonic() < deadline:
            rows = list(islice(self._salvaged, SALVAGED_AT_ONCE))
            with self._database:
                for table, row in rows:
                    self._database.execute(RESTORE[table], row)
            if len(rows) < SALVAGED_AT_ONCE:
                self._salvaged = None
                self._note.unlink(missing_ok=True)
                log.info("All that could be read of the damaged history is in the new one.")

    def _rows_to_salvage(self) -> Iterator[tuple[str, Row]] | None:
        with suppress(OSError, ValueError):
            return rows_in(self._path.with_name(self._note.read_text("utf-8")))
        return None

    def _notice_changes(self) -> None:
        """Look afresh at a file that something else has changed. An open connection would not notice."""
        before, now = self._look, _look_at(self._path)
        if before is None or now == before:
            return
        is_another = now is None or now.inode != before.inode
        if self._database and is_another:
            with suppress(sqlite3.Error):  # one that was only renamed gets its last records
                self._database.execute("PRAGMA wal_checkpoint")
            self.disconnect()
            for suffix in BESIDE:  # they would be taken for the new file's
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
        if now is None:
            self._path.unlink(missing_ok=True)  # it may have been emptied
            self.news = f"The history {self._path} was deleted or moved, so a new one has been begun."
        if self._database or is_another:
            self.disconnect()
            self._damage = threading.Event()
            self._inspection_due = 0.0
        self._look = None

    def _inspect(self, damage: threading.Event) -> None:
        """Read the whole file, since the writer only ever sees its end."""
        try:
            with closing(open_to_read(self._path)) as database:
                is_whole = database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
        except (sqlite3.Error, UserError, OSError) as error:
            is_whole = not is_damage(error)
        if not is_whole:
            damage.set()

    def _set_aside(self) -> None:
        self.disconnect()
        aside = Path(f"{self._path}.damaged-{datetime.now():%Y%m%d-%H%M%S}")
        while aside.exists():
            aside = Path(f"{aside}+")
        self._note.write_text(aside.name, "utf-8")
        self._path.rename(aside)
        for suffix in BESIDE:
            with suppress(FileNotFoundError):
                Path(f"{self._path}{suffix}").rename(f"{aside}{suffix}")
        self._look = None
        self._damage = threading.Event()
        self.news = (
            f"The history {self._path} was damaged, and has been set aside as {aside.name}. "
            "A new one gets all that can be read of it, so some earlier records may be missing."
        )
