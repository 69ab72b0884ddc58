"""A microphone that the system holds back, on a clock of the test's own."""

from types import SimpleNamespace

import pytest

from livedetect.daemon import reporter, watch
from livedetect.inputs.protocol import Request
from livedetect.spectrum.echo import Stage


@pytest.fixture
def system(monkeypatch):
    """Its capture processes start, and then say nothing."""
    system = SimpleNamespace(now=100.0, platform="darwin", sessions=[])

    def session(*_):
        worker = SimpleNamespace(
            news={"started": True}, last_packet=system.now, last_audio=None, working_since=None, warnings=[]
        )
        system.sessions.append(SimpleNamespace(worker=worker, ended=False, crash=None, real_time=False, close=abs))
        return system.sessions[-1]

    monkeypatch.setattr(watch, "Session", session)
    for module in (watch, reporter):
        monkeypatch.setattr(module, "sys", system)
        monkeypatch.setattr(
            module, "time", SimpleNamespace(perf_counter=lambda: system.now, monotonic=lambda: system.now)
        )
    return system


def wait(system, input_watch, seconds):
    for _ in range(10 * seconds):
        system.now += 0.1
        input_watch.check()


def test_a_prompt_may_wait_for_minutes_but_a_driver_that_hangs_later_may_not(system):
    input_watch = watch.InputWatch(Request("default", [0]), [], False, lambda: None)
    wait(system, input_watch, 180)
    assert len(system.sessions) == 1 and "microphone" in input_watch.problem
    vars(system.sessions[0].worker).update(
        news={"started": True, "name": "Mic", "rate": 48000, "problem": ""},
        last_audio=system.now,
        last_packet=system.now,
    )
    input_watch.check()
    assert input_watch.hearing
    wait(system, input_watch, 10)
    assert len(system.sessions) == 3 and "does not answer" in input_watch.problem


@pytest.mark.parametrize(("platform", "spec"), [("linux", "default"), ("darwin", "jack")])
def test_where_nobody_is_asked_a_silent_driver_is_hung(platform, spec, system):
    system.platform = platform
    input_watch = watch.InputWatch(Request(spec, [0]), [], False, lambda: None)
    wait(system, input_watch, 8)
    assert len(system.sessions) == 2 and "does not answer" in input_watch.problem


@pytest.mark.parametrize(
    ("platform", "level", "named"), [("darwin", -120.0, True), ("darwin", -100.0, False), ("linux", -120.0, False)]
)
def test_pure_zeros_name_the_privacy_setting(platform, level, named, system, caplog):
    system.platform = platform
    setup = SimpleNamespace(labels=(), paused=False, plan=None)
    stream = SimpleNamespace(
        name="", rate=48000, setup=setup, dropped=0, tuning_hz=None, warnings=[], read_meter=lambda: (level, False)
    )
    stream.canceller = Stage()
    stream.send_labels = stream.send_values = lambda: None
    own = reporter.Reporter(stream, lambda message: None)
    for _ in range(5):
        system.now += 1
        watch = SimpleNamespace(hearing=True, warnings=[], description="Mic", request=Request("default", [0]))
        own.update(watch, 0, -85, [], SimpleNamespace(alarms=(), in_hours=None))
    assert "The input is silent" in caplog.text
    assert ("Privacy & Security > Microphone" in caplog.text) == named
