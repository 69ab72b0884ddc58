"""The daemon's own words: plain log lines, and in a terminal a live line for each stream under them."""

import math
import shutil
import time
from typing import TextIO

from livedetect.core.times import timestamp
from livedetect.ipc.messages import Activations, Notice, Offset, Onset, Status
from livedetect.outputs.escapes import understands_escapes
from livedetect.outputs.protocol import Output

REDRAW_SECONDS = 0.08
LINGER_SECONDS = 0.25  # so that a short hit can be read
METER_WIDTH = 12
METER_RANGE_DB = 72
LINE_UP = "\x1b[F"
ERASE_BELOW = "\x1b[J"


def console_for(file: TextIO) -> Output:
    return Terminal(file, understands_escapes(file)) if file.isatty() else PlainConsole(file)


class PlainConsole(Output):
    name = "The console"
    accepts: tuple[type, ...] = (Notice,)

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def send(self, message: Notice) -> None:
        print(timestamp(time.time()), message.text, file=self._file, flush=True)


class Terminal(Output):
    name = "The terminal"
    accepts = (Notice, Onset, Offset, Status, Activations)

    def __init__(self, file: TextIO, escapes: bool) -> None:
        """Without escape codes, all streams share one line, which is written over."""
        self._file = file
        self._escapes = escapes
        self._statuses: dict[str, Status] = {}
        self._levels: dict[str, float] = {}
        self._shown_until: dict[tuple[str, str], float] = {}
        self._lines_drawn = 0
        self._drawn_at = 0.0

    def send(self, message: Notice | Onset | Offset | Status | Activations) -> None:
        now = time.monotonic()
        above = ""
        if isinstance(message, Notice):
            above = f"\x1b[33m{message.text}\x1b[0m\n" if message.is_problem and self._escapes else f"{message.text}\n"
        elif isinstance(message, Status):
            self._statuses[message.stream] = message
            self._levels[message.stream] = message.level
        elif isinstance(message, Activations):
            level = 10 * math.log10(float(message.frame @ message.frame) + 1e-12)
            self._levels[message.stream] = max(level, self._levels.get(message.stream, level) - 1)
        else:
            self._shown_until[message.stream, message.event.label] = (
                math.inf if isinstance(message, Onset) else now + LINGER_SECONDS
            )
        if above or isinstance(message, Status) or now > self._drawn_at + REDRAW_SECONDS:
            self._shown_until = {key: until for key, until in self._shown_until.items() if until > now}
            self._draw(above)
            self._drawn_at = now

    def _draw(self, above: str) -> None:
        """Draw the live lines anew, under the text `above`, which stays."""
        width = shutil.get_terminal_size().columns - 1
        lines = [self._line(status)[:width] for status in self._statuses.values()]
        if self._escapes:
            erase = LINE_UP * self._lines_drawn + ERASE_BELOW
            self._file.write(erase + above + "".join(f"{line}\n" for line in lines))
        else:
            erase = " " * width + "\r" if above else ""
            self._file.write(erase + above + " | ".join(lines)[:width].ljust(width) + "\r")
        self._file.flush()
        self._lines_drawn = len(lines)

    def close(self) -> None:
        if not self._escapes:
            print(file=self._file, flush=True)

    def _line(self, status: Status) -> str:
        level = self._levels[status.stream]
        filled = round(METER_WIDTH * min(max(1 + level / METER_RANGE_DB, 0), 1))
        meter = "#" * filled + "-" * (METER_WIDTH - filled)
        labels = " ".join(label for stream, label in self._shown_until if stream == status.stream)
        figures = f"[{meter}] {level:4.0f} dB  load {status.load:3.0%}"
        if status.tuning_hz:
            figures += f"  A={status.tuning_hz:.0f}"
        if status.reference:
            figures += f"  speakers -{status.reference[0]:.0f} dB"
        if status.clipping:
            figures += " CLIPPING"
        if status.dropped:
            figures += f" {status.dropped} dropped"
        return f"{status.stream} {status.state:9} {figures}  {labels}".lstrip()
