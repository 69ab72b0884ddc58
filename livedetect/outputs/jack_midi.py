"""A JACK client with one MIDI port. Its callbacks are compiled, so that JACK never waits for Python."""

import threading
import time
from functools import cache
from typing import Any

import numpy as np
from numba import carray, int32, int64, uint32, void

from livedetect.core.kernels.compiled import c_function, call, pointer
from livedetect.ipc.jack_server import connect, jack_addresses, load_jack, set_jack_callback

RING_BYTES = 1 << 14
DRAIN_SECONDS = 0.5
_MESSAGE_BYTES = 3  # in the ring. A program change has two, and is padded
_TWO_BYTE_KINDS = 0xC0, 0xD0
_FUNCTIONS = (
    *("port_get_buffer", "midi_clear_buffer", "midi_max_event_size", "midi_event_reserve", "midi_get_event_count"),
    *("midi_event_get", "ringbuffer_read_space", "ringbuffer_read", "ringbuffer_write_space", "ringbuffer_write"),
)
# The fields of the callbacks' context: those functions' addresses, then ours, with room for one JACK MIDI event.
_BUFFER, _CLEAR, _ROOM, _RESERVE, _COUNT, _GET, _READABLE, _READ, _WRITABLE, _WRITE = range(10)
_PORT, _RING, _GONE, _EVENT, _EVENT_SIZE, _EVENT_DATA, _LENGTH = range(10, 17)
_LOWER_HALF = 0xFFFFFFFF
_open: set["JackMidi"] = set()


def _send(length: int, context: int) -> int:
    fields = carray(pointer(context), _LENGTH, np.int64)
    buffer = call(fields[_BUFFER], fields[_PORT], length)
    call(fields[_CLEAR], buffer)
    while min(call(fields[_READABLE], fields[_RING]), call(fields[_ROOM], buffer)) >= _MESSAGE_BYTES:
        place = call(fields[_RESERVE], buffer, 0, _MESSAGE_BYTES)
        if not place:
            break
        call(fields[_READ], fields[_RING], place, _MESSAGE_BYTES)
    return 0


def _hear(length: int, context: int) -> int:
    fields = carray(pointer(context), _LENGTH, np.int64)
    buffer = call(fields[_BUFFER], fields[_PORT], length)
    for index in range(call(fields[_COUNT], buffer) & _LOWER_HALF):
        failed = call(fields[_GET], context + 8 * _EVENT, buffer, index) & _LOWER_HALF
        size = fields[_EVENT_SIZE]
        if failed or not 2 <= size <= _MESSAGE_BYTES:
            continue
        if call(fields[_WRITABLE], fields[_RING]) >= _MESSAGE_BYTES:
            call(fields[_WRITE], fields[_RING], fields[_EVENT_DATA], size)
            call(fields[_WRITE], fields[_RING], fields[_EVENT_DATA], _MESSAGE_BYTES - size)
    return 0


def _shut_down(status: int, reason: int, context: int) -> None:
    carray(pointer(context), _LENGTH, np.int64)[_GONE] = 1


@cache
def _callbacks(incoming: bool) -> tuple[Any, Any]:
    process = c_function(int32(uint32, int64), _hear if incoming else _send)
    return process, c_function(void(uint32, int64, int64), _shut_down)


class JackMidi:
    """This is one port of ours, named `in` or `out`. JACK-Client offers no way to C but its private names."""

    def __init__(self, client: str, port: str) -> None:
        self._jack = load_jack()
        self._incoming = port == "in"
        process, shut_down = _callbacks(self._incoming)
        for other in list(_open):  # opening a client frees those of a dead server behind their owners' backs
            if other._context[_GONE]:
                other.close()
        self._lock = threading.Lock()
        self._ring = self._jack.RingBuffer(RING_BYTES)
        self._context: np.ndarray = np.zeros(_LENGTH, np.int64)
        self._client = connect(client)
        _open.add(self)
        library = self._jack._lib
        cast = self._jack._ffi.cast
        context = cast("void *", self._context.ctypes.data)
        library.jack_on_info_shutdown(self._client._ptr, cast("JackInfoShutdownCallback", shut_down.address), context)
        try:
            self._port = (self._client.midi_inports if self._incoming else self._client.midi_outports).register(port)
            names = [f"jack_{name}" for name in _FUNCTIONS]
            self._context[:_GONE] = jack_addresses(self._jack, names, [self._port, self._ring])
            set_jack_callback(self._jack, self._client, process.address, self._context)
            self._client.activate()
        except Exception:
            self.close()
            raise

    def _check(self) -> None:
        if self._context[_GONE]:
            raise OSError("the JACK server has stopped")

    def others(self) -> list[str]:
        with self._lock:
            self._check()
            ports = self._client.get_ports(is_midi=True, is_input=not self._incoming, is_output=self._incoming)
            return [port.name for port in ports]

    def join(self, other: str, replugged: bool) -> None:
        """Connect our port to `other`. JACK knows what is connected, so `replugged` tells it nothing new."""
        with self._lock:
            self._check()
            if other and not self._port.is_connected_to(other):
                self._port.connect(other)

    def send(self, data: list[int]) -> None:
        self._check()
        if self._ring.write_space < _MESSAGE_BYTES:
            raise OSError("the JACK server takes no more MIDI")
        self._ring.write(bytes(data))

    def receive(self) -> list[int]:
        if self._ring.read_space < _MESSAGE_BYTES:
            return []
        data = list(bytes(self._ring.read(_MESSAGE_BYTES)))
        return data[:2] if data[0] & 0xF0 in _TWO_BYTE_KINDS else data

    def close(self) -> None:
        deadline = time.monotonic() + DRAIN_SECONDS  # for the last note-offs
        while not self._incoming and self._ring.read_space and not self._context[_GONE] and time.monotonic() < deadline:
            time.sleep(0.002)
        with self._lock:
            if self in _open:
                self._client.deactivate()
                self._client.close()
                _open.remove(self)
