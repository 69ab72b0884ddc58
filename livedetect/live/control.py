"""OSC control: packets to commands."""

import math
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator

from pythonosc.osc_message import OscMessage

from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import Command
from livedetect.outputs.osc import PREFIX

MOST_PACKET_BYTES = 2048
MESSAGES_A_SECOND, BURST = 400, 200  # the rest of a flood is left for the kernel to drop
_PLAIN_TYPES = frozenset(b"ifsdhTF")


def _messages(data: bytes, depth: int = 0) -> Iterator[bytes]:
    """Bundles are opened here, since python-osc loops for ever on a negative size. Their time tags are ignored."""
    if not data.startswith(b"#bundle\0"):
        yield data
        return
    position = 16
    while position < len(data):
        (size,) = struct.unpack_from(">I", data, position)
        position += 4 + size
        if position > len(data) or depth > 4:
            raise ValueError("a broken bundle")
        yield from _messages(data[position - size : position], depth + 1)


def _command(data: bytes) -> Command | None:
    start = (data.index(b"\0") // 4 + 1) * 4
    types = data[start:].partition(b"\0")[0]
    if len(data) % 4 or (types and (types[:1] != b"," or not _PLAIN_TYPES.issuperset(types[1:]))):
        raise ValueError("unsupported types")
    numbers = sum(4 if kind in b"ifs" else 8 if kind in b"dh" else 0 for kind in types)
    if types and len(data) < start + (len(types) // 4 + 1) * 4 + numbers:  # python-osc would pad a float with zeros
        raise ValueError("arguments are missing")
    message = OscMessage(data)
    if not message.address.startswith(PREFIX + "/"):
        return None
    if any(isinstance(value, float) and not math.isfinite(value) for value in message.params):
        raise ValueError("not a number")
    first, _, rest = message.address.removeprefix(PREFIX + "/").partition("/")
    named = bool(rest) and first != "teach"
    return Command(
        first if named else "", rest if named else message.address.removeprefix(PREFIX + "/"), tuple(message.params)
    )


def parse(data: bytes) -> list[Command]:
    """A packet with any fault in it gives no command at all."""
    try:
        return (
            [command for part in _messages(data) if (command := _command(part))]
            if len(data) <= MOST_PACKET_BYTES
            else []
        )
    except Exception:  # python-osc lets several kinds through
        return []


class ControlPort:
    def __init__(self, address: Address, submit: Callable[[Command], None]) -> None:
        self.address, self._submit = address, submit
        self._socket = address.bind(socket.SOCK_DGRAM, "control")
        self._socket.settimeout(0.2)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="control", daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        free_at = 0.0
        while not self._closing.is_set():
            try:
                data = self._socket.recv(MOST_PACKET_BYTES + 4)
            except OSError:  # the time-out, or on Windows a packet that is too long
                continue
            for command in parse(data):
                self._submit(command)
            now = time.monotonic()
            free_at = max(free_at, now - BURST / MESSAGES_A_SECOND) + (1 + len(data) // 64) / MESSAGES_A_SECOND
            if free_at > now:
                self._closing.wait(free_at - now + 0.01)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._socket.close()
