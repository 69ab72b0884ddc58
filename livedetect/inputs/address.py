"""The address of a network microphone, which may hold a password."""

import re
from urllib.parse import urlsplit

from livedetect.core.errors import UserError

SCHEMES = ("rtsp", "http", "https")
_ADDRESS = re.compile(r"([a-z][a-z0-9+]*://)(.*)", re.IGNORECASE | re.DOTALL)


def is_address(spec: str) -> bool:
    return bool(_ADDRESS.match(spec)) and not spec.startswith("file:")


def shown(spec: str) -> str:
    """Return an address that is safe to print: it has no user, no password, and no parameters, which may hold those."""
    match = _ADDRESS.search(spec)
    if not match or spec.startswith("file:"):
        return spec
    start = spec[: match.start()] + match[1]
    credentials, _, place = match[2].rpartition("@")
    if "=" in credentials and "/" in credentials:  # the @ may lie in a parameter, and the rest be its value
        return start + "…"
    return start + re.sub(r"[?#].*|[^/?#]*=.*", "…", place, count=1, flags=re.DOTALL)


def check_address(spec: str) -> None:
    """Refuse an address that cannot be listened to. An input that is no address passes."""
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
