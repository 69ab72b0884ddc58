"""Loads a setup's kernels from numba's cache. What is not there is compiled by a second process.

Before any audio flows, this one shares that work. Fusing the stages takes as long again, and goes on while it listens.
"""

import os
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from livedetect.daemon.config.setup import Setup
from livedetect.daemon.engines import EngineGroup
from livedetect.daemon.recent_audio import RecentAudio
from livedetect.engine.engine import Engine
from livedetect.inputs.callbacks import compiled_callback
from livedetect.ipc.compiled_ring import fetch
from livedetect.ipc.helper import Helper, Parent
from livedetect.ipc.scheduling import lower_priority
from livedetect.tracking.guard import guard
from livedetect.tracking.levels import follow_levels, read_levels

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


def _finish_numbas_imports() -> None:
    """Wait for numba's late imports, which another thread may have begun: `numba.typeof` fails during them."""
    with global_compiler_lock:
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()


def _record_once() -> None:
    RecentAudio(1000).add(np.zeros(1, np.float32))


def _run_once(setup: Setup, fused: bool) -> None:
    engines = EngineGroup(setup, RATE)
    if fused:
        for engine in engines.all:
            engine.fuse()
    engines.process(np.random.default_rng(0).standard_normal(4000, np.float32))
    engines.levels()
    engines.main.fit()
    _record_once()
    if fused:
        fetch()


def _load(setup: Setup, fused: bool) -> bool:
    """Load the kernels from the cache, without compiling. Returns whether they were all there."""
    with suppress(_NotCached), event.install_listener("numba:compile", _Refusal()):
        _run_once(setup, fused)
        return True
    return False


def _load_from_helper(setup: Setup, apart: threading.Event, loaded: Callable[[], None]) -> None:
    news = queue.SimpleQueue[bool | None]()
    helper = Helper("compiling", __name__, lambda: [setup], news.put)
    with _one_helper, suppress(OSError):
        helper.open()
        news.get()
        if not setup.plan.is_ready:
            _run_once(setup, fused=False)
        setup.plan.is_ready = True
        apart.set()
        helper.wait()
    apart.set()
    if setup.labels and _load(setup, fused=True):
        loaded()


def load_kernels(setup: Setup, audio_flows: bool, announce: Callable[[], None], fused: Callable[[], None]) -> None:
    """Return when the setup can listen, or with no labels, when it can record.

    `announce` is called if compiling makes the user wait, and `fused` when the fused stages have come later.
    """
    _finish_numbas_imports()
    if not setup.plan.is_ready or _load(setup, fused=bool(setup.labels)):
        return
    apart = threading.Event()  # set once the stages can run apart
    is_cached = _load(setup, fused=False)
    setup.plan.is_ready = bool(setup.labels)
    threading.Thread(target=_load_from_helper, args=(setup, apart, fused), name="compiling", daemon=True).start()
    if not is_cached:
        announce()
    if not setup.labels:
        _record_once()
    elif not is_cached:
        apart.wait(None if audio_flows else 0)
        _run_once(setup, fused=False)


def _fill_cache(setup: Setup, parent: Parent) -> None:
    """Compile every kernel, beginning with those that the daemon, which shares the work, will come to last."""
    try:
        engine = Engine(setup.plan, RATE)
        stages = engine.stages
        setup.plan.tracker.compile_last_steps(stages)
        guard(stages.frames[:0], 0, stages.changes[:0], stages.guard, stages.rules)
        follow_levels(stages.frames[:0], stages.frames[:0], stages.changes[:0], 0, stages.levels)
        read_levels(stages.levels.labels)
        engine.fit()
        _record_once()
        compiled_callback("jack")
        compiled_callback("portaudio")
        _run_once(setup, fused=False)
        parent.send(True)
        lower_priority(10)
        _run_once(setup, fused=bool(setup.labels))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _parent = Parent(niceness=0)
    _parent.serve(lambda setup: _fill_cache(setup, _parent))
