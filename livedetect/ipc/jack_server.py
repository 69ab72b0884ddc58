"""Reaching the JACK server, which carries both audio in and MIDI out."""

import sys
from typing import Any

from livedetect.errors import Unavailable, UserError


def load_jack() -> Any:
    try:
        import jack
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
        raise Unavailable("no JACK server is running") from None


def source_ports() -> list[str]:
    client = connect("livedetect-devices")
    try:
        return [port.name for port in client.get_ports(is_audio=True, is_output=True)]
    finally:
        client.close()
