"""Asking each system to serve the audio first. Whatever is refused is done without."""

import ctypes
import os
import sys
from contextlib import suppress

REAL_TIME_PRIORITY = 4  # below JACK's clients, which default to 5
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


def ask_for_real_time() -> bool:
    """Give the calling thread real-time priority. Returns False where that is not allowed."""
    try:
        if sys.platform == "win32":
            return bool(ctypes.windll.avrt.AvSetMmThreadCharacteristicsW("Pro Audio", ctypes.byref(ctypes.c_ulong())))
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(REAL_TIME_PRIORITY))
    except (AttributeError, OSError):
        return False
    return True


def lower_priority(niceness: int) -> None:
    """Lower the priority of the whole process."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        with suppress(OSError):
            os.nice(niceness)


def switch_threads_every(seconds: float) -> None:
    """Set how long one thread may keep the interpreter from another. Windows would round it up to 15.6 ms."""
    sys.setswitchinterval(seconds)
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
