"""The bounded ring between the capture process and the worker: a pipe of packets, written without waiting."""

import json
import os
import struct
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

AUDIO, NEWS = 0, 1
MOST_WAITING_BYTES = 1 << 20
_PIECE = 1 << 16
_HEADER = struct.Struct("<BIqd")


class Packet(NamedTuple):
    kind: int
    lost: int  # samples a channel that were lost before this one
    arrived: float  # by `perf_counter`, which processes share; on Windows `monotonic` ticks only every 15.6 ms
    content: bytearray  # so that an array over it can be written, and needs no copy


class RingWriter:
    """Any thread may call it, and none ever waits for the reader.

    Windows cannot write to a pipe without waiting before Python 3.12, and its pipes hold less than a block of several
    channels. So there a thread of the writer's own does the waiting.
    """

    def __init__(self, descriptor: int, channels: int, threaded: bool = sys.platform == "win32") -> None:
        self._descriptor, self._frame_bytes = descriptor, 4 * channels
        self._waiting = bytearray()
        self._lost = 0
        self._lock = threading.Lock()
        self._filled = threading.Event() if threaded else None
        if self._filled:
            threading.Thread(target=self._keep_writing, args=(self._filled,), name="ring", daemon=True).start()
        elif sys.platform != "win32":
            os.set_blocking(descriptor, False)

    def audio(self, samples: bytes, lost: int) -> None:
        if len(self._waiting) > MOST_WAITING_BYTES:
            self._lost += lost + len(samples) // self._frame_bytes
            self._put(b"")
        else:
            self._put(_HEADER.pack(AUDIO, len(samples), self._lost + lost, time.perf_counter()) + samples)
            self._lost = 0

    def news(self, **facts: Any) -> None:
        content = json.dumps(facts).encode()
        if len(self._waiting) <= 2 * MOST_WAITING_BYTES:
            self._put(_HEADER.pack(NEWS, len(content), 0, time.perf_counter()) + content)

    def drain(self) -> None:
        while self._waiting:
            self._put(b"")
            time.sleep(0.001)

    def _put(self, packet: bytes) -> None:
        with self._lock:
            self._waiting += packet
            if self._filled:
                self._filled.set()
            else:
                del self._waiting[: self._write(self._waiting)]

    def _keep_writing(self, filled: threading.Event) -> None:
        while filled.wait():
            filled.clear()
            while data := self._waiting[:_PIECE]:
                written = self._write(data)
                with self._lock:
                    del self._waiting[:written]

    def _write(self, data: bytearray) -> int:
        try:
            return os.write(self._descriptor, data)
        except BlockingIOError:
            return 0
        except OSError:  # the daemon has gone
            return len(data)


def read_packets(descriptor: int) -> Iterator[list[Packet]]:
    """Sleeps until there is data, then yields all that has arrived. Ends when the writer does."""
    data = bytearray()
    while more := os.read(descriptor, _PIECE):
        data += more
        packets, position = [], 0
        while position + _HEADER.size <= len(data):
            kind, size, lost, arrived = _HEADER.unpack_from(data, position)
            end = position + _HEADER.size + size
            if end > len(data):
                break
            packets.append(Packet(kind, lost, arrived, data[end - size : end]))
            position = end
        del data[:position]
        yield packets
