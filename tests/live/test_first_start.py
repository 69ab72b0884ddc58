"""All is in the cache here, so the first two looks into it are made to fail."""

import threading

import numpy as np
from rig import wait_until
from sounds import RATE, tone

from livedetect import Dictionary
from livedetect.engine.analysis import Plan
from livedetect.ipc.messages import Activations, Take
from livedetect.live import compiling
from livedetect.live.config import StreamConfig
from livedetect.live.setup import BLANK, setup_for
from livedetect.live.stream import Stream


def test_a_first_start_listens_before_the_stages_are_fused_and_then_fuses_them(toys, monkeypatch):
    dictionary, announced, run_once = Dictionary.load(toys / "toys.ldict"), [], compiling._run_once
    setup, fusings = setup_for(StreamConfig("toys"), Plan(dictionary, fusing=True)), []

    def first_not_cached(own):
        fusings.append(own.plan.fusing)
        if len(fusings) <= 2:
            raise compiling._NotCached
        run_once(own)

    monkeypatch.setattr(compiling, "_run_once", first_not_cached)
    compiling.compile_kernels(setup, lambda: announced.append(True))
    assert announced and fusings[:3] == [True, False, False]
    wait_until(lambda: setup.plan.fusing, "the other process")
    compiling.compile_kernels(setup, lambda: announced.append(True))
    assert len(announced) == 1


def test_a_first_teaching_records_while_the_kernels_are_compiled(monkeypatch):
    setup, posted, looks, compiled = setup_for(StreamConfig(), Plan(BLANK)), [], [], threading.Event()

    def slowly(own):
        looks.append(own)
        if len(looks) <= 2:
            raise compiling._NotCached
        compiled.wait()

    monkeypatch.setattr(compiling, "_run_once", slowly)
    compiling.compile_kernels(setup)
    stream, sound = Stream("", setup, posted.append), tone(60, 0.2)
    stream.begin(RATE)
    stream.record("a")
    stream.hear(sound, 0.0)
    assert [type(message) for message in posted] == [Take]
    np.testing.assert_array_equal(posted[0].samples, sound)
    compiled.set()
    wait_until(lambda: setup.plan.is_ready)
    stream.hear(sound, 0.0)
    assert Activations in map(type, posted)
