"""A sparse matrix whose rows are each one unbroken span of weights, so that its sums vectorise."""

from collections.abc import Iterable

import numpy as np

from livedetect.compiled import kernel


@kernel
def _multiply(rows: np.ndarray, starts: np.ndarray, bounds: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(rows)):
        for k in range(len(starts)):
            span = weights[bounds[k] : bounds[k + 1]]
            values = rows[t, starts[k] :]
            total = np.float32(0)
            for i in range(len(span)):
                total += span[i] * values[i]
            out[t, k] = total


class Spans:
    """Unlike BLAS, gives the same bits for a row whether it comes alone or among others."""

    def __init__(self, rows: Iterable[tuple[int, np.ndarray]]) -> None:
        """Each row is the column where its weights start, and those weights."""
        starts, spans = [], []
        for start, weights in rows:
            used = np.flatnonzero(weights > 1e-9)
            first, last = (used[0], used[-1] + 1) if len(used) else (0, 0)
            starts.append(start + first)
            spans.append(weights[first:last].astype(np.float32))
        self._starts = np.array(starts, np.int64)
        self._bounds = np.cumsum([0, *map(len, spans)], dtype=np.int64)
        self._weights = np.concatenate(spans)

    def __len__(self) -> int:
        return len(self._starts)

    def apply(self, rows: np.ndarray) -> np.ndarray:
        out = np.empty((len(rows), len(self._starts)), np.float32)
        _multiply(rows, self._starts, self._bounds, self._weights, out)
        return out
