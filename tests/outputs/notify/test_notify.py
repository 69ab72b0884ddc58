"""What a person is told, and that it reaches them."""

import json
import logging
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inboxes import mail_inbox, web_inbox
from rig import wait_until

from livedetect.ipc.messages import Alarm, Status, TrialMessage
from livedetect.outputs.notify import courier, heartbeat, output
from livedetect.outputs.notify.news import HOLDS, News

START = 1.8e9


def status(is_broken=False, stream="", **more):
    alarms = (Alarm(stream, "loudspeakers", "They are off.", True, START),) * is_broken
    return Status(stream, "listening", -30, 0, 0, False, alarms=alarms, **more)


def letters(seconds, streams=("",)):
    """`seconds` says for each whether the fault is there."""
    news, told = News("hall", [], START), []
    for second, is_broken in enumerate(seconds):
        for stream in streams:
            news.hear(status(is_broken, stream), START + second)
        told += filter(None, [news.letter(START + second)])
    return told


def test_a_fault_in_three_rooms_is_told_once_as_it_begins_and_once_as_it_ends():
    begun, ended = letters([True] * 600 + [False] * 600, ("a", "b", "c"))
    assert begun.body.startswith("a, b, c: They are off. Since") and begun.title == "livedetect on hall: alarm"
    assert ended.body.startswith("a, b, c: Over since") and not ended.is_bad


@given(st.lists(st.integers(3, 400), min_size=2, max_size=40))
def test_a_flapping_fault_is_held_back_and_its_end_is_told(lengths):
    seconds = [index % 2 == 0 for index, length in enumerate(lengths) for _ in range(length)]
    told = letters(seconds + [False] * (HOLDS[1] + 5))
    assert len(told) in (2, 4) and told[0].is_bad and "Over since" in told[-1].body


def test_closing_time_mends_nothing():
    news = News("hall", [], START)
    news.hear(status(True), START)
    news.letter(START + 5)
    for second in (10, 40):
        news.hear(status(in_hours=False), START + second)
    assert "perhaps not mended" in news.letter(START + 50).body


class Run:
    """The output, under a clock of ours."""

    def __init__(self, monkeypatch, path, *addresses):
        self.now = START
        monkeypatch.setattr(output, "time", SimpleNamespace(time=lambda: self.now))
        monkeypatch.setattr(courier, "FIRST_RETRY", 0.02)
        self.output = output.NotifyOutput(addresses, path / "told.json")
        self.output.open()

    def go_on(self, seconds, is_broken):
        for _ in range(seconds):
            self.now += 1
            self.output.send(status(is_broken))

    def restart(self):
        self.output.send(status()._replace(state="stopping"))
        self.output.close()
        self.output.open()


@pytest.mark.slow
def test_mail_push_and_webhook_are_told_through_an_outage_and_restarts(monkeypatch, tmp_path, caplog):
    caplog.set_level(logging.INFO, "livedetect")
    with web_inbox() as hook, web_inbox() as push, mail_inbox() as mail:
        run = Run(
            monkeypatch,
            tmp_path,
            f"http://{hook.address}/SECRET?key=SECRET",
            f"ntfy://{push.address}/SECRET?mode=private",
            f"mailto://{mail.address}?from=hall@example.org&to=SECRET@example.org",
        )
        hook.is_down = True
        run.go_on(5, True)
        wait_until(lambda: hook.refusals >= 2 and push.received and mail.received)
        run.go_on(1, True)
        assert run.output.failing
        run.restart()
        hook.is_down = False
        run.go_on(40, False)  # until the alarm is raised again
        run.go_on(100, True)
        run.restart()
        run.go_on(120, False)
        wait_until(lambda: len(hook.received) == len(push.received) == len(mail.received) == 2)
        run.output.send(TrialMessage())
        wait_until(lambda: caplog.text.count("The test message was sent") == 3)
        hook.is_down = True
        run.output.send(TrialMessage())
        wait_until(lambda: "The test message could not be sent to address number 1" in caplog.text)
        run.output.close()
    assert [json.loads(body)["message"][:10] for _, body in hook.received] == ["They are o", "Over since", "Alarms wil"]
    assert hook.received[0][0] == "/SECRET?key=SECRET"
    assert "They are off." in mail.received[0].get_body(("plain", "html")).get_content()
    ours = [record.getMessage() for record in caplog.records if record.name == "livedetect"]
    assert "SECRET" not in "".join(ours) + (tmp_path / "told.json").read_text()


def test_the_heartbeat_keeps_its_pace_and_its_secret(monkeypatch, caplog):
    now = 0
    monkeypatch.setattr(heartbeat, "time", SimpleNamespace(monotonic=lambda: now))
    with web_inbox() as service:
        beats = heartbeat.HeartbeatOutput(f"http://{service.address}/SECRET", 30)
        for now in range(100):
            service.is_down = 30 <= now < 45
            beats.send(status())
            assert beats.failing == (30 <= now < 50)
    assert (len(service.received), service.refusals) == (3, 2)
    now = 1000
    beats.send(status())
    assert beats.failing and "answered 503" in caplog.text and "SECRET" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["notify: nothing://SECRET", "notify: {a: SECRET}", "heartbeat: SECRET", "heartbeat: [http://SECRET]"]
)
def test_a_wrong_address_is_refused_and_not_shown(line, cli, tmp_path):
    (tmp_path / "a.yaml").write_text(line)
    message = cli("run", "drums", "--config", tmp_path / "a.yaml", "--check", code=2)
    assert f"'{line.partition(':')[0]}'" in message and "SECRET" not in message
