"""One stream's alarms: gathers its faults, and says when each has begun and ended."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from livedetect.daemon.alarms.room import RoomWatch
from livedetect.daemon.config.hours import Hours
from livedetect.daemon.recent_audio import RecentAudio
from livedetect.daemon.stream import Stream
from livedetect.ipc.messages import Alarm, Status

PATIENCE = {"input": 3, "silent": 7, "output": 5, "paused": 900, "reference": 45}
"""For so many seconds a fault must last before it is an alarm. The other kinds have been waited for already."""
ROOM_KINDS = "loudspeakers", "piece", "microphone"
MOST_LATE_SECONDS = 8  # of audio that is still kept
COUNTED_SECONDS, OFTEN, SELDOM = 30, 15, 3
SILENT = "The input is silent. Check the cable, the channel and the gain."
PAUSED = "It has been paused for a quarter of an hour, and reports no sounds."
CLIPPING = "The input keeps clipping. Turn its gain down."
OVERLOAD = "Audio keeps being dropped: the computer does not keep up."
log = logging.getLogger("livedetect")


class Fault(NamedTuple):
    kind: str
    about: str = ""  # tells several of one kind apart


class _Recurrence:
    """Something that happens in single seconds is a fault from when it is frequent, until it is rare."""

    def __init__(self) -> None:
        self.is_fault = False
        self._seconds: deque[bool] = deque(maxlen=COUNTED_SECONDS)

    def count(self, has_happened: bool) -> None:
        self._seconds.append(has_happened)
        self.is_fault = sum(self._seconds) >= (SELDOM if self.is_fault else OFTEN)


class StreamAlarms:
    """Only the supervisor calls it."""

    def __init__(self, name: str, room: RoomWatch, post: Callable[[Alarm], None]) -> None:
        self.room = room
        self.hours: Hours | None = None
        self.heard_seconds = 0
        self._name = name
        self._post = post
        self._raised: dict[Fault, Alarm] = {}
        self._noticed: dict[Fault, float] = {}
        self._accepted: set[Fault] = set()
        self._audio: RecentAudio | None = None
        self._position = 0  # in that audio
        self._clipping = _Recurrence()
        self._overload = _Recurrence()
        self._dropped = 0

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._raised.values())

    @property
    def in_hours(self) -> bool | None:
        return self.hours.include(datetime.now()) if self.hours else None

    def update(self, stream: Stream, status: Status, input_problem: str, mishaps: Sequence[str]) -> None:
        self._listen(stream, status)
        faults = self._faults(stream, status, input_problem) | {Fault("history", text): text for text in mishaps}
        now = time.monotonic()
        self._noticed = {fault: self._noticed.get(fault, now) for fault in faults}
        for fault in self._raised.keys() - faults.keys():
            self._end(fault)
        for fault, text in faults.items():
            if fault not in self._raised and now >= self._noticed[fault] + PATIENCE.get(fault.kind, 0):
                self._begin(fault, text)

    def accept(self) -> None:
        """Take the room as it is now for normal."""
        self.room.accept()
        self._accepted |= {fault for fault in self._noticed if fault.kind == "reference"}
        self._log(logging.INFO, "The room as it is now is taken for normal.")

    def end_all(self) -> None:
        for alarm in self.alarms:
            self._post(alarm._replace(is_on=False))
        self._raised = {}

    def _listen(self, stream: Stream, status: Status) -> None:
        """Give the room's watch each whole second that has been heard since the last call."""
        audio, rate = stream.cuttings.audio, stream.rate
        is_deaf = status.state != "listening"
        if is_deaf or audio is not self._audio or audio.written > self._position + MOST_LATE_SECONDS * rate:
            self.room.restart()
            self._audio = audio
            self._position = audio.written
        while echo := stream.canceller.take_second():
            self.room.hear_echo(echo, self.in_hours)
        while audio.written >= self._position + rate:
            samples = audio.between(self._position, self._position + rate)
            self._position += rate
            self.heard_seconds += 1
            self.room.hear_room(samples, rate, self.in_hours)
            self._clipping.count(status.clipping)
            self._overload.count(status.dropped > self._dropped)
            self._dropped = status.dropped

    def _faults(self, stream: Stream, status: Status, input_problem: str) -> dict[Fault, str]:
        of_room = self.room.faults
        faults = {Fault(kind): text for kind, text in of_room.items()}
        faults |= {Fault("output", name): f"{name} is failing." for name in status.failing_outputs}
        known = (
            ("input", status.state == "waiting", f"There is no input: {input_problem}."),
            ("silent", status.state == "silent", SILENT),
            ("paused", status.paused, PAUSED),
            ("clipping", self._clipping.is_fault, CLIPPING),
            ("overload", self._overload.is_fault, OVERLOAD),
        )
        faults |= {Fault(kind): text for kind, is_fault, text in known if is_fault}
        if not of_room and status.state == "listening" and self.in_hours is not False:
            # A silent reference is no fault of its own: the piece may rest.
            warnings = stream.canceller.warnings.items()
            faults |= {Fault("reference", key): text for key, text in warnings if "silent" not in key}
        return {fault: text for fault, text in faults.items() if fault not in self._accepted}

    def _begin(self, fault: Fault, text: str) -> None:
        self._raised[fault] = Alarm(self._name, fault.kind, text, True, time.time())
        self._post(self._raised[fault])
        if fault.kind in ROOM_KINDS:  # the others were logged as they were noticed
            self._log(logging.WARNING, text)

    def _end(self, fault: Fault) -> None:
        self._post(self._raised.pop(fault)._replace(is_on=False))
        if fault.kind in ROOM_KINDS:
            self._log(logging.INFO, f"The alarm about the {fault.kind} has ended.")

    def _log(self, level: int, line: str) -> None:
        log.log(level, "%s%s", f"{self._name}: " if self._name else "", line)
