"""Tells the outputs and the log how each stream is."""

import logging
import math
import sys
import time
from collections.abc import Callable

from livedetect.daemon.recent_audio import QUIETEST_DB
from livedetect.daemon.stream import Stream
from livedetect.daemon.watch import InputWatch
from livedetect.ipc.messages import Message, Status

STATUS_SECONDS, LABELS_SECONDS = 1.0, 5.0
SILENT_AFTER_SECONDS = 3.0
COMPLAINT_SECONDS = 60.0  # between two lines about clipping, drops or silence
NOTABLE_HZ = 4
PRIVACY_SETTINGS = {
    "darwin": "System Settings > Privacy & Security > Microphone",
    "win32": "Settings > Privacy & security > Microphone",
}
log = logging.getLogger("livedetect")


class Reporter:
    """For one stream. Only the supervisor calls it."""

    def __init__(self, stream: Stream, post: Callable[[Message], None]) -> None:
        self._stream, self._post = stream, post
        self.status = Status(stream.name, "starting", QUIETEST_DB, 0.0, 0, False)
        self._where = f"{stream.name}: " if stream.name else ""
        self._status_due = self._labels_due = 0.0
        self._last_sound, self._last_level = time.monotonic(), QUIETEST_DB
        self._powers: list[float] = []
        self._clipped, self._said, self._said_tuning = False, "", False
        self._complained: dict[str, float] = {}

    def send_labels(self) -> None:
        self._labels_due = time.monotonic() + LABELS_SECONDS
        self._stream.send_labels()
        self._stream.send_values()

    def send_status(self, state: str | None = None) -> None:
        dropped, paused = math.ceil(self._stream.dropped), self._stream.setup.paused
        self.status = self.status._replace(state=state or self.status.state, dropped=dropped, paused=paused)
        self._post(self.status)

    def update(self, watch: InputWatch, load: float, silence_db: float, failing_outputs: list[str]) -> None:
        now = time.monotonic()
        if reading := self._stream.read_meter():
            self._powers.append(10 ** (reading[0] / 10))
            self._last_level = reading[0]
            self._clipped |= reading[1]
        if not watch.hearing or (reading and reading[0] > silence_db):
            self._last_sound = now
        if watch.hearing:
            state = "silent" if now - self._last_sound > SILENT_AFTER_SECONDS else "listening"
        else:
            state = "waiting" if watch.problem else "starting"
        self._say(state, watch, silence_db)
        warnings = self._stream.warnings
        for warning in warnings:
            if warning not in self.status.warnings:
                self._complain(warning)
        if now >= self._labels_due:
            self.send_labels()
        told = self.status.state, self.status.paused, list(self.status.failing_outputs)
        self.status = self.status._replace(failing_outputs=failing_outputs, warnings=[*warnings, *watch.warnings])
        if now >= self._status_due or state != self.status.state:
            if self._clipped:
                self._complain("The input is clipping. Turn its gain down.")
            if math.ceil(self._stream.dropped) > self.status.dropped:
                self._complain(
                    "Audio was dropped: the computer did not keep up. Close other programs, or use a longer period."
                )
            level = 10 * math.log10(sum(self._powers) / len(self._powers)) if self._powers else QUIETEST_DB
            self.status = self.status._replace(level=round(level, 1), load=round(load, 3), clipping=self._clipped)
            self.status = self.status._replace(reference=self._stream.canceller.read())
            self._follow_tuning()
            self._status_due, self._powers, self._clipped = now + STATUS_SECONDS - 0.02, [], False
            self.send_status(state)
        elif told != (state, self._stream.setup.paused, failing_outputs):
            self.send_status()

    def _follow_tuning(self) -> None:
        hertz = self._stream.tuning_hz
        self.status = self.status._replace(tuning_hz=hertz and round(hertz, 1))
        if hertz and abs(hertz - 440) > NOTABLE_HZ and not self._said_tuning:
            self._said_tuning = True
            log.info("%sThe tuning is A = %.0f Hz.", self._where, hertz)

    def _say(self, state: str, watch: InputWatch, silence_db: float) -> None:
        if state == "silent":
            if self.status.state != state and self._complain(self._silence_advice(watch, silence_db)):
                self._said = ""
        elif state != "starting":
            line = f"Waiting: {watch.problem}." if state == "waiting" else f"Listening to {watch.description}."
            if line != self._said:
                log.log(logging.WARNING if state == "waiting" else logging.INFO, "%s%s", self._where, line)
            self._said = line

    def _silence_advice(self, watch: InputWatch, silence_db: float) -> str:
        all_zeros = self._last_level <= QUIETEST_DB and watch.request.kind == "card"
        if all_zeros and (setting := PRIVACY_SETTINGS.get(sys.platform)):
            return (
                "The input is silent: nothing but zeros, as when the microphone is denied. Allow it for your terminal "
                f"in {setting}, and start again. If it is allowed, check the channel and the mute switch."
            )
        return f"The input is silent (under {silence_db:.0f} dBFS). Check the cable, the channel and the gain."

    def _complain(self, line: str) -> bool:
        now = time.monotonic()
        if now < self._complained.get(line, -math.inf) + COMPLAINT_SECONDS:
            return False
        self._complained[line] = now
        log.warning("%s%s", self._where, line)
        return True
