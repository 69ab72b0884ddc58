"""Finds ports that no other program has."""

import socket
from collections.abc import Collection
from contextlib import suppress

from livedetect.core.errors import UserError
from livedetect.ipc.addresses import LOOPBACK, Address

MOST_TRIED = 100
LAST_PORT = 65535


def first_free(wanted: Address, kind: int, what: str, avoided: Collection[int] = ()) -> Address:
    """Return this address if it is free, or else the next that is."""
    for port in range(wanted.port, min(wanted.port + MOST_TRIED, LAST_PORT + 1)):
        address = wanted._replace(port=port)
        if port not in avoided:
            with suppress(UserError), address.bind(kind, what):
                return address
    raise UserError(f"No port for {what} can be had from {wanted} up. Choose another address.")


def any_free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]
