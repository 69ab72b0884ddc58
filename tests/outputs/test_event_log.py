"""The event log, when other programs move, empty, hold or read it."""

import json
import os
import socket
from contextlib import closing
from pathlib import Path

import pytest

from livedetect import Event
from livedetect.ipc.messages import Offset
from livedetect.outputs.event_log import EventLog


def opened(path):
    log = EventLog(Path(path), 0.01)
    log.open()
    return closing(log)


def write(log, numbers):
    for number in numbers:
        log.send(Offset("", 0, Event(number, number + 1, "a"), 1e9))


def onsets(*texts):
    return [json.loads(line)["onset"] for text in texts for line in text.splitlines()]


def kept(folder):
    return onsets(*(file.read_text() for file in sorted(folder.iterdir(), reverse=True)))


@pytest.mark.parametrize("way", ["create", "nocreate", "copytruncate"])
def test_lines_follow_logrotate(way, tmp_path):
    path, old = tmp_path / "log", tmp_path / "log.old"
    with opened(path) as log:
        write(log, range(10))
        if way == "copytruncate":
            old.write_bytes(path.read_bytes())
        else:
            path.rename(old)
        if way != "nocreate":
            path.write_bytes(b"")
        write(log, range(10, 20))
    assert (onsets(old.read_text()), onsets(path.read_text())) == (list(range(10)), list(range(10, 20)))


@pytest.mark.parametrize("held", ["log", "log.2", "log.4"])
def test_a_file_that_cannot_be_renamed_costs_no_lines(held, tmp_path, monkeypatch, caplog):
    def as_on_windows(source, target, replace=Path.replace):
        if held in (source.name, target.name):
            raise PermissionError(13, "in use")
        return replace(source, target)

    with opened(tmp_path / "log") as log:
        write(log, range(100))
        oldest = kept(tmp_path)[0]
        if held == "log.2":  # the oldest file goes before that one is met, as in any rotation
            oldest = onsets((tmp_path / "log.3").read_text())[0]
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", as_on_windows)
            write(log, range(100, 200))
        assert kept(tmp_path) == list(range(oldest, 200))
        assert caplog.text.count("cannot be rotated") == 1
        write(log, range(200, 300))
    assert kept(tmp_path) == list(range(kept(tmp_path)[0], 300))
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 10000


def test_a_fifo_is_written_to_and_never_waited_for(tmp_path):
    os.mkfifo(path := tmp_path / "log")
    with pytest.raises(OSError, match="no program is reading"):
        EventLog(path, 0.01).open()
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with opened(path) as log:
            write(log, range(50))
        assert onsets(reader.read()) == list(range(50))
    assert path.is_fifo() and list(tmp_path.iterdir()) == [path]


def test_a_descriptor_is_written_to_whatever_it_leads_to(tmp_path):
    ours, theirs = socket.socketpair()
    with ours, theirs, (tmp_path / "out").open("w") as file:
        for target in (ours, file):
            with opened(f"/dev/fd/{target.fileno()}") as log:
                write(log, range(30))
        ours.close()
        assert onsets(theirs.makefile().read()) == onsets((tmp_path / "out").read_text()) == list(range(30))


def test_standard_output_is_one_of_those(capfd):
    with opened("/dev/stdout") as log:
        write(log, range(2))
    assert onsets(capfd.readouterr().out) == [0, 1]


def test_a_link_stays_a_link(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    (tmp_path / "log").symlink_to(disk / "log")
    with opened(tmp_path / "log") as log:
        write(log, range(30))
    assert (tmp_path / "log").is_symlink() and kept(disk) == list(range(30))
