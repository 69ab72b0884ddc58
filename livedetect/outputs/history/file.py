"""The history's tables, opening them, and keeping them within their limits."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import quote

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND
from livedetect.outputs.history.salvage import PAGE_BYTES, rows_in

APPLICATION, VERSION = 0x6C646574, 1
QUARTER, DAY = 900, 86400  # seconds. Every time zone's hours begin on a quarter
PRUNED_AT_ONCE = 5000


def _count(row: str, sign: str) -> str:
    """Return SQL that adds a trigger's `new` or `old` row to the counts, or takes it from them."""
    return f"""
    INSERT INTO counts SELECT {row}.stream, CAST({row}.time / {QUARTER} AS INTEGER) * {QUARTER},
      coalesce({row}.mark, {row}.label), {sign}1, {sign}coalesce({row}.duration, 0)
    WHERE {row}.mark IS NOT '{BACKGROUND}'
    ON CONFLICT (time, stream, label)
    DO UPDATE SET events = events + excluded.events, seconds = seconds + excluded.seconds;"""


LATER_TABLES = {
    "alarms": "time REAL, stream TEXT, kind TEXT, text TEXT, until REAL, PRIMARY KEY (time, stream, kind, text)",
    "kit_marks": "time REAL, stream TEXT, label TEXT, kit TEXT, PRIMARY KEY (time, stream, label)",
    "kit_sounds": "stream TEXT, kit TEXT, sound TEXT, label TEXT, PRIMARY KEY (stream, kit, sound)",
    "renamed": "stream TEXT, old TEXT, new TEXT, PRIMARY KEY (stream, old)",
}
"""The first release had none of these. It passes them over, so the format's version is the same."""
_MAKE_TABLE = "CREATE {} TABLE IF NOT EXISTS {} ({}) WITHOUT ROWID;"
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS events (time REAL, stream TEXT, label TEXT, duration REAL, velocity REAL, confidence REAL,
  clip TEXT, mark TEXT, PRIMARY KEY (time, stream, label)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS unknown (time INTEGER, stream TEXT, count INTEGER, PRIMARY KEY (time, stream)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS states (time REAL, stream TEXT, state TEXT, until REAL, PRIMARY KEY (time, stream, state))
  WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS counts (stream TEXT, time INTEGER, label TEXT, events INTEGER, seconds REAL,
  PRIMARY KEY (time, stream, label)) WITHOUT ROWID;
CREATE TRIGGER IF NOT EXISTS added AFTER INSERT ON events BEGIN {_count("new", "+")} END;
CREATE TRIGGER IF NOT EXISTS changed AFTER UPDATE ON events BEGIN {_count("old", "-")} {_count("new", "+")} END;
CREATE TRIGGER IF NOT EXISTS deleted AFTER DELETE ON events BEGIN {_count("old", "-")} END;
{"".join(_MAKE_TABLE.format("", *table) for table in LATER_TABLES.items())}
CREATE INDEX IF NOT EXISTS marked ON events (stream, time) WHERE mark IS NOT NULL;
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""
ADD_EVENT = """INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, NULL)
ON CONFLICT (time, stream, label) DO UPDATE SET duration = excluded.duration WHERE duration IS NULL"""
ADD_UNKNOWN = "INSERT INTO unknown VALUES (?, ?, 1) ON CONFLICT (time, stream) DO UPDATE SET count = count + 1"
ADD_STATE = """INSERT INTO states VALUES (?, ?, ?, ?)
ON CONFLICT (time, stream, state) DO UPDATE SET until = max(until, excluded.until)"""
ADD_ALARM = """INSERT INTO alarms VALUES (?, ?, ?, ?, ?)
ON CONFLICT (time, stream, kind, text) DO UPDATE SET until = max(until, excluded.until)"""


class Span(NamedTuple):
    """A stream was in one state for this stretch of time. It is a row of the table `states`."""

    time: float
    stream: str
    state: str
    until: float


def stored_time(wall: float) -> float:
    """Cut a time to whole milliseconds as the event log does, so that an event which is in both counts once."""
    return round(wall * 1e6) // 1000 / 1000


def _pragma(database: sqlite3.Connection, key: str) -> int:
    return database.execute(f"PRAGMA {key}").fetchone()[0]


def _names_in(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master")}


def _check_is_ours(database: sqlite3.Connection, path: Path) -> None:
    names = _names_in(database)
    version = _pragma(database, "user_version")
    if names and _pragma(database, "application_id") != APPLICATION:
        if names >= {"events", "unknown", "states", "counts"}:
            raise sqlite3.DatabaseError("its header is damaged")
        raise UserError(f"{path} is a database, but not a livedetect history. Name another file.")
    if version > VERSION:
        raise UserError(
            f"{path} is a history of format {version}, which is newer than this program. Update livedetect."
        )


def is_damage(error: Exception) -> bool:
    """Tell whether an error comes of what is in the file, and not of a lock or of the disk."""
    is_bad_header = isinstance(error, sqlite3.OperationalError) and "unsupported file format" in str(error)
    return type(error) is sqlite3.DatabaseError or is_bad_header


def is_on_a_share(path: PurePath) -> bool:
    return path.drive.startswith("\\\\") and not path.drive.endswith(":")


def uri_of(path: PurePath) -> str:
    """Return an absolute path as SQLite's URI. That may name no host, so a share's host is part of its path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def open_to_write(path: Path, patience: float) -> sqlite3.Connection:
    """With a write-ahead log, readers and the writer do not wait for each other. That needs a local disk."""
    database = sqlite3.connect(path, patience)
    try:
        _check_is_ours(database, path)
        database.execute(f"PRAGMA page_size = {PAGE_BYTES}")
        database.execute(f"PRAGMA journal_mode = {'TRUNCATE' if is_on_a_share(path.resolve()) else 'WAL'}")
        database.execute("PRAGMA synchronous = FULL")  # or a power cut would take all since the last checkpoint
        database.execute("PRAGMA journal_size_limit = 4000000")
        if not _names_in(database) >= LATER_TABLES.keys():
            database.executescript(SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def opened(path: Path, to_write: bool = False) -> Iterator[sqlite3.Connection]:
    """Open a history for one transaction. Whatever goes wrong with it meanwhile becomes a UserError."""
    try:
        with closing(open_to_write(path, 5) if to_write else open_to_read(path)) as database, database:
            yield database
    except sqlite3.Error as error:
        advice = "Check its permissions, and the disk's space."
        if is_damage(error):
            advice = "It is damaged. 'run --history' sets it aside as it starts, and saves what can be read."
        raise UserError(f"Cannot {'write' if to_write else 'read'} the history {path}: {error}. {advice}") from None


def open_to_read(path: Path, patience: float = 5) -> sqlite3.Connection:
    if not path.is_file():
        raise UserError(f"There is no history {path}. 'livedetect run --history FILE' makes one.")
    # In a folder that it cannot write to, SQLite reads a history that is closed only if that is sure not to change.
    is_frozen = not os.access(path.resolve().parent, os.W_OK) and not Path(f"{path.resolve()}-wal").exists()
    database = sqlite3.connect(f"{uri_of(path.resolve())}?mode=ro&immutable={is_frozen:d}", patience, uri=True)
    try:
        _check_is_ours(database, path)
        names = _names_in(database)
        if not names:
            database.close()
            return empty_history()
        for name in LATER_TABLES.keys() - names:
            database.execute(_MAKE_TABLE.format("TEMP", name, LATER_TABLES[name]))
    except BaseException:
        database.close()
        raise
    return database


def empty_history() -> sqlite3.Connection:
    """Return a history that is only in memory."""
    database = sqlite3.connect(":memory:")
    database.executescript(SCHEMA)
    return database


def is_no_database(path: Path) -> bool:
    """Tell whether a file is neither SQLite's, nor what is left of a history whose beginning is damaged."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(PAGE_BYTES)
        is_whole_pages = path.stat().st_size % PAGE_BYTES == 0 and b"\0" in start
        return not (b"SQLite".startswith(start[:6]) or is_whole_pages or any(islice(rows_in(path), 1)))
    return False


def check_history(path: Path) -> None:
    """Refuse another program's file. One that is locked or damaged must not keep the daemon from listening."""
    if is_no_database(path):
        raise UserError(f"{path} is not a livedetect history. Name a new file for --history.")
    with suppress(sqlite3.Error):
        open_to_read(path, 0.1).close()


def prune(database: sqlite3.Connection, days: int, megabytes: float) -> bool:
    """Delete some of the oldest records if there are too many, and return whether any went.

    Only days that have a record count, so a clock that leaps ahead deletes nothing.
    """
    spans = database.execute(f"SELECT DISTINCT CAST(time / {DAY} AS INT), CAST(until / {DAY} AS INT) FROM states")
    known = sorted({day for first, last in spans for day in range(first, last + 1)})
    cut = known[-days - 1] * DAY if len(known) > days + 1 else None
    used_pages = _pragma(database, "page_count") - _pragma(database, "freelist_count")
    is_large = used_pages * _pragma(database, "page_size") > 1e6 * megabytes
    step = min(PRUNED_AT_ONCE, round(1000 * megabytes))  # about a twentieth of what fits
    times = " UNION ALL ".join(f"SELECT time FROM {table}" for table in ("events", "unknown", "states"))
    oldest = f"{times} ORDER BY time LIMIT 1 OFFSET ?"
    nearest = database.execute(oldest, [step]).fetchone()
    if nearest and (is_large or (cut and nearest[0] < cut)):
        cut = nearest[0]
    if cut is None:
        return False
    before = database.total_changes
    with database:
        database.execute("DELETE FROM events WHERE time < ?", [cut])
        database.execute("DELETE FROM unknown WHERE time < ?", [cut])
        database.execute("DELETE FROM counts WHERE time < ? AND events = 0", [cut])
        database.execute("DELETE FROM alarms WHERE until < ?", [cut])
        database.execute("DELETE FROM states WHERE until < ?", [cut])
        database.execute("UPDATE OR REPLACE states SET time = ? WHERE time < ?", [cut, cut])  # or it would look quiet
    return database.total_changes > before
