"""The address of a network microphone, which may hold a password."""

import re
from urllib.parse import urlsplit

from livedetect.core.errors import UserError

SCHEMES = ("rtsp", "http", "https")
_ADDRESS = re.compile(r"([a-z][a-z0-9+]*://)(.*)", re.IGNORECASE | re.DOTALL)


def is_address(spec: str) -> bool:
    return bool(_ADDRESS.match(spec)) and not spec.startswith("file:")


def shown(spec: str) -> str:
    """Without the user and password, and without the rest from where cameras put those as parameters."""
    match = _ADDRESS.search(spec)
    if not match or spec.startswith("file:"):
        return spec
    place = re.sub(r"[?#].*|[^/?#]*=.*", "…", match[2].rpartition("@")[2], count=1, flags=re.DOTALL)
    hidden = "=" in match[2].rpartition("@")[0]  # then the @ may lie in a parameter, and the rest be its value
    return spec[: match.start()] + match[1] + ("…" if hidden and "/" in match[2].rpartition("@")[0] else place)


def check_address(spec: str) -> None:
    """Passes whatever is no address."""
    if not is_address(spec):
        return
    if spec.partition(":")[0].lower() not in SCHEMES:
        raise UserError(f"Cannot listen to {shown(spec)}. An address must start with rtsp://, http:// or https://.")
    try:
        parts = urlsplit(spec)
        valid = parts.hostname and parts.port != 0 and "@" not in parts.path + parts.fragment and spec.isprintable()
    except ValueError:
        valid = False
    if not valid:
        raise UserError(
            "The input's address is not valid. Write rtsp://USER:PASSWORD@HOST:PORT/PATH, "
            "with %2F for a / in the password, %3F for ?, %23 for # and %40 for @."
        )
