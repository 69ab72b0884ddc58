"""Fetches a web address at a steady pace, so that the service behind it notices when this computer has died."""

import logging
import time
from urllib.parse import urlsplit

from livedetect.core.errors import UserError
from livedetect.ipc.messages import Status
from livedetect.outputs.protocol import Output

NAME = "The heartbeat"
PATIENCE = 4.0  # seconds
RETRY_SECONDS = 10.0
log = logging.getLogger("livedetect")


class HeartbeatOutput(Output):
    """Only a status makes it beat, so a frozen daemon falls silent too."""

    name = NAME
    accepts = (Status,)

    def __init__(self, address: str, seconds: float) -> None:
        try:
            parts = urlsplit(address)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise UserError("'heartbeat' must be a web address that begins with https:// or http://.")
        self._address = address
        self._seconds = seconds
        self._due = 0.0

    def send(self, status: Status) -> None:
        if time.monotonic() < self._due or status.state == "stopping":
            return
        problem = self._beat()
        if problem and not self.failing:
            log.warning("%s failed: %s. It will be tried again.", NAME, problem)
        elif self.failing and not problem:
            log.info("%s works again.", NAME)
        self.failing = bool(problem)
        self._due = time.monotonic() + (min(self._seconds, RETRY_SECONDS) if problem else self._seconds)

    def _beat(self) -> str:
        """Return what went wrong, if anything. An error's own text would hold the address."""
        import requests

        try:
            with requests.get(self._address, timeout=PATIENCE, stream=True) as response:
                return "" if response.ok else f"its server answered {response.status_code}"
        except (OSError, ValueError) as error:
            return f"its server could not be reached ({type(error).__name__})"
