"""A stream's last few seconds, and their level."""

import math

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel
from livedetect.spectrum.cleaner import safe_sample

SECONDS = 12
QUIETEST_DB = -120.0
FULL_SCALE = 0.999
CLIPPED_RUN = 3  # samples in a row at full scale
_METER = np.dtype([(name, float) for name in ("count", "total", "squares", "run", "clipped")], align=True)


@strict_kernel
def _store(samples: np.ndarray, metered: np.ndarray, position: int, kept: np.ndarray, meters: np.ndarray) -> None:
    meter = meters[0]
    total = squares = 0.0
    position %= len(kept)
    for i in range(len(samples)):
        kept[position] = safe_sample(samples[i])
        value = safe_sample(metered[i])
        position = position + 1 if position + 1 < len(kept) else 0
        total += value
        squares += value * value
        meter.run = meter.run + 1 if abs(value) >= FULL_SCALE else 0
        if meter.run >= CLIPPED_RUN:
            meter.clipped = 1
    meter.count += len(samples)
    meter.total += total
    meter.squares += squares


class RecentAudio:
    def __init__(self, rate: int) -> None:
        self.written = 0
        self._kept = np.zeros(SECONDS * rate, np.float32)
        self._meter = np.zeros(1, _METER)

    def add(self, samples: np.ndarray, metered: np.ndarray | None = None) -> None:
        _store(samples, samples if metered is None else metered, self.written, self._kept, self._meter)
        self.written += len(samples)

    def between(self, start: int, end: int) -> np.ndarray:
        return self._kept.take(np.arange(max(start, self.written - len(self._kept), 0), end), mode="wrap")

    def read_meter(self) -> tuple[float, bool] | None:
        """Return the RMS level in dBFS without DC, and whether it clipped, since the last reading; or None."""
        count, total, squares, _, clipped = self._meter.item()
        self._meter[:] = 0
        if not count:
            return None
        return max(QUIETEST_DB, 10 * math.log10(max(squares / count - (total / count) ** 2, 1e-30))), bool(clipped)
