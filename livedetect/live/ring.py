"""The bounded ring between the capture process and the worker: a pipe of packets, written without waiting."""

import json
import os
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

AUDIO, NEWS = 0, 1
MOST_WAITING_BYTES = 1 << 20
_HEADER = struct.Struct("<BIqd")


class Packet(NamedTuple):
    kind: int
    lost: int  # samples a channel that were lost before this one
    arrived: float  # by the monotonic clock, which processes share
    content: bytearray  # so that an array over it can be written, and needs no copy


class RingWriter:
    """Any thread may call it."""

    def __init__(self, descriptor: int, channels: int) -> None:
        self._descriptor, self._frame_bytes = descriptor, 4 * channels
        self._waiting = bytearray()
        self._lost = 0
        self._lock = threading.Lock()
        with suppress(AttributeError, OSError):  # Windows can only from Python 3.12
            os.set_blocking(descriptor, False)

    def audio(self, samples: bytes, lost: int) -> None:
        if len(self._waiting) > MOST_WAITING_BYTES:
            self._lost += lost + len(samples) // self._frame_bytes
            self._write(b"")
        else:
            self._write(_HEADER.pack(AUDIO, len(samples), self._lost + lost, time.monotonic()) + samples)
            self._lost = 0

    def news(self, **facts: Any) -> None:
        content = json.dumps(facts).encode()
        if len(self._waiting) <= 2 * MOST_WAITING_BYTES:
            self._write(_HEADER.pack(NEWS, len(content), 0, time.monotonic()) + content)

    def drain(self) -> None:
        while self._waiting:
            self._write(b"")
            time.sleep(0.001)

    def _write(self, packet: bytes) -> None:
        with self._lock:
            self._waiting += packet
            try:
                del self._waiting[: os.write(self._descriptor, self._waiting)]
            except BlockingIOError:
                pass
            except OSError:  # the daemon has gone
                self._waiting.clear()


def read_packets(descriptor: int) -> Iterator[list[Packet]]:
    """Sleeps until there is data, then yields all that has arrived. Ends when the writer does."""
    data = bytearray()
    while more := os.read(descriptor, 1 << 16):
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
