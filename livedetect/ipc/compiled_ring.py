"""The ring's two ends in compiled code, so that no interpreter wakes for a block in which nothing happens."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, int64

from livedetect.core.kernels.compiled import c_function, call, fence, kernel, pointer
from livedetect.ipc import ring


@kernel
def _header(own: np.ndarray) -> np.ndarray:
    return carray(pointer(own[ring.MEMORY]), ring.HEADER, np.int64)


@kernel
def _channel(own: np.ndarray, index: int) -> np.ndarray:
    return carray(pointer(own[ring.MEMORY] + 8 * ring.HEADER + 4 * ring.LENGTH * index), ring.LENGTH, np.float32)


@kernel
def put(writer: int, index: int, source: int, stride: int, count: int) -> None:
    """One channel's block. `writer` and `source` are addresses."""
    own = carray(pointer(writer), ring.WRITER_SIZE, np.int64)
    samples, target, start = (
        carray(pointer(source), count * stride, np.float32),
        _channel(own, index),
        _header(own)[ring.WRITTEN],
    )
    for i in range(count):
        target[(start + i) & (ring.LENGTH - 1)] = samples[i * stride]


@kernel
def publish(writer: int, count: int, lost: int) -> None:
    """As `RingWriter.audio`, once each channel has been put."""
    own = carray(pointer(writer), ring.WRITER_SIZE, np.int64)
    header = _header(own)
    if lost:
        header[ring.GAP_AT] = header[ring.WRITTEN]
        header[ring.LOST] += lost
    header[ring.LAST_BLOCK] = count
    fence()
    header[ring.WRITTEN] += count
    if header[ring.RUNG] - header[ring.HEARD] < ring.MOST_UNHEARD:
        header[ring.RUNG] += 1
        call(own[ring.FUNCTION], own[ring.PIPE], writer + 8 * ring.NULL, 1)


def _fetch(reader: int, target: int, most: int) -> int:
    own = carray(pointer(reader), ring.BYTES, np.int64)
    header, chunk = _header(own), carray(pointer(reader + 8 * ring.BYTES), ring.CHUNK, np.uint8)
    while own[ring.POSITION] < own[ring.UNTIL] and not own[ring.UNREAD]:
        backlog = header[ring.WRITTEN] - own[ring.POSITION]
        fence()
        if header[ring.LOST] != own[ring.LOST_SEEN] or backlog - header[ring.LAST_BLOCK] > own[ring.MOST_BACKLOG]:
            break
        if backlog:
            count, samples, out = min(backlog, most), _channel(own, 0), carray(pointer(target), most, np.float32)
            for i in range(count):
                out[i] = samples[(own[ring.POSITION] + i) & (ring.LENGTH - 1)]
            own[ring.POSITION] += count
            return count
        count = np.int32(call(own[ring.FUNCTION], own[ring.PIPE], reader + 8 * ring.BYTES, ring.CHUNK))
        if count <= 0:
            break
        for i in range(count):
            if chunk[i]:
                own[ring.UNREAD] = count
        if not own[ring.UNREAD]:
            header[ring.HEARD] += count
    return 0


@cache
def fetch() -> Any:
    """For `Engine.listen`, with the address of a reader's state. It leaves news, gaps and backlogs to Python."""
    return c_function(int64(int64, int64, int64), _fetch)
