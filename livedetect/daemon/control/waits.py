"""Tells the user what is going on during any wait that is long enough to be noticed."""

import time
from collections.abc import Callable

from livedetect.ipc.messages import Progress

SECONDS = 1.0  # until a wait is first told of, and between two tellings


class Waits:
    """Follows the waits of each stream, by what causes them. Only the supervisor calls it."""

    def __init__(self, post: Callable[[Progress], None]) -> None:
        self._post = post
        self._waits: dict[tuple[str, str], tuple[Progress, float]] = {}
        self._told: set[str] = set()

    def hear(self, source: str, progress: Progress) -> None:
        key = source, progress.stream
        if progress.stage:
            self._waits[key] = progress, self._waits[key][1] if key in self._waits else time.monotonic() + SECONDS
        elif self._waits.pop(key, None) and progress.stream in self._told:
            self._told.remove(progress.stream)
            self._post(Progress(progress.stream, "", 1.0))

    def tell(self) -> None:
        now = time.monotonic()
        for key, (progress, due) in self._waits.items():
            if now >= due:
                self._waits[key] = progress, now + SECONDS
                self._told.add(progress.stream)
                self._post(progress)
