"""Has every kernel ready before audio flows. The first time, a second process shares the work.

Fusing the stages into one call takes as long as compiling them all, so that goes on while the daemon is listening.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from livedetect.dictionary import Dictionary
from livedetect.engine.analysis import Plan
from livedetect.engine.engine import Engine
from livedetect.inputs.callbacks import jack_callback, portaudio_callback
from livedetect.ipc.compiled_ring import fetch
from livedetect.ipc.helper import Helper, Parent
from livedetect.ipc.scheduling import lower_priority
from livedetect.live.history import History
from livedetect.live.setup import EngineGroup, Setup

RATE = 22051  # one that needs the resampler
_one_helper = threading.Lock()


class _NotCached(Exception):
    pass


class _Refusal(event.Listener):
    """Raises _NotCached where numba would compile in this thread."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, started: Any) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCached

    def on_end(self, ended: Any) -> None:
        pass


def _run_once(setup: Setup) -> None:
    engines = EngineGroup(setup, RATE)
    engines.process(np.random.default_rng(0).standard_normal(4000, np.float32))
    engines.levels()
    engines.activations()
    engines.main.fit()


def _compile_for_recording() -> None:
    History(1000).add(np.zeros(1, np.float32))


def _is_cached(setup: Setup, fusing: bool) -> bool:
    """Loads the kernels as far as they are."""
    main, stopgap = copy(setup.plan), copy(setup.stopgap)
    for plan in filter(None, (main, stopgap)):
        plan.fusing = fusing
    with suppress(_NotCached), event.install_listener("numba:compile", _Refusal()):
        _run_once(replace(setup, plan=main, stopgap=stopgap))
        return True
    return False


def _fuse_elsewhere(setup: Setup, plans: list[Plan]) -> None:
    """If no cache can be written, the stages stay apart: compiling here would hold up the audio."""
    waited = not _one_helper.acquire(blocking=False) and _one_helper.acquire()
    try:
        if not (waited and _is_cached(setup, fusing=True)):
            done, dictionaries = threading.Event(), [replace(setup.plan.dictionary, settings=setup.settings)]
            dictionaries += [plan.dictionary for plan in plans[1:]]
            helper = Helper("fusing", __name__, lambda: [dictionaries], lambda message: done.set())
            with suppress(OSError):
                helper.open()
                done.wait()
                helper.close()
    finally:
        _one_helper.release()
    fusing = _is_cached(setup, fusing=True)
    for plan in plans:
        plan.fusing = fusing


def _compile_meanwhile(setup: Setup) -> None:
    _run_once(setup)
    setup.plan.is_ready = True


def compile_kernels(setup: Setup, announce: Callable[[], None] = lambda: None) -> None:
    """`announce` is called if they are not in the cache. A stream with no labels may record before it has them."""
    if not setup.plan.is_ready:
        return
    plans = [plan for plan in (setup.plan, setup.stopgap) if plan]
    if not _is_cached(setup, fusing=all(plan.fusing for plan in plans)):
        if not _is_cached(setup, fusing=False):
            announce()
        if setup.labels:
            for plan in plans:
                plan.fusing = False
            threading.Thread(target=_fuse_elsewhere, args=(setup, plans), name="fusing", daemon=True).start()
            _run_once(setup)
        else:
            _compile_for_recording()
            setup.plan.is_ready = False
            threading.Thread(target=_compile_meanwhile, args=(setup,), name="compiling", daemon=True).start()
            return
    _compile_for_recording()
    fetch()


def _fill_cache(dictionaries: list[Dictionary]) -> None:
    """What the daemon needs last comes first."""
    try:
        plans = [Plan(replace(own, settings=replace(own.settings, label_sensitivity={}))) for own in dictionaries]
        for plan in plans:
            Engine(plan.dictionary, RATE, plan=plan).compile_last_stages()
        _compile_for_recording()
        fetch()
        jack_callback()
        portaudio_callback()
        lower_priority(10)
        for plan in plans:
            plan.fusing = True
            Engine(plan.dictionary, RATE, plan=plan)
    finally:
        os._exit(0)


def main() -> None:
    parent = Parent(niceness=0)  # the daemon takes the closing of its pipe for the end of the work
    for dictionaries in parent.messages():
        threading.Thread(target=_fill_cache, args=(dictionaries,), daemon=True).start()
    os._exit(0)


if __name__ == "__main__":
    main()
