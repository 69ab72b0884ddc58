"""Telling systemd how the daemon is."""

import os
import socket
import sys
import time
from contextlib import suppress

MORE_SECONDS = 60


class Notifier:
    """Sends systemd's notifications. It does nothing if the daemon was not started by systemd."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._interval = int(microseconds) / 3e6 if ours and microseconds.isdigit() else 0
        self._due = 0.0

    def say(self, *lines: str) -> None:
        if sys.platform != "win32" and self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto("\n".join(lines).encode(errors="replace"), self._address)

    def still_compiling(self) -> None:
        """Ask for more time: a start or a reload may take as long as the kernels do."""
        self.say(f"EXTEND_TIMEOUT_USEC={MORE_SECONDS * 1_000_000}")

    def progressed(self) -> None:
        if self._interval and time.monotonic() >= self._due:
            self._due = time.monotonic() + self._interval
            self.say("WATCHDOG=1")
