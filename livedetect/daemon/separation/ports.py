"""A JACK client with a port for each part. Its compiled callback only copies, into one ring and out of another."""

import os
from contextlib import suppress

import numpy as np
from numba import carray, int32, int64, uint32

from livedetect.core.kernels.compiled import c_function, call, fence, pointer
from livedetect.ipc.compiled_ring import publish, put
from livedetect.ipc.jack_server import connect, jack_addresses, load_jack, set_jack_callback
from livedetect.ipc.ring import LENGTH, RingReader, RingWriter, new_memory

SLACK_SECONDS = 0.02  # for parting a block
_WRITER, _GET_BUFFER, _PARTS, _COUNT, _LEAST_SLACK, _SLACK, _POSITION, _READY, _MISSED, _INPUTS, _PORTS = range(11)


def _through_jack(length: int, context: int) -> int:
    state = carray(pointer(context), _PORTS, np.int64)
    inputs = carray(pointer(context + 8 * _PORTS), state[_INPUTS], np.int64)
    ports = carray(pointer(context + 8 * (_PORTS + len(inputs))), state[_COUNT], np.int64)
    parts = carray(pointer(state[_PARTS]), (len(ports), LENGTH), np.float32)
    for index in range(len(inputs)):
        put(state[_WRITER], index, call(state[_GET_BUFFER], inputs[index], length), 1, np.int64(length))
    publish(state[_WRITER], np.int64(length), 0)
    state[_SLACK] = max(2 * np.int64(length), state[_LEAST_SLACK])  # the period can change at any time
    start = state[_POSITION] - state[_SLACK]
    ready = start + length <= state[_READY]
    fence()
    for index in range(len(ports)):
        out = carray(pointer(call(state[_GET_BUFFER], ports[index], length)), length, np.float32)
        for i in range(length):
            out[i] = parts[index, (start + i) & (LENGTH - 1)] if ready else 0
    state[_POSITION] += length
    state[_MISSED] += not ready
    return 0


class PartPorts:
    """What is `put` at a position of the input is played `slack` samples after that came."""

    def __init__(self, name: str, inputs: list[str], ports: list[str]) -> None:
        self._jack = load_jack()
        self._callback = c_function(int32(uint32, int64), _through_jack)
        self._client = client = connect(name)
        self.name = client.name
        client.activate()  # until then, PipeWire gives its default rate for the graph's
        self.rate = client.samplerate
        client.deactivate()
        self.gone = False
        self._inputs = [client.inports.register(port) for port in inputs]
        count = len(inputs)
        outputs = [client.outports.register(port) for port in ports]
        reading, writing = os.pipe()
        with new_memory(count) as memory:
            self.ring = RingReader(memory, count, reading)
            self._writer = RingWriter(memory, count, writing)
        self._parts = np.zeros((len(ports), LENGTH), np.float32)
        get_buffer, *addresses = jack_addresses(self._jack, ["jack_port_get_buffer"], self._inputs + outputs)
        start = self._writer.state.ctypes.data, get_buffer, self._parts.ctypes.data, len(ports)
        self._context = np.array([*start, round(SLACK_SECONDS * self.rate), 0, 0, 0, 0, count, *addresses], np.int64)
        client.set_shutdown_callback(lambda status, reason: setattr(self, "gone", True))

    def start(self) -> None:
        set_jack_callback(self._jack, self._client, self._callback.address, self._context)
        self._client.activate()

    def close(self) -> None:
        """Leave the server in good order: it would hold up all its clients for one that just vanishes."""
        self._client.deactivate()

    @property
    def has_changed_rate(self) -> bool:
        return self._client.samplerate != self.rate

    @property
    def slack(self) -> int:
        """How many samples late the parts are played. It is 0 until the first block."""
        return self._context.item(_SLACK)

    @property
    def missed(self) -> int:
        """Blocks that were silent, because their parts came too late."""
        return self._context.item(_MISSED)

    def put(self, parts: np.ndarray, end: int) -> None:
        self._parts[:, np.arange(end - parts.shape[1], end) % LENGTH] = parts
        self._context[_READY] = end

    def hear_as(self, ports: tuple[str, ...]) -> None:
        """Each input takes the sources that another client's input has, and drops the others."""
        for other, our_port in zip(ports, self._inputs, strict=True):
            with suppress(self._jack.JackError):
                wanted, made = (
                    {source.name for source in self._client.get_all_connections(port)} for port in (other, our_port)
                )
                for source in wanted - made:
                    self._client.connect(source, our_port)
                for source in made - wanted:
                    self._client.disconnect(source, our_port)
