"""OSC control: packets to commands."""

import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from pythonosc.osc_message import OscMessage

from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import Command
from livedetect.outputs.osc import PREFIX

MOST_PACKET_BYTES = 65535
USUAL_MESSAGE_BYTES = 64
MESSAGES_A_SECOND, BURST = 400, 200  # the rest of a flood is left for the kernel to drop
_PLAIN_TYPES = frozenset(b"ifsdhTF")
_BANGS = b"IN"  # impulse and nil, which have no data


def _messages(data: bytes, depth: int = 0) -> Iterator[bytes]:
    """Yield a packet's messages, whatever their time tags. python-osc would loop for ever on a negative size."""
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


def _arguments(data: bytes) -> tuple[Any, ...]:
    """Return a message's arguments. None stands for those of a type that no command takes."""
    start = (data.index(b"\0") // 4 + 1) * 4
    given = data[start:].partition(b"\0")[0]
    if not given:
        return ()
    if given[:1] != b",":
        raise ValueError("no type tags")
    types = given.replace(b"S", b"s").translate(None, _BANGS)
    body = data[start + (len(given) // 4 + 1) * 4 :]
    if not _PLAIN_TYPES.issuperset(types[1:]):
        return (None,)
    if len(body) < sum(4 if kind in b"ifs" else 8 if kind in b"dh" else 0 for kind in types):
        raise ValueError("arguments are missing")  # python-osc would pad a float with zeros
    return tuple(OscMessage(data[:start] + types + bytes(4 - len(types) % 4) + body).params)


def _command(data: bytes) -> Command | None:
    if len(data) % 4:
        raise ValueError("a broken message")
    if not data.startswith(f"{PREFIX}/".encode()):
        return None
    address = data.partition(b"\0")[0].decode().removeprefix(f"{PREFIX}/")
    first, _, rest = address.partition("/")
    if rest and first != "teach":
        return Command(first, rest, _arguments(data))
    return Command("", address, _arguments(data))


def parse(data: bytes) -> list[Command]:
    """Return a packet's commands, or none if it is malformed. What is meant for another program is passed over."""
    try:
        return [command for part in _messages(data) if (command := _command(part))]
    except Exception:  # python-osc lets several kinds through
        return []


class ControlPort:
    def __init__(self, address: Address, submit: Callable[[Command], None]) -> None:
        self.address = address
        self.command_count = 0
        self._submit = submit
        self._socket = address.bind(socket.SOCK_DGRAM, "control")
        self._socket.settimeout(0.2)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="control", daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        free_at = 0.0
        while not self._closing.is_set():
            try:
                data = self._socket.recv(MOST_PACKET_BYTES)
            except OSError:  # the time-out
                continue
            for command in parse(data):
                self.command_count += 1
                self._submit(command)
            now = time.monotonic()
            messages = min(1 + len(data) // USUAL_MESSAGE_BYTES, BURST)
            free_at = max(free_at, now - BURST / MESSAGES_A_SECOND) + messages / MESSAGES_A_SECOND
            if free_at > now:
                self._closing.wait(free_at - now + 0.01)

    def close(self) -> None:
        """Close the port. What has arrived is still submitted, since it may be a Save."""
        self._closing.set()
        self._thread.join()
        self._socket.setblocking(False)
        with suppress(OSError):
            for _ in range(BURST):
                for command in parse(self._socket.recv(MOST_PACKET_BYTES)):
                    self._submit(command)
        self._socket.close()
