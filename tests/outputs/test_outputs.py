import io
import json
import re
import threading
import time

import numpy as np
from rig import wait_until

from livedetect import Event
from livedetect.ipc.messages import Clip, Labels, Notice, Offset, Onset, Status
from livedetect.outputs import queues
from livedetect.outputs.clips import ClipOutput
from livedetect.outputs.console import Terminal
from livedetect.outputs.event_log import EventLog
from livedetect.outputs.protocol import Output


def onset(index=0):
    return Onset("", 0, Event(index, None, "a"), time.perf_counter(), 1e9 + index)


def offset(index=0):
    return Offset("", 0, Event(index, index + 1, "a"), 1e9 + index)


class Recorder(Output):
    name, accepts = "recorder", (Onset, Offset)

    def __init__(self, before=lambda message: None):
        self.kinds, self.before = [], before

    def send(self, message):
        self.before(message)
        self.kinds.append(type(message))


def test_a_stuck_output_loses_whole_events_and_holds_up_no_other():
    released = threading.Event()
    stuck, healthy, stage = Recorder(lambda message: released.wait()), Recorder(), queues.OutputQueues()
    stage.replace({1: stuck, 2: healthy})
    for index in range(queues.MOST_QUEUED):
        stage.post(onset(index))
        stage.post(offset(index))
        if index % 500 == 499:
            wait_until(lambda index=index: len(healthy.kinds) == 2 * index + 2)
    released.set()
    stage.replace({}, patience=60)
    assert len(healthy.kinds) == 2 * queues.MOST_QUEUED
    assert stuck.kinds == [Onset, Offset] * (len(stuck.kinds) // 2)
    assert queues.MOST_QUEUED <= len(stuck.kinds) <= queues.MOST_QUEUED + 2


def test_an_output_that_fails_or_is_removed_still_gets_its_offset(caplog):
    failures = [OSError("Network is unreachable")]

    def fail_once(message):
        if isinstance(message, Offset) and failures:
            raise failures.pop()

    flaky, removed, stage = Recorder(fail_once), Recorder(), queues.OutputQueues()
    stage.replace({1: flaky, 2: removed})
    stage.post(onset())
    stage.replace({1: flaky}, patience=60)
    stage.post(offset())
    stage.replace({}, patience=60)
    assert flaky.kinds == removed.kinds == [Onset, Offset]
    assert "unreachable" in caplog.text


def test_an_output_is_listed_while_it_fails_and_gets_the_labels_that_it_missed(monkeypatch):
    class Absent(Recorder):
        accepts, there = (Labels, Status), False

        def open(self):
            if not self.there:
                raise OSError("no such port")

    monkeypatch.setattr(queues, "RETRY_SECONDS", 0.01)
    absent, stage = Absent(), queues.OutputQueues()
    stage.replace({1: absent})
    stage.post(Labels("", ("a",)))
    wait_until(lambda: stage.failing() == ["recorder"])
    absent.there = True
    wait_until(lambda: stage.post(Status("", "listening", 0, 0, 0, False)) or not stage.failing())
    stage.replace({})
    assert absent.kinds[0] is Labels


def test_an_output_that_fails_as_it_opens_is_reported_to_those_that_open_after_it(monkeypatch):
    class Broken(Recorder):
        def open(self):
            raise OSError("no such port")

    class Late(Recorder):
        accepts = (Notice,)

        @property
        def name(self):  # read as its thread is made
            assert complained.wait(60)
            return "late"

    def warn(*_):
        complained.set()
        stage.post(Notice("failed", True))

    complained, stage, late = threading.Event(), queues.OutputQueues(), Late()
    monkeypatch.setattr(queues.log, "warning", warn)
    stage.replace({1: Broken(), 2: late})
    wait_until(lambda: late.kinds == [Notice], patience=10)
    stage.replace({})


def test_a_console_without_escape_codes_gets_none():
    screen = io.StringIO()
    terminal = Terminal(screen, escapes=False)
    for message in (Notice("Trouble.", True), onset(), Status("", "listening", -20, 0.1, 0, False)):
        terminal.send(message)
    assert "\x1b" not in screen.getvalue() and "Trouble.\n" in screen.getvalue()
    assert re.fullmatch(r"listening \[#+-+\] +-20 dB +load 10% +a +", screen.getvalue().split("\r")[-2])


def test_the_log_rotates_within_its_size_and_mends_a_torn_line(tmp_path):
    path = tmp_path / "log.jsonl"
    path.write_text('{"torn')
    log = EventLog(path, 0.01)
    log.open()
    log.send(offset())
    assert json.loads(path.read_text().splitlines()[1])["label"] == "a"
    for index in range(500):
        log.send(offset(index))
    log.close()
    files = sorted(tmp_path.iterdir(), reverse=True)
    assert len(files) == 5 and sum(file.stat().st_size for file in files) <= 10000
    onsets = [json.loads(line)["onset"] for file in files for line in file.read_text().splitlines()]
    assert onsets == list(range(500 - len(onsets), 500))


def test_clips_keep_to_their_quota_and_their_folder(tmp_path):
    (tmp_path / "mine.wav").write_bytes(bytes(99999))
    for index in range(9):
        clips = ClipOutput(tmp_path, 0.05)
        clips.open()
        clips.send(Clip("", "../up", 1e9 + index, 8000, np.zeros(8000, np.float32)))
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        *(f"20010909T0146{s}.000Z++%2E.%2Fup.wav" for s in (46, 47, 48)),
        "mine.wav",
    ]
