"""Starting and ending the daemon's own helper processes, and their standard streams."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

# On macOS, fork() in a process with threads can crash the child. Python uses posix_spawn instead, but only if it is
# not asked to start a session or to close descriptors. So there the child does both, as its first act.
AVOIDS_FORK = sys.platform == "darwin"
_SETTING_UP = """\
import contextlib, os
os.setsid()
for descriptor in set(map(int, os.listdir("/dev/fd"))) - {kept}:
    with contextlib.suppress(OSError):
        os.close(descriptor)
"""
_PIPES: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}


def start_module(module: str, *arguments: str, pass_fds: Sequence[int] = (), **options: Any) -> subprocess.Popen[bytes]:
    """Run a module in a session of its own, so that Ctrl-C reaches only the daemon.

    The module must end when its standard input closes.
    """
    root = str(Path(__file__).parents[2])
    launch = f"import sys, runpy; sys.path.append({root!r}); runpy.run_module({module!r}, run_name='__main__')"
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    elif AVOIDS_FORK:
        launch = _SETTING_UP.format(kept={0, 1, 2, *pass_fds}) + launch
        options["close_fds"] = False
        for descriptor in pass_fds:
            os.set_inheritable(descriptor, True)  # any other child that gets it meanwhile closes it
    else:
        options["start_new_session"] = True
        options["pass_fds"] = pass_fds
    return subprocess.Popen([sys.executable, "-P", "-c", launch, *arguments], **_PIPES, **options)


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
