"""What the daemon asks of an output."""

import time
from typing import Any

from livedetect.core.events import ended
from livedetect.ipc.messages import Message, Offset, Onset


class Output:
    """An output's constructor only checks. Any other method may block or raise; it is then closed and opened again."""

    name: str
    accepts: tuple[type, ...]
    urgent = False
    never_waits = False  # then whoever posts a message may send it
    failing = False  # set by an output that gets over failures by itself, while it has one
    mishap = ""  # set for a while by one that works, but has lost something

    def open(self) -> None:
        pass

    def send(self, message: Any) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass


class Pairing:
    """Lets a full queue drop events whole: an offset passes exactly when its onset did."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, str], Onset] = {}

    def admit(self, message: Message, room: bool) -> bool:
        if isinstance(message, Offset):
            return self._open.pop((message.stream, message.event.label), None) is not None
        if room and isinstance(message, Onset):
            self._open[message.stream, message.event.label] = message
        return room

    def has_onset(self, offset: Offset) -> bool:
        return (offset.stream, offset.event.label) in self._open

    def close_all(self) -> list[Offset]:
        """Return an offset, as of now, for each onset that has had none."""
        now = time.perf_counter()
        offsets = []
        for onset in self._open.values():
            event = ended(onset.event, onset.event.onset + now - onset.began)
            offsets.append(Offset(onset.stream, onset.slot, event, onset.wall))
        self._open = {}
        return offsets
