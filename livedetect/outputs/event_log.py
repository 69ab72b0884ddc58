"""The event log: JSON Lines, rotated, and bounded in size."""

import json
import os
import time
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from livedetect.files.atomic import check_writable
from livedetect.ipc.messages import Offset, Onset, Status
from livedetect.outputs.protocol import Output, timestamp
from livedetect.settings.schema import option

VERSION = 1
OLDER_FILES = 4


class EventLog(Output):
    """A line for each event as it ends, and for each change of state. Its files together stay within `megabytes`."""

    accepts = (Onset, Offset, Status)

    def __init__(self, path: Path, megabytes: float) -> None:
        self.name, self._path = f"The log {path}", path
        self._most_bytes = megabytes * 1e6 / (OLDER_FILES + 1)
        self._states: dict[str, str] = {}

    def open(self) -> None:
        self._file = self._path.open("a+b", buffering=0)
        self._size = os.fstat(self._file.fileno()).st_size
        if self._size:
            self._file.seek(-1, os.SEEK_END)
            self._torn = self._file.read(1) != b"\n"  # by a power cut
        else:
            self._torn = False

    def send(self, message: Onset | Offset | Status) -> None:
        if isinstance(message, Offset):
            event = message.event
            times = {"onset": event.onset, "offset": event.end, "emitted": event.emitted, "velocity": event.velocity}
            self._write(message.wall, message.stream, label=event.label, **{k: round(v, 6) for k, v in times.items()})
        elif isinstance(message, Status) and self._states.get(message.stream) != message.state:
            self._write(time.time(), message.stream, state=message.state)
            self._states[message.stream] = message.state

    def _write(self, wall: float, stream: str, **facts: Any) -> None:
        record = {"version": VERSION, "time": timestamp(wall), "stream": stream, **facts}
        line = json.dumps(record, ensure_ascii=False).encode() + b"\n"
        if self._size and self._size + len(line) > self._most_bytes:
            self._rotate()
        elif not self._path.exists():  # someone has moved it away
            self.close()
            self.open()
        line = b"\n" * self._torn + line
        if self._file.write(line) != len(line):
            self._file.truncate(self._size)
            raise OSError("the disk is full")
        self._size, self._torn = self._size + len(line), False

    def _rotate(self) -> None:
        self.close()
        names = [self._path, *(self._path.with_name(f"{self._path.name}.{n + 1}") for n in range(OLDER_FILES))]
        for newer, older in reversed(list(pairwise(names))):
            if newer.exists():
                newer.replace(older)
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
        check_writable(Path(self.log))
        return {("log", self.log, self.log_megabytes): EventLog(Path(self.log), self.log_megabytes)}
