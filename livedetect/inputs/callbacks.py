"""The audio callbacks of JACK, PortAudio and PipeWire, compiled. Each is given the address of its context, an array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray, int32, int64, uint32, void

from livedetect.core.kernels.compiled import c_function, call, pointer
from livedetect.inputs.contexts import (
    CLIENT,
    COLUMNS,
    COUNT,
    FILTER_PORTS,
    FRAME_TIME,
    GET_BUFFER,
    GET_DSP_BUFFER,
    GRAPH_RATE,
    MOST_LOST,
    MOST_LOST_SECONDS,
    NEXT_POSITION,
    NEXT_TIME,
    OPENED_RATE,
    PORTS,
    STRIDE,
    WRITER,
)
from livedetect.ipc.compiled_ring import publish, put

_CLOCK_RATE, _CLOCK_POSITION, _CLOCK_DURATION = 10, 11, 12  # in PipeWire's `struct spa_io_clock`, in steps of 8 bytes
_INPUT_OVERFLOW = 2
_LOWER_HALF = 0xFFFFFFFF


def _from_jack(length: int, context: int) -> int:
    fields = carray(pointer(context), PORTS, np.int64)
    ports = carray(pointer(context + 8 * PORTS), fields[COUNT], np.int64)
    now = call(fields[FRAME_TIME], fields[CLIENT]) & _LOWER_HALF
    lost = (now - fields[NEXT_TIME]) & _LOWER_HALF if fields[NEXT_TIME] >= 0 else 0
    fields[NEXT_TIME] = now + length
    if not fields[WRITER]:
        return 0
    for index in range(len(ports)):
        put(fields[WRITER], index, call(fields[GET_BUFFER], ports[index], length), 1, np.int64(length))
    publish(fields[WRITER], np.int64(length), lost if lost < fields[MOST_LOST] else 0)
    return 0


def _from_portaudio(samples: int, output: int, length: int, times: int, flags: int, context: int) -> int:
    fields = carray(pointer(context), COLUMNS, np.int64)
    columns = carray(pointer(context + 8 * COLUMNS), fields[COUNT], np.int64)
    if samples and fields[WRITER]:
        for index in range(len(columns)):
            put(fields[WRITER], index, samples + 4 * columns[index], fields[STRIDE], np.int64(length))
        # PortAudio does not say how much an overflow lost: count one block.
        publish(fields[WRITER], np.int64(length), np.int64(length) if flags & _INPUT_OVERFLOW else 0)
    return 0


def _from_pipewire(context: int, position: int) -> None:
    fields = carray(pointer(context), FILTER_PORTS, np.int64)
    count = fields[COUNT]
    ports = carray(pointer(context + 8 * FILTER_PORTS), count, np.int64)
    buffers = carray(pointer(context + 8 * (FILTER_PORTS + count)), count, np.int64)
    clock = carray(pointer(position), _CLOCK_DURATION + 1, np.int64)
    length = clock[_CLOCK_DURATION]
    is_whole = True
    for index in range(count):
        first = 0  # two streams may hear one port, which gives its buffer only once
        while ports[first] != ports[index]:
            first += 1
        if first == index:
            buffers[index] = call(fields[GET_DSP_BUFFER], ports[index], length)
        else:
            buffers[index] = buffers[first]
        if not buffers[index]:
            is_whole = False
    if not is_whole:
        return
    lost = clock[_CLOCK_POSITION] - fields[NEXT_POSITION]
    fields[NEXT_POSITION] = clock[_CLOCK_POSITION] + length
    fields[GRAPH_RATE] = clock[_CLOCK_RATE] >> 32  # the denominator of a sample's length
    if not fields[WRITER] or fields[GRAPH_RATE] != fields[OPENED_RATE]:
        return
    for index in range(count):
        put(fields[WRITER], index, buffers[index], 1, length)
    publish(fields[WRITER], length, lost if 0 < lost < MOST_LOST_SECONDS * fields[GRAPH_RATE] else 0)


_CALLBACKS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "jack": (int32(uint32, int64), _from_jack),
    # C's `unsigned long` has 32 bits on Windows; elsewhere its lower half will do.
    "portaudio": (int32(int64, int64, uint32, int64, uint32, int64), _from_portaudio),
    "pipewire": (void(int64, int64), _from_pipewire),
}


def compiled_callback(driver: str) -> Any:
    return c_function(*_CALLBACKS[driver])
