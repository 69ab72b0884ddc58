"""What the daemon changes for the whole process: signals, the log, and the interpreter's pauses."""

import ctypes
import gc
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from livedetect.ipc.messages import Notice
from livedetect.ipc.notices import NoticeHandler
from livedetect.ipc.scheduling import switch_threads_every

SWITCH_SECONDS = 0.0003  # no thread keeps the worker waiting for longer
_CTRL_CLOSE_EVENT = 2
log = logging.getLogger("livedetect")


@contextmanager
def _stopping_when_console_closes(stop: Callable[[], None]) -> Iterator[None]:
    """Windows ends the process as soon as the handler returns, so it waits until open events have been closed."""
    if sys.platform != "win32":
        yield
        return
    stopped = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
    def on_event(event: int) -> bool:
        if event == _CTRL_CLOSE_EVENT:
            stop()
            stopped.wait()
        return False

    ctypes.windll.kernel32.SetConsoleCtrlHandler(on_event, True)
    try:
        yield
    finally:
        stopped.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(on_event, False)


@contextmanager
def as_daemon(stop: Callable[[], None], reload: Callable[[], None], post: Callable[[Notice], None]) -> Iterator[None]:
    had_terminal = sys.stderr.isatty()

    def on_signal(number: int, frame: object) -> None:
        """SIGHUP asks for a reload, unless it says that our terminal has closed."""
        wants_reload = signal.Signals(number).name == "SIGHUP" and had_terminal == sys.stderr.isatty()
        if wants_reload:
            reload()
        else:
            stop()

    names = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, on_signal) for number in signal.Signals if number.name in names}
    handler = NoticeHandler(post)
    interval = sys.getswitchinterval()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    switch_threads_every(SWITCH_SECONDS)
    gc.disable()  # the supervisor collects instead, and only what was made since the start
    try:
        with _stopping_when_console_closes(stop):
            yield
    finally:
        gc.enable()
        sys.setswitchinterval(interval)
        log.removeHandler(handler)
        for number, old in previous.items():
            signal.signal(number, old)
