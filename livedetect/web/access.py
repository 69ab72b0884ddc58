"""Who may use the page."""

import hmac
from collections.abc import Mapping
from email.message import Message
from urllib.parse import urlsplit

from livedetect.ipc.addresses import Address


def cookie_name(address: Address) -> str:
    return f"livedetect-{address.port}"


def refusal(headers: Message | Mapping[str, str], offered: str, address: Address, token: str) -> tuple[int, str] | None:
    """Return a status and a reason, or None if the request may go on. `offered` is the token in the URL."""
    host = headers.get("Host", "")
    cookies = dict(pair.strip().partition("=")[::2] for pair in headers.get("Cookie", "").split(";"))
    # Another site may point its own name at this computer. It has no token: a browser keeps a cookie for one name.
    # A page with no token is served on loopback alone, so there the name tells.
    if not token and not Address(_host_name(headers), 0).is_loopback:
        return 403, "This page is not served under that name. Use the computer's address."
    if headers.get("Origin", f"http://{host}") not in (f"http://{host}", f"https://{host}"):
        return 403, "Another site may not use this page."
    bearer = headers.get("Authorization", "").removeprefix("Bearer ")
    if token and not _among(token, offered, bearer, cookies.get(cookie_name(address), "")):
        return 401, "This page needs its token. Add ?token=... to the address."
    return None


def _among(token: str, *given: str) -> bool:
    return any(hmac.compare_digest(token.encode(), text.encode(errors="replace")) for text in given)


def is_this_computer(client: str, headers: Message | Mapping[str, str]) -> bool:
    """Return whether a request was made here. One that a proxy on this computer passes on was not."""
    is_forwarded = "Forwarded" in headers or "X-Forwarded-For" in headers
    is_local_name = Address(_host_name(headers), 0).is_loopback
    return Address(client.removeprefix("::ffff:"), 0).is_loopback and is_local_name and not is_forwarded


def _host_name(headers: Message | Mapping[str, str]) -> str:
    try:
        return urlsplit(f"//{headers.get('Host', '')}").hostname or ""
    except ValueError:
        return ""
