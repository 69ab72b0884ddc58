"""Network addresses as users write them."""

import ipaddress
import re
import socket
from typing import Any, NamedTuple

from livedetect.core.errors import UserError

LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, what: str) -> "Address":
        """Read PORT, HOST:PORT or [IPv6]:PORT. With no host, it is this computer."""
        match = re.fullmatch(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):)?([0-9]{1,5})", text.strip())
        if not match or not 0 < int(match[3]) < 65536:
            raise UserError(f"'{text}' is not an address for {what}. Write HOST:PORT or PORT, such as 127.0.0.1:9000.")
        return cls(match[1] or match[2] or LOOPBACK, int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def resolve(self, kind: int) -> tuple[int, Any]:
        """Return the family and the socket address. IPv4 comes first: Max and Pd may not listen on IPv6."""
        found = min(socket.getaddrinfo(self.host, self.port, type=kind), key=lambda entry: entry[0] != socket.AF_INET)
        return found[0], found[4]

    def bind(self, kind: int, what: str) -> socket.socket:
        listener = None
        try:
            family, target = self.resolve(kind)
            if kind == socket.SOCK_STREAM:
                return socket.create_server(target, family=family)
            listener = socket.socket(family, kind)
            listener.bind(target)
        except (OSError, UnicodeError) as error:
            if listener:
                listener.close()
            reason = getattr(error, "strerror", None) or error
            raise UserError(
                f"Cannot listen for {what} on {self}: {reason}. Stop what is using it, or choose another port."
            ) from None
        return listener
