"""The event log: JSON Lines, rotated, and bounded in size."""

import errno
import json
import logging
import os
import re
import sys
import time
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from livedetect.core.settings.schema import option
from livedetect.core.times import timestamp
from livedetect.files.atomic import check_writable
from livedetect.ipc.messages import Offset, Onset, Status
from livedetect.outputs.process import Elsewhere
from livedetect.outputs.protocol import Output

VERSION = 1
OLDER_FILES = 4
log = logging.getLogger("livedetect")


def _descriptor(path: Path) -> int | None:
    """Return the descriptor that a name such as /dev/stdout stands for. Under systemd it cannot be opened by name."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", str(path))
    if numbered:
        return int(numbered[1])
    return {"/dev/stdout": 1, "/dev/stderr": 2}.get(str(path))


def _open_device(path: Path) -> int:
    if sys.platform == "win32":
        return os.open(path, os.O_WRONLY | os.O_BINARY)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)  # or it would wait for a reader
    except OSError as error:
        raise OSError("no program is reading it") if error.errno == errno.ENXIO else error from None
    os.set_blocking(descriptor, True)
    return descriptor


class EventLog(Output):
    """The log has a line for each event as it ends, and for each change of state. It stays within `megabytes`.

    A pipe or a device is only written to.
    """

    accepts = (Onset, Offset, Status)

    def __init__(self, path: Path, megabytes: float) -> None:
        self.name = f"The log {path}"
        self._path = path
        self._most_bytes = megabytes * 1e6 / (OLDER_FILES + 1)
        self._states: dict[str, str] = {}
        self._held = False

    def open(self) -> None:
        descriptor = _descriptor(self._path)
        self._is_plain = descriptor is None and (self._path.is_file() or not self._path.exists())
        if self._is_plain:
            self._file = self._path.open("a+b", buffering=0)
        elif descriptor is None:
            self._file = os.fdopen(_open_device(self._path), "wb", buffering=0)
        else:
            self._file = os.fdopen(os.dup(descriptor), "wb", buffering=0)

    def send(self, message: Onset | Offset | Status) -> None:
        if isinstance(message, Offset):
            event = message.event
            times = {"onset": event.onset, "offset": event.end, "emitted": event.emitted, "velocity": event.velocity}
            times["confidence"] = round(event.confidence, 3)
            self._write(message.wall, message.stream, label=event.label, **{k: round(v, 6) for k, v in times.items()})
        elif isinstance(message, Status) and self._states.get(message.stream) != message.state:
            self._write(time.time(), message.stream, state=message.state)
            self._states[message.stream] = message.state

    def _write(self, wall: float, stream: str, **facts: Any) -> None:
        record = {"version": VERSION, "time": timestamp(wall), "stream": stream, **facts}
        line = json.dumps(record, ensure_ascii=False).encode() + b"\n"
        if self._is_plain:
            self._append(line)
        else:
            self._file.write(line)

    def _append(self, line: bytes) -> None:
        """Append a line. The disk is asked each time, since logrotate may have moved, replaced or emptied the file."""
        if not (self._path.exists() and os.path.samestat(self._path.stat(), os.fstat(self._file.fileno()))):
            self.close()
            self.open()
        size = self._file.seek(0, os.SEEK_END)
        if size and size + len(line) > self._most_bytes:
            self._rotate()
            size = self._file.seek(0, os.SEEK_END)
        self._file.seek(max(0, size - 1))
        if self._file.read(1) not in (b"", b"\n"):  # torn by a power cut
            line = b"\n" + line
        if self._file.write(line) != len(line):
            self._file.truncate(size)
            raise OSError("the disk is full")

    def _rotate(self) -> None:
        """Windows renames no file that is open. So the live one goes first, to `.0`, and any step can be retried."""
        self.close()
        live = self._path.resolve()
        names = [live.with_name(f"{live.name}.{n}") for n in range(OLDER_FILES + 1)]
        try:
            if not names[0].exists():
                live.replace(names[0])
            gap = next((n for n, name in enumerate(names) if not name.exists()), OLDER_FILES)
            for newer, older in reversed(list(pairwise(names[: gap + 1]))):
                newer.replace(older)
            self._held = False
        except OSError as error:
            if not self._held:
                advice = "It grows until it can be. Close any program that has one of its files open."
                log.warning("%s cannot be rotated (%s). %s", self.name, error.strerror, advice)
            self._held = True
        self.open()

    def close(self) -> None:
        self._file.close()


@dataclass(frozen=True)
class LogKeys:
    log: str = option("", path=True)
    log_megabytes: float = option(100.0, 0.01, 1e6)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        if not self.log:
            return {}
        output: Output = EventLog(Path(self.log), self.log_megabytes)
        if _descriptor(Path(self.log)) is None:  # a descriptor is this process's own
            check_writable(Path(self.log))
            output = Elsewhere(output)
        return {("log", self.log, self.log_megabytes): output}
