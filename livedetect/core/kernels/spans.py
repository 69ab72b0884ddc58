"""A sparse matrix whose rows are each one unbroken span of weights, so that its sums vectorise."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel

_ONE = np.uint64(1)  # an unsigned index spares numba the check for a negative one
_NEGLIGIBLE_WEIGHT = 1e-9


class SpanMatrix(NamedTuple):
    starts: np.ndarray  # each row's first column
    bounds: np.ndarray  # where each row's weights begin, and the end of the last
    weights: np.ndarray


@kernel
def multiply(rows: np.ndarray, matrix: SpanMatrix) -> np.ndarray:
    """Return the product of each of `rows` with each row of the matrix."""
    starts, bounds, weights = matrix.starts, matrix.bounds, matrix.weights
    out = np.empty((len(rows), len(starts)), np.float32)
    for t in range(len(rows)):
        for k in range(len(starts)):
            first = np.uint64(bounds[k])
            start = np.uint64(starts[k])
            count = bounds[k + 1] - bounds[k]
            total = np.float32(0)
            if count == 1:  # most are short, and entering a vector loop costs more than they do
                total = weights[first] * rows[t, start]
            elif count == 2:
                total = weights[first] * rows[t, start] + weights[first + _ONE] * rows[t, start + _ONE]
            else:
                for i in range(count):
                    total += weights[first + np.uint64(i)] * rows[t, start + np.uint64(i)]
            out[t, k] = total
    return out


class Spans:
    """Builds a `SpanMatrix`. Unlike BLAS, that gives the same bits for a row whether it comes alone or among others."""

    def __init__(self, rows: Iterable[tuple[int, np.ndarray]]) -> None:
        """Each row is the column where its weights start, and those weights."""
        starts, spans = [], []
        for start, weights in rows:
            used = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
            first, last = (used[0], used[-1] + 1) if len(used) else (0, 0)
            starts.append(start + first)
            spans.append(weights[first:last].astype(np.float32))
        bounds = np.cumsum([0, *map(len, spans)], dtype=np.int64)
        joined = np.concatenate([np.zeros(0, np.float32), *spans])
        self.matrix = SpanMatrix(np.array(starts, np.int64), bounds, joined)


def triangles(centres: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the weights (centres, positions) of overlapping triangles, none narrower than the positions' spacing."""
    steps = np.diff(centres)
    spacing = np.interp(centres, positions, np.gradient(positions))
    below = np.maximum(np.concatenate((steps[:1], steps)), spacing)[:, None]
    above = np.maximum(np.concatenate((steps, steps[-1:])), spacing)[:, None]
    distance = positions - centres[:, None]
    weights = np.maximum(0, 1 - np.where(distance < 0, -distance / below, distance / above))
    return weights / np.maximum(weights.sum(axis=0), 1)
