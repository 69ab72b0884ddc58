"""Starting and ending the daemon's own helper processes, and their standard streams."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C reaches only the daemon. It must end when its standard input closes."""
    root = str(Path(__file__).parents[2])
    launch = f"import sys, runpy; sys.path.append({root!r}); runpy.run_module({module!r}, run_name='__main__')"
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen(
        [sys.executable, "-P", "-c", launch, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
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


def take_input() -> int:
    """Moves standard input to a new descriptor, for a thread to wait on.

    On Windows, loading a DLL touches descriptor 0, and hangs for as long as another thread is reading it.
    """
    descriptor, null = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return descriptor


def take_output() -> int:
    """Moves standard output to a new descriptor, so that nothing printed by a library can enter it."""
    descriptor = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return descriptor
