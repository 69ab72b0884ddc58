"""The rise of the spectrum: what is new in a frame, whatever was sounding already."""

import numpy as np

from livedetect.core.kernels.buffers import slide
from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings

KEPT_SHARE = np.float32(0.01)  # of the frame itself: a low β would punish exact zeros too hard


@kernel
def rise_over(frames: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Find each frame's rise over the one len(earlier) before it, and move `earlier` on."""
    before = slide(earlier, frames)
    out = np.empty(frames.shape, np.float32)
    for t in range(len(frames)):
        for i in range(frames.shape[1]):
            out[t, i] = max(frames[t, i] - before[t, i], KEPT_SHARE * frames[t, i])
    return out


def frames_before_rise(settings: Settings, bands: int) -> np.ndarray:
    return np.zeros((max(1, round(settings.frames(settings.rise_ms))), bands), np.float32)
