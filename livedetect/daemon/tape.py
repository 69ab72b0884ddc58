"""The input's audio on its way to a recording."""

from collections.abc import Callable

import numpy as np

from livedetect.ipc.messages import Captured, Message

PIECE_SECONDS = 0.1  # at most so much is lost if the daemon is killed


class Tape:
    """Posts all the opened channels in pieces, while it runs. A stream calls it, under its lock."""

    def __init__(self, post: Callable[[Message], None]) -> None:
        self.is_running = False
        self._post = post
        self._blocks: list[Captured] = []
        self._due = 0.0

    def add(self, time: float, rate: int, channels: np.ndarray) -> None:
        """Take a block of the shape (channels, samples), which begins at this time of the stream."""
        if not self.is_running:
            return
        self._blocks.append(Captured(time, rate, channels.copy()))
        if time >= self._due:  # which the first block is, so that it comes before its events
            self._due = time + PIECE_SECONDS
            self.flush()

    def flush(self) -> None:
        """Post what is held. What follows need not join on to it."""
        blocks = self._blocks
        self._blocks = []
        if blocks:
            self._post(blocks[0]._replace(samples=np.hstack([block.samples for block in blocks])))

    def run(self, wanted: bool) -> None:
        if wanted != self.is_running:
            self.flush()
            self.is_running = wanted
            self._due = 0.0
