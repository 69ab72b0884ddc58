"""The background template that follows the room."""

import numpy as np

PERIOD = 16  # frames between changes; fixed, so that the size of the audio blocks cannot matter
MOST_FRAMES_A_STEP = 128  # keeps the work in the cache
BUSY_SLOWDOWN = 30
QUANTILE = 0.3


class Room:
    """A low quantile of each band over the last few periods.

    While an event is open only one period in thirty counts. A long event is thus not swallowed, and a lasting
    change that was taken for an event is absorbed in the end. With no `frames` to remember, it stays silent.
    """

    def __init__(self, bands: int, frames: float) -> None:
        self.spectrum = np.zeros(bands, np.float32)
        self._frames = np.zeros((PERIOD, bands), np.float32)
        self._means = np.zeros((max(2, round(frames / PERIOD)), bands), np.float32)
        self._follows = bool(frames)
        self._filled = self._stored = self._busy_periods = 0

    @property
    def frames_to_change(self) -> int:
        return PERIOD - self._filled if self._follows else MOST_FRAMES_A_STEP

    def hear(self, frames: np.ndarray, busy: bool) -> bool:
        """Take at most `frames_to_change` frames, and say whether the spectrum changed."""
        if not self._follows:
            return False
        self._frames[self._filled : self._filled + len(frames)] = frames
        self._filled = (self._filled + len(frames)) % PERIOD
        if self._filled:
            return False
        self._busy_periods = self._busy_periods + 1 if busy else 0
        if self._stored and self._busy_periods % BUSY_SLOWDOWN:
            return False
        self._means[self._stored % len(self._means)] = self._frames.mean(axis=0)
        self._stored += 1
        known = self._means[: self._stored]
        self.spectrum[:] = np.sort(known, axis=0)[int(QUANTILE * len(known))]
        return True
