"""Tells onsets from the clicks at the edges of a gap: audio that was skipped, or that came as zeros."""

from collections import deque

import numpy as np

from livedetect.engine.timbre import BEFORE
from livedetect.spectrum.dropouts import KEPT, LEVEL_SECONDS, Dropouts
from livedetect.tracking.levels import REMEMBERED

NEAR_FRAMES = 8  # an onset this near to a gap is the gap's own click,
GROWTH = 0.6  # unless it adds this share to the power: a click is no louder than the sound that was cut

RECOVERY_SECONDS = 0.5  # so long a tracker remembers the silence, against which any noise looks like a rise


class Gaps:
    """`frames` is the engine's ring of its last frames, and `hop` is a frame in input samples."""

    def __init__(self, rate: int, hop: float, frames: np.ndarray) -> None:
        self._dropouts = Dropouts(rate)
        self._hop = hop
        self._frames = frames
        self._splices: deque[float] = deque(maxlen=KEPT)
        self._recovery = RECOVERY_SECONDS * rate / hop
        self._settling = LEVEL_SECONDS * rate / hop
        self._before = np.zeros((KEPT, frames.shape[1]))

    @property
    def has_dropouts(self) -> bool:
        return self._dropouts.are_notable

    def splice(self, sample: int) -> None:
        self._splices.append(sample / self._hop)

    def hear(self, samples: np.ndarray) -> None:
        """Look for gaps in samples whose frames are in the ring. What came before one is kept, as it may be long."""
        known = self._dropouts.count
        self._dropouts.hear(samples)
        for number in range(known, self._dropouts.count):
            start = int(self._dropouts.gaps["start"][number % KEPT] / self._hop) - 1
            self._before[number % KEPT] = self._peaks(start - BEFORE, start)

    def is_click(self, onset: float, now: int, scales: np.ndarray) -> bool:
        """Say whether an onset, decided in frame `now`, is a gap's click. `scales` turn a frame into magnitudes."""
        if not (self._dropouts.count or self._splices):
            return False
        gaps = self._dropouts.gaps[: self._dropouts.count]
        starts, ends = gaps["start"] / self._hop, gaps["end"] / self._hop
        after = np.flatnonzero((starts + NEAR_FRAMES <= onset) & (onset < ends + NEAR_FRAMES))
        edges = [start for start in (*starts.tolist(), *self._splices) if start < now + 1]
        is_sure = (gaps["is_sure"] > 0) & (ends + self._settling < now - 1)  # by this frame, whatever the block's size
        is_recovering = np.any(is_sure & (ends <= onset) & (onset < ends + self._recovery))
        if len(after):
            before = self._before[after].max(axis=0)
        elif is_recovering or any(abs(onset - edge) < NEAR_FRAMES for edge in edges):
            before = self._peaks(int(onset) - 2 * BEFORE, int(onset) - BEFORE + 1)
        else:
            return False
        added = np.maximum(self._between(int(onset), now + 1) - before, 0) * scales
        return bool(np.square(added).sum(axis=1).max(initial=0) < GROWTH * np.square(before * scales).sum())

    def _between(self, first: int, end: int) -> np.ndarray:
        return self._frames[np.arange(first, end) % REMEMBERED]

    def _peaks(self, first: int, end: int) -> np.ndarray:
        return self._between(first, end).max(axis=0)
