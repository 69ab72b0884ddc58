"""The ring's two ends in compiled code, so that no interpreter wakes for a block in which nothing happens."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, int64

from livedetect.core.kernels.compiled import c_function, call, fence, kernel, pointer
from livedetect.ipc import ring


@kernel
def _header(state: np.ndarray) -> np.ndarray:
    return carray(pointer(state[ring.MEMORY]), ring.HEADER, np.int64)


@kernel
def _channel(state: np.ndarray, index: int) -> np.ndarray:
    return carray(pointer(state[ring.MEMORY] + 8 * ring.HEADER + 4 * ring.LENGTH * index), ring.LENGTH, np.float32)


@kernel
def put(writer: int, index: int, source: int, stride: int, count: int) -> None:
    """Copy one channel's block into the ring. `writer` and `source` are addresses."""
    state = carray(pointer(writer), ring.WRITER_SIZE, np.int64)
    samples = carray(pointer(source), count * stride, np.float32)
    target = _channel(state, index)
    start = _header(state)[ring.WRITTEN]
    for i in range(count):
        target[(start + i) & (ring.LENGTH - 1)] = samples[i * stride]


@kernel
def publish(writer: int, count: int, lost: int) -> None:
    """Tell the reader of a block, once each of its channels has been put."""
    state = carray(pointer(writer), ring.WRITER_SIZE, np.int64)
    header = _header(state)
    if lost:
        header[ring.GAP_AT] = header[ring.WRITTEN]
        header[ring.LOST] += lost
    header[ring.LAST_BLOCK] = count
    fence()
    header[ring.WRITTEN] += count
    fence()
    is_wanted = lost or header[ring.WRITTEN] >= header[ring.WAKE_AT]
    if is_wanted and header[ring.RUNG] - header[ring.HEARD] < ring.MOST_UNHEARD:
        header[ring.RUNG] += 1
        call(state[ring.FUNCTION], state[ring.PIPE], writer + 8 * ring.NULL, 1)


def _fetch(reader: int, target: int, most: int, least: int) -> int:
    state = carray(pointer(reader), ring.BYTES, np.int64)
    header = _header(state)
    chunk = carray(pointer(reader + 8 * ring.BYTES), ring.CHUNK, np.uint8)
    # This comes before WRITTEN is read, so that either the writer sees it and rings, or its block is seen here.
    header[ring.WAKE_AT] = min(state[ring.POSITION] + min(least, most), state[ring.UNTIL])
    fence()
    while state[ring.POSITION] < state[ring.UNTIL] and not state[ring.UNREAD]:
        backlog = header[ring.WRITTEN] - state[ring.POSITION]
        fence()
        if header[ring.LOST] != state[ring.LOST_SEEN] or backlog - header[ring.LAST_BLOCK] > state[ring.MOST_BACKLOG]:
            break
        if backlog:
            count = min(backlog, most)
            samples = _channel(state, 0)
            out = carray(pointer(target), most, np.float32)
            for i in range(count):
                out[i] = samples[(state[ring.POSITION] + i) & (ring.LENGTH - 1)]
            state[ring.POSITION] += count
            return count
        count = np.int32(call(state[ring.FUNCTION], state[ring.PIPE], reader + 8 * ring.BYTES, ring.CHUNK))
        if count <= 0:
            break
        for i in range(count):
            if chunk[i]:
                state[ring.UNREAD] = count
        if not state[ring.UNREAD]:
            header[ring.HEARD] += count
    return 0


@cache
def fetch() -> Any:
    """Return the C function that feeds `Engine.listen` from a reader. It leaves news, gaps and backlogs to Python."""
    return c_function(int64(int64, int64, int64, int64), _fetch)
