"""A microphone through PipeWire, with a link from each of its channels to a port of ours.

We make the links ourselves. A stream that is left to the session manager has its channels mixed, and is moved to
another source when its own goes.
"""

import ctypes
import os
import time
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_size_t, c_uint32, c_void_p
from pathlib import Path
from typing import Any

from livedetect.core.errors import Unavailable, UserError
from livedetect.inputs import contexts
from livedetect.inputs.machine_code import callback_address
from livedetect.inputs.pipewire_graph import PipeWireSource, run_tool
from livedetect.inputs.protocol import Health, Request
from livedetect.ipc.ring import RingWriter

USUAL_PERIOD = 256  # the whole graph runs at the shortest period that any client asks for
USUAL_RATE = 48000
OPEN_SECONDS = 3.0
REAL_TIME_CONFIG = Path("/usr/share/pipewire/client-rt.conf")  # since PipeWire 1.4, every client has its settings

# These are from pipewire/filter.h.
_INPUT = 0
_MAP_BUFFERS = 1
_RT_PROCESS = 4
_STREAMING = 3
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "pw_init": (None, [c_void_p, c_void_p]),
    "pw_properties_new_string": (c_void_p, [c_char_p]),
    "pw_properties_set": (c_int, [c_void_p, c_char_p, c_char_p]),
    "pw_thread_loop_new": (c_void_p, [c_char_p, c_void_p]),
    "pw_thread_loop_get_loop": (c_void_p, [c_void_p]),
    "pw_thread_loop_start": (c_int, [c_void_p]),
    "pw_thread_loop_stop": (None, [c_void_p]),
    "pw_thread_loop_destroy": (None, [c_void_p]),
    "pw_filter_new_simple": (c_void_p, [c_void_p, c_char_p, c_void_p, c_void_p, c_void_p]),
    "pw_filter_add_port": (c_void_p, [c_void_p, c_int, c_int, c_size_t, c_void_p, c_void_p, c_uint32]),
    "pw_filter_connect": (c_int, [c_void_p, c_int, c_void_p, c_uint32]),
    "pw_filter_get_state": (c_int, [c_void_p, c_void_p]),
    "pw_filter_destroy": (None, [c_void_p]),
}


class _FilterEvents(ctypes.Structure):
    """This is `struct pw_filter_events`, of which only `process` is set."""

    _fields_ = (("version", c_uint32), ("before", c_void_p * 6), ("process", c_void_p), ("after", c_void_p * 2))


def _load_library() -> ctypes.CDLL:
    library = ctypes.CDLL("libpipewire-0.3.so.0")
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype = result
        function.argtypes = arguments
    library.pw_init(None, None)
    return library


class PipeWireInput:
    def __init__(self, request: Request, source: PipeWireSource) -> None:
        channels = [max(channel, 1) for channel in request.channels]
        if max(channels) > len(source.ports):
            raise UserError(f"'{source.name}' has no channel {max(channels)}. Choose from 1 to {len(source.ports)}.")
        self.name = f"{source.name} through PipeWire"
        self._source = source
        self._node = f"{request.jack_name}-{os.getpid()}"  # pw-link finds our ports by this name
        self._library = _load_library()
        self._loop = self._library.pw_thread_loop_new(b"livedetect", None)
        self._filter = None
        try:
            self._connect(request, channels)
            self._link(sorted(set(channels)))
        except Unavailable:
            self.close()
            raise
        self.rate = self._graph_rate()

    def _properties(self, values: dict[str, str]) -> int:
        """Return a new `struct pw_properties`. The function that is given it frees it."""
        properties = self._library.pw_properties_new_string(b"")
        for key, value in values.items():
            self._library.pw_properties_set(properties, key.encode(), value.encode())
        return properties

    def _node_properties(self, request: Request) -> dict[str, str]:
        properties = {
            "media.type": "Audio",
            "media.category": "Capture",
            "media.role": "DSP",
            "node.name": self._node,
            "node.description": request.jack_name,
            "node.latency": f"{request.period or USUAL_PERIOD}/{request.rate or USUAL_RATE}",
        }
        if request.rate:
            properties["node.force-rate"] = str(request.rate)
        if REAL_TIME_CONFIG.exists():
            properties["config.name"] = REAL_TIME_CONFIG.name
        return properties

    def _connect(self, request: Request, channels: list[int]) -> None:
        """Add our node to the graph, with a port for each channel that is heard."""
        library = self._library
        self._context = contexts.pipewire_context(len(channels))
        self._events = _FilterEvents(version=0, process=callback_address("pipewire"))
        self._filter = library.pw_filter_new_simple(
            library.pw_thread_loop_get_loop(self._loop),
            request.jack_name.encode(),
            self._properties(self._node_properties(request)),
            ctypes.addressof(self._events),
            self._context.ctypes.data,
        )
        if not self._filter:
            raise Unavailable("PipeWire's library cannot start")
        ports = {}
        for channel in sorted(set(channels)):
            properties = self._properties({"format.dsp": "32 bit float mono audio", "port.name": f"in_{channel}"})
            ports[channel] = library.pw_filter_add_port(self._filter, _INPUT, _MAP_BUFFERS, 8, properties, None, 0)
        get_buffer = ctypes.cast(library.pw_filter_get_dsp_buffer, c_void_p).value
        contexts.set_pipewire_ports(self._context, get_buffer, [ports[channel] for channel in channels])
        if library.pw_filter_connect(self._filter, _RT_PROCESS, None, 0) < 0:
            raise Unavailable("PipeWire is not running")
        library.pw_thread_loop_start(self._loop)

    def _link(self, channels: list[int]) -> None:
        """Link the source's ports to ours, which take a moment to appear, and wait for the first audio."""
        deadline = time.monotonic() + OPEN_SECONDS
        unlinked = list(channels)

        def is_linked() -> bool:
            while unlinked:
                source_port = self._source.ports[unlinked[0] - 1]
                if run_tool("pw-link", str(source_port), f"{self._node}:in_{unlinked[0]}") is None:
                    return False
                del unlinked[0]
            return True

        self._wait_until(is_linked, deadline, "PipeWire does not link it")
        self._wait_until(lambda: self._graph_rate() > 0, deadline, "it sends no audio")

    def _wait_until(self, condition: Callable[[], bool], deadline: float, fault: str) -> None:
        while not condition():
            if time.monotonic() > deadline:
                raise Unavailable(f"'{self._source.name}' cannot be opened ({fault})")
            time.sleep(0.02)

    def _graph_rate(self) -> int:
        return self._context.item(contexts.GRAPH_RATE)

    def start(self, ring: RingWriter) -> None:
        self._context[contexts.OPENED_RATE] = self.rate
        self._context[contexts.WRITER] = ring.state.ctypes.data

    def check(self) -> Health:
        if self._library.pw_filter_get_state(self._filter, None) != _STREAMING:
            raise Unavailable(f"'{self._source.name}' has gone")
        if self._graph_rate() != self.rate:
            raise Unavailable("PipeWire has changed its sample rate")
        return Health(connections=[[self._source.node, self._source.name]])

    def close(self) -> None:
        self._library.pw_thread_loop_stop(self._loop)
        if self._filter:
            self._library.pw_filter_destroy(self._filter)
        self._library.pw_thread_loop_destroy(self._loop)
