"""Delivers letters to one address in their order, and tries each again until it is taken."""

import logging
import threading
from collections import deque
from collections.abc import Iterable

from livedetect.outputs.notify.news import Letter
from livedetect.outputs.notify.targets import Target

FIRST_RETRY, LONGEST_RETRY = 5.0, 300.0
MOST_WAITING = 20  # letters; the oldest go
log = logging.getLogger("livedetect")


class Courier:
    """Has a thread of its own, so that a slow server holds up no other."""

    def __init__(self, target: Target, waiting: Iterable[Letter]) -> None:
        self.is_failing = False
        self._target = target
        self._waiting = deque(waiting, MOST_WAITING)
        self._test: Letter | None = None
        self._is_closed = False
        self._lock = threading.Lock()
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> list[Letter]:
        with self._lock:
            return list(self._waiting)

    def add(self, letter: Letter) -> None:
        with self._lock:
            self._waiting.append(letter)
        self._woken.set()

    def test(self, letter: Letter) -> None:
        """Try a letter once, and say what came of it."""
        self._test = letter
        self._woken.set()

    def close(self, patience: float) -> None:
        self._is_closed = True
        self._woken.set()
        self._thread.join(patience)

    def _run(self) -> None:
        pause = FIRST_RETRY
        while True:
            self._woken.clear()
            is_last = self._is_closed
            self._send_test()
            self._send_waiting()
            if is_last:
                return
            self._woken.wait(pause if self.is_failing else None)
            pause = min(2 * pause, LONGEST_RETRY) if self.is_failing else FIRST_RETRY

    def _send_test(self) -> None:
        letter, self._test = self._test, None
        if not letter:
            return
        name = self._target.name
        if self._target.send(*letter):
            log.info("The test message was sent to %s.", name, extra={"is_answer": True})
        else:
            log.warning("The test message could not be sent to %s. Check the address, and the network.", name)

    def _send_waiting(self) -> None:
        while waiting := self.waiting:
            if not self._target.send(*waiting[0]):
                if not self.is_failing:
                    log.warning("A message could not be sent to %s. It will be tried again.", self._target.name)
                self.is_failing = True
                return
            with self._lock:
                if self._waiting[0] is waiting[0]:
                    self._waiting.popleft()
        if self.is_failing:
            log.info("Messages reach %s again.", self._target.name)
        self.is_failing = False
