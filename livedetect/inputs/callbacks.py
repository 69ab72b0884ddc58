"""The audio callbacks of JACK and PortAudio, compiled. Each is given the address of its context, an array."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, int32, int64, uint32

from livedetect.core.kernels.compiled import c_function, call, pointer
from livedetect.ipc.compiled_ring import publish, put
from livedetect.ipc.jack_server import jack_addresses
from livedetect.ipc.ring import RingWriter

# The fields of a context. The last of each kind begins a list, with an entry for each channel.
WRITER, _COUNT = 0, 1
_NEXT_TIME, _MOST_LOST, _GET_BUFFER, _FRAME_TIME, _CLIENT, _PORTS = range(2, 8)  # JACK's
_STRIDE, _COLUMNS = 2, 3  # PortAudio's
_MOST_LOST_SECONDS = 60  # a longer leap of JACK's clock is no loss of audio
_INPUT_OVERFLOW = 2
_LOWER_HALF = 0xFFFFFFFF


def _from_jack(length: int, context: int) -> int:
    fields = carray(pointer(context), _PORTS, np.int64)
    ports = carray(pointer(context + 8 * _PORTS), fields[_COUNT], np.int64)
    now = call(fields[_FRAME_TIME], fields[_CLIENT], 0, 0) & _LOWER_HALF
    lost = (now - fields[_NEXT_TIME]) & _LOWER_HALF if fields[_NEXT_TIME] >= 0 else 0
    fields[_NEXT_TIME] = now + length
    for index in range(len(ports)):
        put(fields[WRITER], index, call(fields[_GET_BUFFER], ports[index], length, 0), 1, np.int64(length))
    publish(fields[WRITER], np.int64(length), lost if lost < fields[_MOST_LOST] else 0)
    return 0


def _from_portaudio(samples: int, output: int, length: int, times: int, flags: int, context: int) -> int:
    fields = carray(pointer(context), _COLUMNS, np.int64)
    columns = carray(pointer(context + 8 * _COLUMNS), fields[_COUNT], np.int64)
    if samples and fields[WRITER]:
        for index in range(len(columns)):
            put(fields[WRITER], index, samples + 4 * columns[index], fields[_STRIDE], np.int64(length))
        # PortAudio does not say how much an overflow lost: count one block.
        publish(fields[WRITER], np.int64(length), np.int64(length) if flags & _INPUT_OVERFLOW else 0)
    return 0


@cache
def jack_callback() -> Any:
    return c_function(int32(uint32, int64), _from_jack)


def jack_context(jack: Any, client: Any, ports: list[Any], ring: RingWriter) -> np.ndarray:
    addresses = jack_addresses(jack, ["jack_port_get_buffer", "jack_last_frame_time"], [client, *ports])
    no_time_yet = -1
    most_lost = _MOST_LOST_SECONDS * client.samplerate
    return np.array([ring.state.ctypes.data, len(ports), no_time_yet, most_lost, *addresses], np.int64)


@cache
def portaudio_callback() -> Any:
    """Compile PortAudio's callback. C's `unsigned long` has 32 bits on Windows; elsewhere its lower half will do."""
    return c_function(int32(int64, int64, uint32, int64, uint32, int64), _from_portaudio)


def portaudio_context(channels: int, columns: list[int]) -> np.ndarray:
    """Make the callback's context. Audio is dropped until WRITER holds the address of a ring writer's state."""
    return np.array([0, len(columns), channels, *columns], np.int64)
