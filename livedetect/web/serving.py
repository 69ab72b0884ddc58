"""What every server of the page does: lets in only its users, and answers with its files. It is quick to import."""

import json
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs, quote, urlsplit

from livedetect.ipc.addresses import Address
from livedetect.web.access import cookie_name, refusal

PAGE = {path.name: path for path in (Path(__file__).parent / "page").iterdir()}
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
MOST_CONNECTIONS = 96
COOKIE_RULES = "HttpOnly; SameSite=Strict; Max-Age=31536000"
SAFEGUARDS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class PageServer(ThreadingHTTPServer):
    request_queue_size = 64
    allow_reuse_address = sys.platform != "win32"  # there it would let another program take the port over

    def __init__(self, address: Address, token: str, handler: type["PageHandler"]) -> None:
        self.address = address
        self.token = token
        self.address_family, target = address.resolve(socket.SOCK_STREAM)
        super().__init__(target, handler)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's would look up our own name, which can take long

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return threading.active_count() < MOST_CONNECTIONS

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away is no news."""


class PageHandler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def log_message(self, *_: Any) -> None:
        pass

    def _begin(self, status: int, kind: str, **headers: str) -> None:
        self.send_response(status)
        for name, value in (SAFEGUARDS | {"Content-Type": kind} | headers).items():
            self.send_header(name, value)
        self.end_headers()

    def _answer(self, status: int, content: Any, kind: str = "text/plain", **headers: str) -> None:
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
            kind = "application/json"
        if kind.startswith("text"):
            kind += "; charset=utf-8"
        data = content.encode() if isinstance(content, str) else content
        self._begin(status, kind, **headers, **{"Content-Length": str(len(data))})
        self.wfile.write(data)

    def _answer_file(self, file: Path) -> None:
        server = self.server
        cookie = {"Set-Cookie": f"{cookie_name(server.address)}={server.token}; {COOKIE_RULES}"}
        self._answer(200, file.read_bytes(), TYPES[file.suffix], **(cookie if server.token else {}))

    def _answer_download(self, name: str, content: str | bytes) -> None:
        name = quote(name, safe="")
        download = {"Content-Disposition": f"attachment; filename={name}; filename*=UTF-8''{name}"}
        self._answer(200, content, "application/octet-stream", **download)

    def _admitted(self) -> tuple[str, dict[str, str]] | None:
        url = urlsplit(self.path)
        query = {key: values[0] for key, values in parse_qs(url.query, keep_blank_values=True).items()}
        refused = refusal(self.headers, query.get("token", ""), self.server.address, self.server.token)
        if refused:
            self._answer(*refused)
            return None
        return url.path, query
