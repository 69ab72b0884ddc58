"""Decides what a person is told: each fault once as it begins and once as it ends, however often it flaps."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from livedetect.ipc.messages import Alarm, Status

HOLDS = 15, 600, 3600, 6 * 3600
"""For so many seconds a fault must stay away before its end is told. One that comes back soon gets the next."""
SOON = 3600  # seconds, besides its hold
RESTART_SECONDS = 90  # in which an alarm of the run before would be raised again
GATHER_SECONDS = 2  # so that one cause in several rooms makes one message
OF_THE_PIECE = "loudspeakers", "piece", "reference"


class Letter(NamedTuple):
    title: str
    body: str
    is_bad: bool


@dataclass
class Told:
    """A fault that a person has been told of."""

    stream: str
    kind: str
    text: str
    since: float
    ended: float | None = None
    is_end_told: bool = False
    returns: int = 0  # soon after its end was told

    @property
    def hold(self) -> int:
        return HOLDS[min(self.returns, len(HOLDS) - 1)]


def _key(fault: Alarm | Told) -> tuple[str, str, str]:
    return fault.stream, fault.kind, fault.text if fault.kind == "output" else ""


def _clock(wall: float) -> str:
    return f"{datetime.fromtimestamp(wall):%a %d %b, %H:%M}"


class News:
    """Times are Unix times. `told` is all that a restart must keep."""

    def __init__(self, computer: str, told: list[Told], now: float) -> None:
        self.told = {_key(each): each for each in told}
        self._computer = computer
        self._inherited = set(self.told)
        self._started = now
        self._lines: defaultdict[tuple[str, bool], list[str]] = defaultdict(list)  # with the streams of each
        self._first_line_at = now

    def hear(self, status: Status, now: float) -> None:
        present = {_key(alarm): alarm for alarm in status.alarms}
        for key, alarm in present.items():
            self._begin(self.told.get(key), alarm, now)
            self._inherited.discard(key)
        if abs(now - self._started) > RESTART_SECONDS:
            for key in self._inherited:  # also those of a stream that has gone
                self.told[key].ended = self.told[key].ended or self._started
            self._inherited = set()
        for key, told in list(self.told.items()):
            if told.stream == status.stream and key not in present and key not in self._inherited:
                told.ended = min(told.ended or now, now)
            if told.ended and key not in self._inherited:
                self._end(told, now, status.in_hours or told.stream != status.stream)

    def _begin(self, told: Told | None, alarm: Alarm, now: float) -> None:
        if told and not told.is_end_told:
            told.ended = None
            return
        new = Told(alarm.stream, alarm.kind, alarm.text, alarm.since, returns=told.returns + 1 if told else 0)
        self.told[_key(new)] = new
        line = f"{alarm.text} Since {_clock(alarm.since)}."
        if told:
            line += f" It has come back, so its end will be told once it has stayed away for {new.hold // 60} minutes."
        self._add(line, alarm.stream, True, now)

    def _end(self, told: Told, now: float, in_hours: bool) -> None:
        assert told.ended
        if not told.is_end_told and now >= told.ended + told.hold:
            told.is_end_told = True
            line = f"Over since {_clock(told.ended)}: {told.text}"
            if told.kind in OF_THE_PIECE and not in_hours:
                line = f"Not watched outside the piece's hours, and perhaps not mended: {told.text}"
            self._add(line, told.stream, False, now)
        elif told.is_end_told and now >= told.ended + told.hold + SOON:
            del self.told[_key(told)]

    def _add(self, line: str, stream: str, is_bad: bool, now: float) -> None:
        if not self._lines:
            self._first_line_at = now
        self._lines[line, is_bad].append(stream)

    def letter(self, now: float, is_last: bool = False) -> Letter | None:
        """Return what has been gathered, once it is due."""
        if not self._lines or (abs(now - self._first_line_at) < GATHER_SECONDS and not is_last):
            return None
        gathered, self._lines = self._lines, defaultdict(list)
        lines = [f"{', '.join(streams)}: {line}" if any(streams) else line for (line, _), streams in gathered.items()]
        is_bad = any(is_bad for _, is_bad in gathered)
        title = f"livedetect on {self._computer}: {'alarm' if is_bad else 'an alarm has ended'}"
        return Letter(title, "\n".join(lines), is_bad)
