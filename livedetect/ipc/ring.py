"""The ring between the capture process and the worker: audio in shared memory, and a pipe to wake the reader.

The pipe carries a null byte for each block that the reader wants to wake for, and news as lines of JSON. The writer of
audio never waits: it overwrites what was not read in time, and stops ringing long before the pipe is full. Each end's
state is an array of whole numbers, so that compiled code can do its work.
"""

import ctypes
import json
import mmap
import os
import secrets
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

LENGTH = 1 << 17  # samples a channel
MOST_UNHEARD = 256  # rings; a pipe on Windows holds 4,096 bytes
CHUNK = 512
HEADER = 8
# The shared header. Counts are of samples a channel. The reader has no use for audio until WRITTEN reaches WAKE_AT.
WRITTEN, LOST, GAP_AT, LAST_BLOCK, RUNG, HEARD, WAKE_AT = range(7)
# The start of each end's own state: where the memory is, the pipe, and C's `write` or `read`.
MEMORY, PIPE, FUNCTION = range(3)
# The rest of the writer's: a null byte.
NULL, WRITER_SIZE = 3, 4
# The rest of the reader's: how far it has read, and may read without Python; the losses that it knows of; the backlog
# that it may have; and bytes from the pipe that hold news.
POSITION, UNTIL, LOST_SEEN, MOST_BACKLOG, UNREAD, BYTES = range(3, 9)


def _size(channels: int) -> int:
    return 8 * HEADER + 4 * channels * LENGTH


def _memory_file() -> int:
    """Pythons that are built to run on any Linux may have no `os.memfd_create`, though the C library has it."""
    descriptor = ctypes.CDLL(None, use_errno=True).memfd_create(b"livedetect", 1)  # closed on exec
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return descriptor


@contextmanager
def new_memory(channels: int) -> Iterator[str | int]:
    """Make a ring's memory: a name on Windows, elsewhere a descriptor. An end that is made meanwhile keeps it."""
    if sys.platform == "win32":
        yield f"livedetect-{secrets.token_hex(8)}"
        return
    # A file would be written to a small board's card again and again.
    with open(_memory_file(), "r+b") if sys.platform == "linux" else tempfile.TemporaryFile() as file:
        file.truncate(_size(channels))
        yield file.fileno()


def _c_function(name: str) -> int:
    function = (
        getattr(ctypes.cdll.ucrtbase, f"_{name}") if sys.platform == "win32" else getattr(ctypes.CDLL(None), name)
    )
    return ctypes.cast(function, ctypes.c_void_p).value or 0


class _End:
    def __init__(self, memory: str | int, channels: int, pipe: int, function: str, size: int) -> None:
        if sys.platform == "win32":
            mapped = mmap.mmap(-1, _size(channels), str(memory))
        else:
            mapped = mmap.mmap(int(memory), _size(channels))
        self.header = np.frombuffer(mapped, np.int64, HEADER)
        self._samples = np.frombuffer(mapped, np.float32, offset=8 * HEADER).reshape(channels, LENGTH)
        self._pipe = pipe
        self.state = np.zeros(size, np.int64)
        self.state[: FUNCTION + 1] = self.header.ctypes.data, pipe, _c_function(function)
        self._barrier = threading.Lock()
        self._barrier.acquire()

    def _fence(self) -> None:
        """Keep other cores from seeing later accesses to memory before earlier ones, as an ARM's otherwise may.

        Python has no such instruction, but nothing crosses the release of a lock that is followed by its acquiring.
        """
        self._barrier.release()
        self._barrier.acquire()


class RingWriter(_End):
    """One thread at a time may write audio. Any may write news."""

    def __init__(self, memory: str | int, channels: int, pipe: int) -> None:
        super().__init__(memory, channels, pipe, "write", WRITER_SIZE)
        self._lock = threading.Lock()

    def audio(self, samples: bytes, lost: int) -> None:
        """Write a block of float32, one channel after the other. `lost` samples a channel are missing before it."""
        header = self.header
        block = np.frombuffer(samples, np.float32).reshape(len(self._samples), -1)
        self._samples[:, (header[WRITTEN] + np.arange(block.shape[1])) % LENGTH] = block
        if lost:
            header[GAP_AT] = header[WRITTEN]
            header[LOST] += lost
        header[LAST_BLOCK] = block.shape[1]
        self._fence()
        header[WRITTEN] += block.shape[1]
        if header[RUNG] - header[HEARD] < MOST_UNHEARD:
            header[RUNG] += 1
            self._write(b"\0")

    def news(self, **facts: Any) -> None:
        with self._lock:
            self._write(json.dumps(facts).encode() + b"\n")

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[os.write(self._pipe, data) :]
        except OSError:  # the daemon has gone
            return


class Block(NamedTuple):
    lost: int  # samples a channel before it
    samples: np.ndarray  # (channels, samples)
    late: int  # how many samples had come after its first block


class RingReader(_End):
    def __init__(self, memory: str | int, channels: int, pipe: int) -> None:
        super().__init__(memory, channels, pipe, "read", BYTES + CHUNK // 8)
        self._text = b""  # the start of a line of news
        self._address = self.state.ctypes.data

    @property
    def backlog(self) -> int:
        """How many samples wait to be read. Any thread may ask."""
        return self.header.item(WRITTEN) - self.state.item(POSITION)

    def allow(self, samples: int, most_backlog: int) -> int:
        """Lets `compiled_ring.fetch` read about so many samples. Returns the address to give it."""
        self.state[UNTIL], self.state[MOST_BACKLOG] = self.state.item(POSITION) + samples, most_backlog
        return self._address

    @property
    def position(self) -> int:
        return self.state.item(POSITION)

    @property
    def is_rung(self) -> bool:
        """Whether `wait` is sure to return at once."""
        return bool(self.state.item(UNREAD)) or self.header.item(RUNG) > self.header.item(HEARD)

    def wait(self) -> list[dict[str, Any]] | None:
        """Sleeps until there is audio or news, and returns the news. None once the writer has gone."""
        unread = self.state.item(UNREAD)
        self.header[WAKE_AT] = 0
        data = self.state[BYTES:].tobytes()[:unread] if unread else os.read(self._pipe, CHUNK)
        self.state[UNREAD] = 0
        if not data:
            return None
        rings = data.count(0)
        self.header[HEARD] += rings
        if rings == len(data):
            return []
        *lines, self._text = (self._text + data.replace(b"\0", b"")).split(b"\n")
        return [json.loads(line) for line in lines]

    def take(self, most_late: int) -> Block | None:
        """Return what has come, up to the next gap. If it is later than `most_late`, all but a tenth counts as lost."""
        written, lost, gap_at, last_block = self.header[: LAST_BLOCK + 1].tolist()
        self._fence()
        start = self.state.item(POSITION)
        lost -= self.state.item(LOST_SEEN)
        late = max(0, written - start - last_block)
        most_late = min(most_late, LENGTH // 2)
        skipped = late - most_late // 10 if late > most_late else 0
        start += skipped
        end = written
        if lost and start < gap_at <= written:  # the loss belongs to the next block
            end = gap_at
            lost = 0
        if end == start:
            return None
        self.state[POSITION] = end
        self.state[LOST_SEEN] += lost
        first = start % LENGTH
        count = end - start
        if first + count <= LENGTH:
            return Block(lost + skipped, self._samples[:, first : first + count].copy(), late)
        return Block(lost + skipped, self._samples.take(np.arange(start, end), axis=1, mode="wrap"), late)
