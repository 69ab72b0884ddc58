"""Answers to refused commands."""

import logging
import threading
import time

BURST, A_SECOND = 600, 20  # past that, as in a flood, they are counted
log = logging.getLogger("livedetect")


class Refusals:
    """Logs why commands were refused, and only counts those of a flood. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._free_at = self._count_due = 0.0
        self._unanswered = 0

    def answer(self, reason: str) -> None:
        with self._lock:
            now = time.monotonic()
            if self._free_at > now + BURST / A_SECOND:
                self._unanswered += 1
                return
            self._free_at = max(self._free_at, now) + 1 / A_SECOND
        log.warning("Command refused. %s", reason[:900])

    def answer_the_rest(self) -> None:
        with self._lock:
            if not self._unanswered or time.monotonic() < self._count_due:
                return
            count = self._unanswered
            self._unanswered = 0
            self._count_due = time.monotonic() + 1
        log.warning("Command refused, %d more times. They came too quickly to be answered one by one.", count)
