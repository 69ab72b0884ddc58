"""Whom an HTTPS input trusts: what the system trusts, or one certificate that the user names by its fingerprint."""

import hashlib
import http.client
import os
import re
import socket
import ssl
import string
import sys
import urllib.error
import urllib.request
from contextlib import suppress
from urllib.parse import quote, unquote, urlsplit

from livedetect.core.errors import UserError

LINUX_AUTHORITIES = ("/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/cert.pem", "/etc/ssl/ca-bundle.pem")


def checking_options() -> dict[str, str]:
    """Return FFmpeg's options to check certificates. On Linux, PyAV's wheels know only Red Hat's file of them."""
    files = (os.environ.get("SSL_CERT_FILE"), *LINUX_AUTHORITIES, ssl.get_default_verify_paths().cafile)
    found = next((file for file in files if file and os.path.isfile(file)), None)
    options = {"tls_verify": "1"}
    if found and sys.platform == "linux":
        options["ca_file"] = found
    return options


def checked_fingerprint(text: str, spec: str) -> str:
    """Return a fingerprint's digits. It may be written as browsers and openssl show it."""
    digits = re.sub(r"[\s:]", "", text.lower())
    if text and not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise UserError(
            "'input_certificate' must be a certificate's SHA-256 fingerprint, which has 64 of 0-9 and a-f. "
            "Run once without it, and the message gives it."
        )
    if text and not spec.lower().startswith("https://"):
        raise UserError("'input_certificate' is for an input whose address starts with https://. Leave it out.")
    return digits


def _fingerprint(connection: ssl.SSLSocket) -> str:
    return hashlib.sha256(connection.getpeercert(binary_form=True) or b"").hexdigest()


def _unchecked() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


def distrust(address: str, timeout: float) -> str:
    """Say what is wrong with the server's certificate, if anything. FFmpeg says only that input or output failed."""
    parts = urlsplit(address)

    def shake_hands(context: ssl.SSLContext) -> str:
        with (
            socket.create_connection((parts.hostname, parts.port or 443), timeout) as plain,
            context.wrap_socket(plain, server_hostname=parts.hostname) as connection,
        ):
            return _fingerprint(connection)

    with suppress(OSError):
        checking = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # the default context is stricter than FFmpeg
        checking.load_default_certs()
        if authorities := checking_options().get("ca_file"):
            checking.load_verify_locations(authorities)
        try:
            shake_hands(checking)
        except ssl.SSLCertVerificationError as error:
            return (
                f"its certificate is not trusted: {error.verify_message.rstrip('.')}. If the device is your own, "
                f"trust it with --set input_certificate={shake_hands(_unchecked())}"
            )
    return ""


class PinnedStream:
    """This reads from an HTTPS server that has one very certificate, whatever the names and dates in it.

    FFmpeg cannot do that: it wants the names to match, and on Windows it takes no certificate to trust.
    """

    def __init__(self, address: str, fingerprint: str, timeout: float) -> None:
        class Connection(http.client.HTTPSConnection):
            def connect(self) -> None:
                super().connect()
                found = _fingerprint(self.sock)
                if found != fingerprint:
                    raise UserError(
                        "its certificate is not the one in 'input_certificate'. "
                        f"If the device has made a new one, trust that with --set input_certificate={found}"
                    )

        class Handler(urllib.request.HTTPSHandler):
            def https_open(self, request: urllib.request.Request) -> http.client.HTTPResponse:
                return self.do_open(Connection, request, context=_unchecked())

        parts = urlsplit(address)
        passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        place = parts.netloc.rpartition("@")[2]
        if parts.username:
            passwords.add_password(None, f"https://{place}/", unquote(parts.username), unquote(parts.password or ""))
        opener = urllib.request.OpenerDirector()  # with no handler for plain HTTP, a redirection cannot lead there
        for handler in (
            Handler(),
            urllib.request.HTTPDigestAuthHandler(passwords),
            urllib.request.HTTPBasicAuthHandler(passwords),
            urllib.request.HTTPRedirectHandler(),
            urllib.request.HTTPErrorProcessor(),
            urllib.request.HTTPDefaultErrorHandler(),
            urllib.request.UnknownHandler(),
        ):
            opener.add_handler(handler)
        url = quote(parts._replace(netloc=place).geturl(), safe=string.punctuation)
        try:
            self._response = opener.open(url, timeout=timeout)
        except urllib.error.URLError as error:
            raise error.reason if isinstance(error.reason, OSError) else error from None

    def read(self, size: int) -> bytes:
        """Return only the bytes that have come, since waiting for more would delay them."""
        with suppress(OSError, http.client.HTTPException):
            return self._response.read1(size)
        return b""
