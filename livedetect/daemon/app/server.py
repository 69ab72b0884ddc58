"""The app's server. It has the page's files and the choices, and passes all else on to the daemon's own server."""

import http.client
import json
import time
from contextlib import closing, suppress
from typing import Any

from livedetect.core.errors import UserError
from livedetect.daemon.app.choices import Choices
from livedetect.ipc.addresses import Address
from livedetect.web.access import is_this_computer
from livedetect.web.serving import PAGE, PageHandler, PageServer

MOST_JSON_BYTES = 4096
MOST_KIT_BYTES = 1 << 30
DAEMON_SECONDS = 1.8  # for its server to come back after a choice. The page waits for 2
RETRY_SECONDS = 0.05
PASSED_ON = ("Content-Type", "Range")
PASSED_BACK = ("Content-Length", "Content-Range", "Accept-Ranges", "Content-Disposition")
JSON, BYTES = "application/json", "application/octet-stream"


class AppServer(PageServer):
    def __init__(self, address: Address, token: str, choices: Choices, daemon: Address, daemon_token: str) -> None:
        self.choices = choices
        self.daemon_address = daemon
        self.daemon_token = daemon_token
        self.is_quitting = False
        super().__init__(address, token, AppHandler)


class AppHandler(PageHandler):
    server: AppServer

    def do_GET(self) -> None:
        self._route()

    def do_POST(self) -> None:
        self._route()

    def _route(self) -> None:
        request = self._admitted()
        if not request:
            return
        path, query = request
        file = PAGE.get(path[1:] or "index.html")
        try:
            if file and self.command == "GET":
                self._answer_file(file)
            elif path.split("/")[1:2] != ["app"]:
                self._pass_on()
            elif is_this_computer(self.client_address[0], self.headers):
                self._answer_app(path, query.get("name", ""))
            else:
                self._answer(403, "Only the computer that livedetect runs on may choose its files and devices.")
        except UserError as error:
            self._answer(400, str(error))

    def _answer_app(self, path: str, name: str) -> None:
        choices = self.server.choices
        match self.command, path:
            case "GET", "/app":
                self._answer(200, choices.facts())
            case "GET", "/app/inputs":
                survey = choices.surveyor.look()
                self._answer(200, survey._asdict() if survey else None)
            case "GET", "/app/kit":
                file = choices.home.file_of(name)
                self._answer_download(file.name, file.read_bytes())
            case "POST", "/app/kit":
                self._answer(200, choices.import_kit(name, self._body(BYTES, MOST_KIT_BYTES)))
            case "POST", "/app/quit":
                self._arguments()
                self._answer(200, "")
                self.server.is_quitting = True
            case "POST", _:
                self._answer(200, choices.make(path.removeprefix("/app/"), self._arguments()))
            case _:
                self._answer(404, "There is nothing here.")

    def _body(self, kind: str, most_bytes: int) -> bytes:
        """Read what was posted. Another site's form cannot send our types without asking, and we never say yes."""
        length = self.headers.get("Content-Length", "")
        if self.headers.get_content_type() != kind or not length.isdecimal() or int(length) > most_bytes:
            raise UserError(f"POST {kind} here, of {most_bytes} bytes at most.")
        return self.rfile.read(int(length))

    def _arguments(self) -> list[Any]:
        body = self._body(JSON, MOST_JSON_BYTES)
        with suppress(ValueError, RecursionError):
            arguments = json.loads(body)
            if isinstance(arguments, list):
                return arguments
        raise UserError('POST the arguments as a list in JSON, such as ["piano"].')

    def _pass_on(self) -> None:
        body = self._body(JSON, MOST_JSON_BYTES) if self.command == "POST" else None
        with closing(http.client.HTTPConnection(*self.server.daemon_address)) as connection:
            response = self._ask_daemon(connection, body)
            if not response:
                self._answer(503, "livedetect is not listening yet. Try again in a moment.")
                return
            headers = {name: response.headers[name] for name in PASSED_BACK if name in response.headers}
            self._begin(response.status, response.headers["Content-Type"], **headers)
            while data := response.read1():
                self.wfile.write(data)

    def _ask_daemon(self, connection: http.client.HTTPConnection, body: bytes | None) -> Any:
        """Return the daemon's response, or None if its server is not there."""
        headers = {name: self.headers[name] for name in PASSED_ON if name in self.headers}
        headers["Authorization"] = f"Bearer {self.server.daemon_token}"
        deadline = time.monotonic() + DAEMON_SECONDS
        while time.monotonic() < deadline:
            try:
                connection.connect()
            except OSError:
                time.sleep(RETRY_SECONDS)
                continue
            with suppress(OSError, http.client.HTTPException):
                connection.request(self.command, self.path, body, headers)
                return connection.getresponse()
            break
        return None
