"""Starting and ending the daemon's own helper processes, and asking for priority."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

REAL_TIME_PRIORITY = 4  # below JACK's clients, which default to 5


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C reaches only the daemon. It must end when its standard input closes."""
    root = str(Path(__file__).parents[2])
    launch = f"import sys, runpy; sys.path.append({root!r}); runpy.run_module({module!r}, run_name='__main__')"
    apart: dict[str, Any] = {"creationflags": 0x200} if os.name == "nt" else {"start_new_session": True}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", launch, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        **apart,
        **options,
    )


def end_process(process: subprocess.Popen[bytes], deadline: float) -> None:
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
    try:
        process.wait(deadline)
    except subprocess.TimeoutExpired:
        process.kill()
        with suppress(subprocess.TimeoutExpired):  # a process that is stuck in the kernel cannot be ended
            process.wait(1)


def ask_for_real_time() -> bool:
    """For the calling thread only. False where it is not allowed."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(REAL_TIME_PRIORITY))
    except (AttributeError, OSError):
        return False
    return True
