"""All is in the cache here, so the first looks into it are made to fail."""

import threading

import numpy as np
import pytest
from rig import wait_until
from sounds import RATE, tone

from livedetect import Dictionary
from livedetect.daemon import compiling
from livedetect.daemon.config.setup import BLANK, setup_for
from livedetect.daemon.stream import Stream
from livedetect.engine.plan import Plan
from livedetect.ipc.helper import Helper
from livedetect.ipc.messages import Activations, Take


@pytest.mark.slow
@pytest.mark.parametrize("audio_flows", [False, True])
def test_it_listens_before_the_stages_are_fused_and_compiles_only_while_no_audio_flows(audio_flows, toys, monkeypatch):
    setup, news, runs = setup_for("toys", Plan(Dictionary.load(toys / "toys.ldict")), {}), [], []
    run_once, open_helper, opened = compiling._run_once, Helper.open, threading.Event()

    def first_not_cached(own, fused):
        runs.append((fused, opened.is_set()))
        if len(runs) <= 2:
            raise compiling._NotCached
        run_once(own, fused)

    def open_late(helper):
        if not audio_flows:
            wait_until(lambda: len(runs) > 2)
        open_helper(helper)
        opened.set()

    monkeypatch.setattr(compiling, "_run_once", first_not_cached)
    monkeypatch.setattr(Helper, "open", open_late)
    for _ in range(2):
        compiling.load_kernels(setup, audio_flows, lambda: news.append("compiling"), lambda: news.append("fused"))
        wait_until(lambda: "fused" in news, "the other process")
    assert news == ["compiling", "fused"]
    assert runs == [(True, False), (False, False), (False, audio_flows), (True, True), (True, True)]


def test_a_first_teaching_records_while_the_kernels_are_compiled(monkeypatch):
    setup, posted, looks, compiled = setup_for("", Plan(BLANK), {}), [], [], threading.Event()

    def slowly(own, fused):
        looks.append(own)
        if len(looks) <= 2:
            raise compiling._NotCached
        compiled.wait()

    monkeypatch.setattr(compiling, "_run_once", slowly)
    compiling.load_kernels(setup, False, list, list)
    stream, sound = Stream("", setup, posted.append), tone(60, 0.2)
    stream.begin(RATE)
    stream.record("a", posted.append)
    stream.hear(sound, 0.0)
    assert [type(message) for message in posted] == [Take]
    np.testing.assert_array_equal(posted[0].samples, sound)
    compiled.set()
    wait_until(lambda: setup.plan.is_ready)
    stream.hear(sound, 0.0)
    assert Activations in map(type, posted)
