"""Tells the outputs and the log how each stream is."""

import logging
import math
import sys
import time
from collections.abc import Callable

from livedetect.daemon.alarms.stream_alarms import StreamAlarms
from livedetect.daemon.recent_audio import QUIETEST_DB
from livedetect.daemon.stream import Stream
from livedetect.daemon.watch import InputWatch
from livedetect.ipc.messages import Message, Status

STATUS_SECONDS = 1.0
EARLY_SECONDS = 0.02  # or a status would often just miss the supervisor's tick
LABELS_SECONDS = 5.0
SILENT_AFTER_SECONDS = 3.0
COMPLAINT_SECONDS = 60.0  # between two lines about clipping, drops or silence
NOTABLE_HZ = 4
PRIVACY_SETTINGS = {
    "darwin": "System Settings > Privacy & Security > Microphone",
    "win32": "Settings > Privacy & security > Microphone",
}
log = logging.getLogger("livedetect")


class Reporter:
    """Reports on one stream. Only the supervisor calls it."""

    def __init__(self, stream: Stream, post: Callable[[Message], None]) -> None:
        self.status = Status(stream.name, "starting", QUIETEST_DB, 0.0, 0, False)
        self._stream = stream
        self._post = post
        self._where = f"{stream.name}: " if stream.name else ""
        self._status_due = self._labels_due = 0.0
        self._last_sound = time.monotonic()
        self._last_level = QUIETEST_DB
        self._powers: list[float] = []  # the meter's readings since the last status
        self._clipped = False
        self._last_line = ""
        self._said_tuning = False
        self._complained: dict[str, float] = {}

    def send_labels(self) -> None:
        self._labels_due = time.monotonic() + LABELS_SECONDS
        self._stream.send_labels()

    def send_status(self, state: str | None = None) -> None:
        self.status = self.status._replace(
            state=state or self.status.state, dropped=math.ceil(self._stream.dropped), paused=self._stream.setup.paused
        )
        self._post(self.status)

    def update(
        self, watch: InputWatch, load: float, silence_db: float, failing_outputs: list[str], alarms: StreamAlarms
    ) -> None:
        """Send the labels and the status if they are due or have changed, and log what is new."""
        now = time.monotonic()
        state = self._read_state(watch, silence_db)
        self._log_state(state, watch, silence_db)
        warnings = self._stream.warnings
        for warning in warnings:
            if warning not in self.status.warnings:
                self._complain(warning)
        if now >= self._labels_due:
            self.send_labels()
        before = self.status
        self.status = before._replace(failing_outputs=failing_outputs, warnings=[*warnings, *watch.warnings])
        self.status = self.status._replace(alarms=alarms.alarms, in_hours=alarms.in_hours is not False)
        if now >= self._status_due or state != before.state:
            self._status_due = now + STATUS_SECONDS - EARLY_SECONDS
            self._sum_up(load)
            self.send_status(state)
        elif (
            before.paused != self._stream.setup.paused
            or list(before.failing_outputs) != failing_outputs
            or before.alarms != alarms.alarms
        ):
            self.send_status()

    def _read_state(self, watch: InputWatch, silence_db: float) -> str:
        """Read the stream's meter, and return the state for its status."""
        now = time.monotonic()
        reading = self._stream.read_meter()
        if reading:
            self._last_level, clipped = reading
            self._powers.append(10 ** (self._last_level / 10))
            self._clipped |= clipped
        if not watch.hearing or (reading and self._last_level > silence_db):
            self._last_sound = now
        if watch.hearing:
            return "silent" if now - self._last_sound > SILENT_AFTER_SECONDS else "listening"
        return "waiting" if watch.problem else "starting"

    def _sum_up(self, load: float) -> None:
        """Put what was measured since the last status into the next."""
        if self._clipped:
            self._complain("The input is clipping. Turn its gain down.")
        if math.ceil(self._stream.dropped) > self.status.dropped:
            self._complain(
                "Audio was dropped: the computer did not keep up. Close other programs, or use a longer period."
            )
        level = 10 * math.log10(sum(self._powers) / len(self._powers)) if self._powers else QUIETEST_DB
        self.status = self.status._replace(
            level=round(level, 1), load=round(load, 3), clipping=self._clipped, reference=self._stream.canceller.read()
        )
        self._powers = []
        self._clipped = False
        self._follow_tuning()

    def _follow_tuning(self) -> None:
        hertz = self._stream.tuning_hz
        self.status = self.status._replace(tuning_hz=None if hertz is None else round(hertz, 1))
        if hertz and abs(hertz - 440) > NOTABLE_HZ and not self._said_tuning:
            self._said_tuning = True
            log.info("%sThe tuning is A = %.0f Hz.", self._where, hertz)

    def _log_state(self, state: str, watch: InputWatch, silence_db: float) -> None:
        if state == "waiting":
            self._log_once(logging.WARNING, f"Waiting: {watch.problem}.")
        elif state == "listening":
            self._log_once(logging.INFO, f"Listening to {watch.description}.")
        elif state == "silent" and self.status.state != "silent":
            was_logged = self._complain(self._silence_advice(watch, silence_db))
            if was_logged:
                self._last_line = ""  # so that the sound's return is logged too

    def _log_once(self, level: int, line: str) -> None:
        if line != self._last_line:
            log.log(level, "%s%s", self._where, line)
        self._last_line = line

    def _silence_advice(self, watch: InputWatch, silence_db: float) -> str:
        all_zeros = self._last_level <= QUIETEST_DB and watch.request.kind == "card"
        if all_zeros and sys.platform in PRIVACY_SETTINGS:
            return (
                "The input is silent: nothing but zeros, as when the microphone is denied. Allow it for your terminal "
                f"in {PRIVACY_SETTINGS[sys.platform]}, and start again. If it is allowed, check the channel and the "
                "mute switch."
            )
        return f"The input is silent (under {silence_db:.0f} dBFS). Check the cable, the channel and the gain."

    def _complain(self, line: str) -> bool:
        """Log a warning, unless it was logged lately. Returns whether it is logged now."""
        now = time.monotonic()
        if now < self._complained.get(line, -math.inf) + COMPLAINT_SECONDS:
            return False
        self._complained[line] = now
        log.warning("%s%s", self._where, line)
        return True
