"""The rise of the spectrum: what is new in a frame, whatever was sounding already."""

import numpy as np

KEPT_SHARE = np.float32(0.01)  # of the frame itself: a low β would punish exact zeros too hard


class Rise:
    def __init__(self, bands: int, lag: int) -> None:
        self._earlier = np.zeros((lag, bands), np.float32)

    def process(self, frames: np.ndarray) -> np.ndarray:
        joined = np.concatenate((self._earlier, frames))
        self._earlier = joined[len(frames) :]
        return np.maximum(frames - joined[: len(frames)], KEPT_SHARE * frames)
