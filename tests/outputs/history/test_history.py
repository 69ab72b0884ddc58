"""Writing the history, and `report`."""

import csv
import json
import os
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread
from rig import Daemon, wait_until
from sounds import RATE, played

from livedetect.core.events import Event
from livedetect.ipc.messages import Alarm, Marks, Offset, Onset, Status, Unknown
from livedetect.outputs.history import output as history
from livedetect.outputs.history import upkeep
from livedetect.outputs.history.file import (
    ADD_EVENT,
    DAY,
    SCHEMA,
    check_history,
    empty_history,
    is_on_a_share,
    open_to_write,
    opened,
    uri_of,
)
from livedetect.outputs.history.salvage import rows_in
from livedetect.outputs.history.summary import summary_of

FIXTURES = Path(__file__).parents[2] / "fixtures"
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def at(text):
    return datetime.fromisoformat(text).timestamp()


def rows(query, path="h.db"):
    with opened(Path(path)) as database:
        return database.execute(query).fetchall()


def table(path="a.csv"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Site:
    """A history's writer, under a clock of ours."""

    def __init__(self, monkeypatch):
        self.now = self.ticks = 0.0
        monkeypatch.setattr(history, "time", SimpleNamespace(time=lambda: self.now, monotonic=lambda: self.ticks))
        self.start("2026-03-28T22:00")

    def start(self, when, days=400, megabytes=1000):
        self.now, self.output = at(when), history.HistoryOutput(Path("h.db"), days, megabytes)

    def run(self, minutes, state="listening", streams=("",), **more):
        for step in range(round(6 * minutes) + 1):
            self.now, self.ticks = self.now + 10 * bool(step), self.ticks + 1
            for stream in streams:
                self.output.send(Status(stream, state, 0, 0, 0, False, **more))

    def hear(self, label, seconds=2.0, confidence=0.8):
        self.now = round(self.now + 0.001, 3)
        self.output.send(Onset("", 0, Event(0, None, label, 0.5, 0, confidence), 0, self.now))
        self.output.send(Offset("", 0, Event(0, seconds, label, 0.5, 0, confidence), self.now))


@pytest.fixture
def site(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        site = Site(patch)
        yield site
        site.output.close()
    time.tzset()


@pytest.fixture
def night(site):
    """In which summer time begins. It is deaf for half an hour, and then off for an hour by the clock's two."""
    site.run(60)
    site.hear("=fox()")
    site.output.send(Unknown("", 1, 0))
    site.run(30, "silent")
    site.run(120)
    site.hear("сова", 5, 0.3)
    site.output.close()
    site.start("2026-03-29T03:30")
    site.run(30)
    site.hear("сова")
    site.output.close()
    return "h.db", "--until", "2026-03-29T04:00:01"


def test_a_report_tells_quiet_from_deaf_from_not_running(night, cli):
    assert [" ".join(line.split()) for line in cli("report", *night).splitlines()] == [
        "From 2026-03-28T22:00:00+01:00 to 2026-03-29T04:00:01+02:00",
        "2026-03-28 Sat: listened for 90 min, deaf for 30 min",
        "=fox() 1 2.0 s",
        "unknown 1",
        "2026-03-29 Sun: listened for 2.0 h",
        "сова 2 7.0 s",
        "In all:",
        "сова 2 7.0 s",
        "=fox() 1 2.0 s",
        "It was deaf for 30 min, and not running for 60 min.",
        "2026-03-28T23:00:00+01:00 to 2026-03-28T23:30:00+01:00 30 min deaf: the input was silent",
        "2026-03-29T01:30:00+01:00 to 2026-03-29T03:30:00+02:00 60 min not running",
    ]
    quiet = cli("report", "h.db", "--since", "2026-03-29", "--until", "2026-03-29T01:00")
    assert "no events\nIt listened all the time." in quiet
    assert "fox" not in cli("report", *night, "--label", "Сова")
    assert "not running" in cli("report", "h.db").splitlines()[-1]


def test_the_table_and_the_picture(night, cli):
    cli("report", *night, "-o", "a.csv")
    assert [list(row.values()) for row in table()][:2] == [
        ["2026-03-28T23:00:00.001+01:00", "'=fox()", "2.0", "0.5", "0.8", "", ""],
        ["2026-03-29T01:30:00.002+01:00", "сова", "5.0", "0.5", "0.3", "", ""],
    ]
    assert list(table()[0]) == ["time", "label", "duration", "velocity", "confidence", "stream", "clip"]
    cli("report", "h.db", "--since", "2026-03-29T01:00Z", "--label", "сова", "-o", "a.csv")
    assert [row["time"][:19] for row in table()] == ["2026-03-29T04:00:00"]
    cli("report", *night, "-o", "a.png")
    cli("report", *night, "--label", r"$\nothing$", "-o", "b.png")
    assert imread("a.png").shape[1] > imread("b.png").shape[1]


def test_mistakes(night, cli):
    Path("notes.txt").write_text("my notes")
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE mine (a)")
    with closing(sqlite3.connect(shutil.copy("h.db", "newer.db"))) as newer:
        newer.execute("PRAGMA user_version = 2")
    for name, cause in {"notes.txt": "history", "other.db": "not a livedetect", "newer.db": "Update"}.items():
        before = Path(name).read_bytes()
        assert cause in cli("report", name, code=2)
        assert cause in cli("run", "drums", "--history", name, "--check", code=2)
        assert Path(name).read_bytes() == before
    assert "There is no history" in cli("report", "gone.db", code=2)
    assert "is no time" in cli("report", "h.db", "--since", "1/3/26", code=2)
    assert "earlier than" in cli("report", "h.db", "--since", "today", "--until", "7d", code=2)
    assert ".csv or .png" in cli("report", "h.db", "-o", "a.xlsx", code=2)


@pytest.mark.parametrize("fault", ["locked", "full"])
def test_events_wait_for_the_disk(fault, site, caplog, monkeypatch):
    site.run(1)
    with closing(sqlite3.connect("h.db")) as other, monkeypatch.context() as patch:
        if fault == "locked":
            other.execute("BEGIN IMMEDIATE")
        else:
            real = upkeep.open_to_write

            def limited(*arguments):
                database = real(*arguments)
                database.execute("PRAGMA max_page_count = 1")
                return database

            site.output.close()
            patch.setattr(upkeep, "open_to_write", limited)
        for _ in range(500):
            site.hear("fox")
        site.run(0.5)
        assert site.output.failing
        assert not rows("SELECT * FROM events")
    site.run(0.5)
    assert not site.output.failing
    assert rows("SELECT sum(events), sum(seconds) FROM counts") == [(500, 1000)]
    assert sum(fault in line for line in caplog.messages) == 1


def _overwrite(place, data):
    with open("h.db", "r+b") as file:
        file.seek(place)
        file.write(data)


DAMAGE = {
    "first page wiped": lambda: _overwrite(0, bytes(4096)),
    "first page garbled": lambda: _overwrite(0, np.random.default_rng(0).bytes(4096)),
    "its tables' list garbled": lambda: _overwrite(100, b"x" * 3000),
    "another program's mark": lambda: _overwrite(68, b"xxxx"),
    "a page in the middle": lambda: _overwrite(4096 * 16, b"x" * 4096),
    "end cut off": lambda: os.truncate("h.db", os.path.getsize("h.db") - 5000),
}


@pytest.mark.slow
@pytest.mark.parametrize("is_running", [False, True], ids=["stopped", "running"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_history_is_set_aside_and_what_can_be_read_is_saved(damage, is_running, site, caplog):
    site.run(0.5, alarms=(Alarm("", "piece", "It stopped.", True, site.now),))
    for _ in range(1000):
        site.hear("сова")
    site.run(0.5)
    site.output.close()
    if is_running:
        site.run(0.2)
    else:
        site.start("2026-03-28T23:00")
    DAMAGE[damage]()
    check_history(Path("h.db"))
    site.run(0.2)
    site.output.upkeep.inspection.join()
    site.hear("fox")
    site.run(0.5)
    counts = dict(rows("SELECT label, sum(events) FROM counts GROUP BY label"))
    assert counts["fox"] == 1 and (1000 if "first" in damage else 750) <= counts["сова"] <= 1000
    assert rows("SELECT kind FROM alarms") == [("piece",)] and rows("PRAGMA integrity_check") == [("ok",)]
    (aside,) = Path().glob("h.db.damaged-*[0-9]")
    assert aside.name in site.output.mishap and site.output.mishap in caplog.messages
    site.run(11)
    assert not site.output.failing and not site.output.mishap


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 24000), st.binary(max_size=40)), max_size=60))
def test_any_bytes_can_be_searched_for_rows(changes):
    data = bytearray((FIXTURES / "history-1.db").read_bytes())
    for place, new in changes:
        data[place : place + len(new)] = new
    Path("any.db").write_bytes(data)
    with closing(empty_history()) as database:
        for table, row in rows_in(Path("any.db")):
            database.execute(upkeep.RESTORE[table], row)
        assert changes or database.execute("SELECT count(*) FROM events").fetchone()[0] >= 2


@pytest.mark.parametrize("fate", ["deleted", "emptied", "moved"])
def test_a_history_that_has_gone_is_begun_anew(fate, site):
    site.hear("owl")
    site.run(1)
    site.output.upkeep.inspection.join()
    {"deleted": os.remove, "emptied": lambda name: os.truncate(name, 0), "moved": lambda name: os.rename(name, "a.db")}[
        fate
    ]("h.db")
    site.hear("fox")
    site.run(0.5)
    assert rows("SELECT label FROM events") == [("fox",)] and "a new one has been begun" in site.output.mishap
    assert fate != "moved" or rows("SELECT label FROM events", "a.db") == [("owl",)]


def test_every_commit_is_synced():
    with closing(open_to_write(Path("h.db"), 1)) as database:
        assert database.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL


def test_a_share_and_an_odd_name_can_be_opened(tmp_path):
    share, local = PureWindowsPath(r"\\nas\hall 1\h.db"), PureWindowsPath(r"\\?\C:\h.db")
    assert uri_of(share) == "file:////nas/hall%201/h.db" and uri_of(PureWindowsPath(r"C:\h.db")) == "file:///C:/h.db"
    assert is_on_a_share(share) and not is_on_a_share(local)
    path = shutil.copy(FIXTURES / "history-1.db", tmp_path / "a?b#%41 é.db")
    with closing(sqlite3.connect(uri_of(PurePosixPath(f"/{path}")) + "?mode=ro", uri=True)) as database:
        assert database.execute("SELECT count(*) FROM states").fetchone()[0]


def test_a_stream_is_not_missed_before_it_was_added_or_after_it_was_taken_out(site, cli):
    site.run(60)
    site.run(60, streams=("hall",))
    site.run(60, streams=("hall", "lab"), alarms=(Alarm("", "piece", "It stopped.", True, site.now),))
    site.output.close()
    report = cli("report", "h.db", "--until", "2026-03-29T01:00")
    assert report.count("It listened all the time.") == 3 and "not running" not in report
    assert "T00:00:00+01:00 to 2026-03-29T01:00:00+01:00    60 min  piece: It stopped." in report
    assert cli("report", "h.db", "--until", "2026-03-29T02:00").count("not running for 60 min") == 2


def test_it_follows_each_kit_and_a_marked_unknown_sound_is_an_event(site):
    site.hear("fox")
    site.output.send(Unknown("", 1, 0))
    site.run(0)
    fox, unknown = f"{site.now}++fox", f"{site.now}++"

    def follow(kit, marks):
        site.output.send(Marks("", kit, marks, {}))
        return rows("SELECT label, events FROM counts WHERE events"), rows("SELECT count FROM unknown")

    assert follow("a", {fox: "owl", unknown: "owl"}) == follow("b", {}) == ([("owl", 2)], [(0,)])
    assert follow("a", {}) == ([("fox", 1)], [(1,)])


def test_a_clock_that_leaps_deletes_nothing_and_claims_no_listening(site, cli):
    site.start("1970-01-02T00:00", days=5)
    for when in ("2026-03-01T12:00", "2090-01-01T00:00", "2026-03-01T12:02"):
        site.run(2)
        site.hear("fox")
        site.now, site.ticks = at(when), site.ticks + history.PRUNE_SECONDS
    site.run(2, paused=True)
    site.output.close()
    assert rows("SELECT count(*) FROM events") == [(3,)]
    assert rows("SELECT round(sum(until - time)) FROM states GROUP BY state ORDER BY state") == [(360,), (120,)]
    assert "deaf: paused" in cli("report", "h.db")


def test_the_oldest_go_by_age_and_by_size(site):
    for day in range(1, 10):
        site.start(f"2026-05-0{day}T12:00", days=3)
        site.run(1)
        site.hear("fox")
        site.output.close()
    assert rows("SELECT count(*) FROM events") == rows("SELECT count(*) FROM states") == [(4,)]
    site.start("2026-05-09T13:00", megabytes=0.1)
    for _ in range(60):
        for _ in range(100):
            site.hear("fox")
        site.ticks += history.PRUNE_SECONDS
        site.run(1)
    site.output.close()
    ((count, first, last),) = rows("SELECT count(*), min(time), max(time) FROM events")
    assert 500 < count < 3000
    assert last > site.now - 61
    assert Path("h.db").stat().st_size < 0.13e6
    assert rows("SELECT sum(events) FROM counts") == [(count,)]
    assert rows("SELECT min(time) FROM states")[0][0] == pytest.approx(first, abs=61)


@given(st.lists(st.floats(0, 4000), max_size=30, unique=True), st.floats(0, 4000), st.floats(0, 4000))
def test_a_summary_counts_what_lies_between_any_two_times(times, since, length):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(SCHEMA)
        times, since = {DAY + own for own in times}, DAY + since
        database.executemany(ADD_EVENT, [(own, "", "a", 1, 1, 1, None) for own in times])
        summary = summary_of(database, "", since, since + length)
    assert summary.events["a"].total() == sum(since <= own < since + length for own in times)
    assert sum(end - start for start, end, _ in summary.stretches) == pytest.approx(length, abs=1e-6)


def test_logs_are_read_in_once(cli):
    lines = (FIXTURES / "version-1.jsonl").read_text().splitlines()
    Path("old.jsonl").write_text("\n".join([*lines, lines[-1][:30], '{"time": 3}', "[]"]))
    direct = cli("report", "old.jsonl", "--until", "2100-01-01").splitlines()[1:-2]
    assert "drum" in "".join(direct)
    for _ in range(2):
        assert cli("report", "h.db", "--add", "old.jsonl").splitlines()[1:-2] == direct
    assert rows("SELECT label, confidence FROM events ORDER BY label") == [("bell", None), ("drum", None)]


def test_format_1_opens(cli, tmp_path):
    cli("report", shutil.copy(FIXTURES / "history-1.db", tmp_path), "-o", "a.csv")
    assert [(row["label"], row["duration"], row["confidence"]) for row in table()] == [("owl", "2.0", "0.8")] * 2
    assert "deaf for 30 min" in cli("report", "history-1.db")
    with opened(Path("history-1.db"), to_write=True):  # which adds the later tables
        cli("report", "history-1.db", "-o", "b.csv")
    assert table("b.csv") == table()


@pytest.mark.slow
def test_a_daemon_writes_it_while_it_is_read_and_after_it_was_killed(toys, cli):
    soundfile.write("bar.wav", np.tile(played((0.3, "bell", 0.3), (0.6, "drum", 0.3)), 60), RATE)
    arguments = toys / "toys.ldict", "--input", "file:bar.wav", "--history", "h.db", "--log", "log.jsonl"
    counts = []
    for how, more in ((signal.SIGKILL, ()), (signal.SIGTERM, ("--clips", "clips"))):
        with Daemon(*arguments, *more, cwd=".") as daemon:
            wait_until(lambda: Path("h.db").exists() and len(rows("SELECT * FROM events")) >= sum(counts) + 4)
            assert "bell" in cli("report", "h.db")
            daemon.stop(how)
        counts.append(len(daemon.osc.all("onset")))
        assert Path("clips").exists() == bool(more)
    wait_until(lambda: rows("SELECT count(*) FROM events")[0][0] >= sum(counts) - 1)
    cli("report", "h.db", "-o", "a.csv")
    assert {row["clip"] for row in table()} - {""} == {path.name for path in Path("clips").iterdir()}
    logged = [facts for facts in map(json.loads, Path("log.jsonl").read_text().splitlines()) if "label" in facts]
    assert {(own["time"], own["confidence"]) for own in logged} <= {
        (r["time"], float(r["confidence"])) for r in table()
    }
    assert 0.5 < logged[0]["confidence"] <= 1
    cli("report", "h.db", "--add", "log.jsonl", "-o", "b.csv")
    assert table("b.csv") == table()
