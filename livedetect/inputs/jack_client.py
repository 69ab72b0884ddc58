"""A native JACK client, which keeps its connections when their sources come and go."""

import errno
import time
from typing import Any

from livedetect.core.errors import Unavailable
from livedetect.inputs.contexts import WRITER, has_jack_called, jack_context
from livedetect.inputs.machine_code import callback_address
from livedetect.inputs.protocol import Health, Request
from livedetect.ipc.jack_library import needs_other_library
from livedetect.ipc.jack_server import connect, load_jack, set_jack_callback
from livedetect.ipc.ring import RingWriter

CHECKS_BEFORE_FORGETTING = 4  # a source that is closing is disconnected a moment before its port goes
FIRST_CYCLE_SECONDS = 2.0


class JackInput:
    def __init__(self, request: Request) -> None:
        self._jack = load_jack()
        self._callback = callback_address("jack")
        self._error = self._jack.JackError
        self._client = connect(request.jack_name)
        self.name = f"JACK as {self._client.name}"
        channels = [max(channel, 1) for channel in request.channels]
        self._ports = {f"in_{n}": self._client.inports.register(f"in_{n}") for n in range(1, max(channels) + 1)}
        self._heard = [self._ports[f"in_{channel}"] for channel in channels]
        sources = [source.strip() for source in request.spec.partition(":")[2].split(",") if source.strip()]
        self._required = {(source, f"in_{channel}") for source, channel in zip(sources, channels, strict=False)}
        # How many checks in a row each connection has been missing while its source was there; None: not yet made.
        self._wanted: dict[tuple[str, str], int | None] = dict.fromkeys(
            [*self._required, *((source, port) for source, port in request.connections if port in self._ports)]
        )
        self._gone = ""
        self._activate()
        self.rate = self._client.samplerate

    def _activate(self) -> None:
        """Join the graph, and wait for its first cycle. Until then, PipeWire gives its default rate for the graph's."""
        self._context = jack_context(self._jack, self._client, self._heard)
        try:
            set_jack_callback(self._jack, self._client, self._callback, self._context)
            self._client.set_shutdown_callback(self._shut_down)
            self._client.activate()
        except self._error as error:
            self._client.close()
            raise Unavailable(f"JACK refused the client: {error}") from None
        self._connections()
        deadline = time.monotonic() + FIRST_CYCLE_SECONDS
        while not has_jack_called(self._context) and time.monotonic() < deadline:
            time.sleep(0.005)

    def start(self, ring: RingWriter) -> None:
        self._context[WRITER] = ring.state.ctypes.data

    def _shut_down(self, status: Any, reason: str) -> None:
        self._gone = "the JACK server has stopped"

    def check(self) -> Health:
        if self._gone:
            raise Unavailable(self._gone)
        if self._client.samplerate != self.rate:
            raise Unavailable("JACK has changed its sample rate")
        health = self._connections()
        if health.problem and needs_other_library():
            raise Unavailable("another JACK server has started")
        return health

    def _connections(self) -> Health:
        """Make the connections that are missing, and report those that are wanted."""
        try:
            made = {
                (s.name, name) for name, port in self._ports.items() for s in self._client.get_all_connections(port)
            }
        except self._error:  # a port went while it was being listed
            return Health(connections=[list(pair) for pair in self._wanted])
        self._wanted |= dict.fromkeys(made, 0)
        missing = []
        for pair in sorted(self._wanted.keys() - made):
            is_there = self._restore(pair)
            if not is_there and pair in self._required:
                missing.append(pair[0])
        problem = ""
        if missing and len(missing) == len(self._required):
            problem = f"JACK has no source port '{missing[0]}'"
        return Health(problem, [list(pair) for pair in self._wanted])

    def _restore(self, pair: tuple[str, str]) -> bool:
        """Connect a source that has come back, or forget one that the user unplugged. Return whether it is there."""
        source_name, port_name = pair
        port = self._ports[port_name]
        try:
            source = self._client.get_port_by_name(source_name)
        except self._error:
            self._wanted[pair] = None
            return False
        misses = self._wanted[pair]
        if source_name != source.name and port.is_connected_to(source):  # named by an alias
            return True
        if misses is None or pair in self._required:
            try:
                self._client.connect(source, port)
            except self._error as error:
                # JACK lists a new connection only from its next cycle, so it may be made a second time.
                if getattr(error, "code", None) != errno.EEXIST:
                    return False
            self._wanted[pair] = 0
            return True
        self._wanted[pair] = misses + 1
        if misses >= CHECKS_BEFORE_FORGETTING:
            del self._wanted[pair]
        return True

    def close(self) -> None:
        self._client.deactivate()
        self._client.close()
