"""Reaching the JACK server, which carries both audio in and MIDI out."""

import sys
from typing import Any

from livedetect.core.errors import Unavailable, UserError
from livedetect.ipc.jack_library import import_jack, no_server_reason


def load_jack() -> Any:
    try:
        jack = import_jack()
    except OSError:
        advice = (
            "On Debian or Ubuntu: sudo apt install jackd2"
            if sys.platform == "linux"
            else "Get it from jackaudio.org; sound cards work without it."
        )
        raise UserError(f"JACK is not installed. {advice}") from None
    jack.set_error_function(lambda message: None)
    jack.set_info_function(lambda message: None)
    return jack


def connect(name: str) -> Any:
    jack = load_jack()
    try:
        return jack.Client(name, no_start_server=True)
    except jack.JackError:
        raise Unavailable(no_server_reason()) from None


def source_ports() -> list[str]:
    client = connect("livedetect-devices")
    try:
        return [port.name for port in client.get_ports(is_audio=True, is_output=True)]
    finally:
        client.close()


def jack_addresses(jack: Any, functions: list[str], objects: list[Any]) -> list[int]:
    """Return the addresses of libjack's functions, and of clients and ports. Only private names lead to them."""
    pointers = [*(getattr(jack._lib, name) for name in functions), *(thing._ptr for thing in objects)]
    return [int(jack._ffi.cast("intptr_t", pointer)) for pointer in pointers]


def set_jack_callback(jack: Any, client: Any, callback: int, context: Any) -> None:
    """Make the function at an address a client's callback. The caller keeps it, and its context, while that runs."""
    function = jack._ffi.cast("JackProcessCallback", callback)
    argument = jack._ffi.cast("void *", context.ctypes.data)
    if jack._lib.jack_set_process_callback(client._ptr, function, argument):
        raise jack.JackError("it took no callback")
