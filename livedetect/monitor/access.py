"""Who may use the page."""

import hmac
import ipaddress
import socket
from collections.abc import Mapping
from email.message import Message
from urllib.parse import urlsplit

from livedetect.ipc.addresses import Address


def _is_ours(name: str, address: Address) -> bool:
    """Any other name is another site's, pointed at this computer to get past the browser's own checks."""
    if Address(name, 0).is_loopback:
        return True
    if address.is_loopback:
        return False
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        own = socket.gethostname().lower()
        return name in (address.host.lower(), own, f"{own.partition('.')[0]}.local")


def cookie_name(address: Address) -> str:
    return f"livedetect-{address.port}"


def refusal(headers: Message | Mapping[str, str], offered: str, address: Address, token: str) -> tuple[int, str] | None:
    """A status and a reason, or None if the request may go on. `offered` is the token in the URL."""
    host = headers.get("Host", "")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    cookies = dict(pair.strip().partition("=")[::2] for pair in headers.get("Cookie", "").split(";"))
    presented = _among(token, offered, headers.get("Authorization", "").removeprefix("Bearer "))
    # A browser adds a cookie by itself, so only a token that was presented vouches for another name.
    if not presented and not _is_ours(name, address):
        return 403, "This page is not served under that name. Use the computer's address."
    if headers.get("Origin", f"http://{host}") not in (f"http://{host}", f"https://{host}"):
        return 403, "Another site may not use this page."
    if token and not presented and not _among(token, cookies.get(cookie_name(address), "")):
        return 401, "This page needs its token. Add ?token=... to the address."
    return None


def _among(token: str, *given: str) -> bool:
    return bool(token) and any(hmac.compare_digest(token.encode(), own.encode(errors="replace")) for own in given)
