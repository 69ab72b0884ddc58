"""The app's end of the meters' process, which holds the microphones only while a page is looking at them."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from livedetect.daemon.app.protocol import Survey
from livedetect.ipc.helper import Helper

IDLE_SECONDS = 3.0
CLOSE_SECONDS = 8.0  # JACK stalls for all its clients if one is killed
EMPTY_SECONDS = 5.0  # between two searches, while there is no microphone


class Surveyor:
    """Any thread may call it."""

    def __init__(self) -> None:
        self.latest: Survey | None = None
        self._lock = threading.Lock()
        self._helper: Helper | None = None
        self._started_at = self._asked_at = 0.0

    def look(self) -> Survey | None:
        """Return what was last found, and keep it fresh for a while."""
        self._asked_at = time.monotonic()
        if self._lock.acquire(blocking=False):
            try:
                if not self._helper:
                    self._helper = Helper("meters", "livedetect.daemon.app.meters", list, self._hear)
                    self._helper.patience = CLOSE_SECONDS
                    self._helper.open()
                    self._started_at = self._asked_at
            finally:
                self._lock.release()
        return self.latest

    def _hear(self, survey: Survey | None) -> None:
        if survey:
            self.latest = survey

    def tick(self) -> None:
        now = time.monotonic()
        is_empty = self.latest is not None and not self.latest.microphones
        if now > self._asked_at + IDLE_SECONDS or (is_empty and now > self._started_at + EMPTY_SECONDS):
            self.stop()

    def stop(self) -> None:
        """Let go of the microphones. The next look finds them anew."""
        with self._lock:
            self._close()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the microphones to the daemon meanwhile: some can be opened only once."""
        with self._lock:
            self._close()
            yield

    def _close(self) -> None:
        if self._helper:
            self._helper.close()
            self._helper = None
