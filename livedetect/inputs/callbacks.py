"""The audio callbacks of JACK, PortAudio and PipeWire, compiled. Each is given the address of its context, an array."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, int32, int64, uint32, void

from livedetect.core.kernels.compiled import c_function, call, pointer
from livedetect.ipc.compiled_ring import publish, put
from livedetect.ipc.jack_server import jack_addresses

# The fields of a context. The last of each kind begins a list, with an entry for each channel.
WRITER, _COUNT = 0, 1
_NEXT_TIME, _MOST_LOST, _GET_BUFFER, _FRAME_TIME, _CLIENT, _PORTS = range(2, 8)  # JACK's
_STRIDE, _COLUMNS = 2, 3  # PortAudio's
GRAPH_RATE, OPENED_RATE, _NEXT_POSITION, _GET_DSP_BUFFER, _FILTER_PORTS = range(2, 7)  # PipeWire's
_CLOCK_RATE, _CLOCK_POSITION, _CLOCK_DURATION = 10, 11, 12  # in its `struct spa_io_clock`, in steps of 8 bytes
_MOST_LOST_SECONDS = 60  # a longer leap of a server's clock is no loss of audio
_INPUT_OVERFLOW = 2
_LOWER_HALF = 0xFFFFFFFF


def _from_jack(length: int, context: int) -> int:
    fields = carray(pointer(context), _PORTS, np.int64)
    ports = carray(pointer(context + 8 * _PORTS), fields[_COUNT], np.int64)
    now = call(fields[_FRAME_TIME], fields[_CLIENT], 0, 0) & _LOWER_HALF
    lost = (now - fields[_NEXT_TIME]) & _LOWER_HALF if fields[_NEXT_TIME] >= 0 else 0
    fields[_NEXT_TIME] = now + length
    if not fields[WRITER]:
        return 0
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


def _from_pipewire(context: int, position: int) -> None:
    fields = carray(pointer(context), _FILTER_PORTS, np.int64)
    count = fields[_COUNT]
    ports = carray(pointer(context + 8 * _FILTER_PORTS), count, np.int64)
    buffers = carray(pointer(context + 8 * (_FILTER_PORTS + count)), count, np.int64)
    clock = carray(pointer(position), _CLOCK_DURATION + 1, np.int64)
    length = clock[_CLOCK_DURATION]
    is_whole = True
    for index in range(count):
        first = 0  # two streams may hear one port, which gives its buffer only once
        while ports[first] != ports[index]:
            first += 1
        if first == index:
            buffers[index] = call(fields[_GET_DSP_BUFFER], ports[index], length, 0)
        else:
            buffers[index] = buffers[first]
        if not buffers[index]:
            is_whole = False
    if not is_whole:
        return
    lost = clock[_CLOCK_POSITION] - fields[_NEXT_POSITION]
    fields[_NEXT_POSITION] = clock[_CLOCK_POSITION] + length
    fields[GRAPH_RATE] = clock[_CLOCK_RATE] >> 32  # the denominator of a sample's length
    if not fields[WRITER] or fields[GRAPH_RATE] != fields[OPENED_RATE]:
        return
    for index in range(count):
        put(fields[WRITER], index, buffers[index], 1, length)
    publish(fields[WRITER], length, lost if 0 < lost < _MOST_LOST_SECONDS * fields[GRAPH_RATE] else 0)


@cache
def pipewire_callback() -> Any:
    return c_function(void(int64, int64), _from_pipewire)


def pipewire_context(channels: int) -> np.ndarray:
    """Make the callback's context, with room for each channel's port and buffer. WRITER is as for PortAudio."""
    context = np.zeros(_FILTER_PORTS + 2 * channels, np.int64)
    context[_COUNT] = channels
    return context


def set_pipewire_ports(context: np.ndarray, get_buffer: int | None, ports: list[int]) -> None:
    context[_GET_DSP_BUFFER] = get_buffer
    context[_FILTER_PORTS : _FILTER_PORTS + len(ports)] = ports


@cache
def jack_callback() -> Any:
    return c_function(int32(uint32, int64), _from_jack)


def jack_context(jack: Any, client: Any, ports: list[Any]) -> np.ndarray:
    """Make the callback's context. WRITER is as for PortAudio."""
    addresses = jack_addresses(jack, ["jack_port_get_buffer", "jack_last_frame_time"], [client, *ports])
    no_time_yet = -1
    most_lost = _MOST_LOST_SECONDS * client.samplerate
    return np.array([0, len(ports), no_time_yet, most_lost, *addresses], np.int64)


def has_jack_called(context: np.ndarray) -> bool:
    return context.item(_NEXT_TIME) >= 0


@cache
def portaudio_callback() -> Any:
    """Compile PortAudio's callback. C's `unsigned long` has 32 bits on Windows; elsewhere its lower half will do."""
    return c_function(int32(int64, int64, uint32, int64, uint32, int64), _from_portaudio)


def portaudio_context(channels: int, columns: list[int]) -> np.ndarray:
    """Make the callback's context. Audio is dropped until WRITER holds the address of a ring writer's state."""
    return np.array([0, len(columns), channels, *columns], np.int64)
