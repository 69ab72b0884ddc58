"""The output for `notify`. A file carries what it has told, and what it has yet to deliver, over a restart."""

import hashlib
import json
import logging
import socket
import time
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import option
from livedetect.files.atomic import make_folder, replacing
from livedetect.files.state_folder import alarms_folder
from livedetect.ipc.messages import Status, TrialMessage
from livedetect.outputs.notify import heartbeat
from livedetect.outputs.notify.courier import Courier
from livedetect.outputs.notify.news import Letter, News, Told
from livedetect.outputs.notify.targets import targets_of
from livedetect.outputs.process import Elsewhere
from livedetect.outputs.protocol import Output

NAME = "Sending to 'notify'"
VERSION = 1
LAST_SECONDS = 1.0  # for each address, as it closes
log = logging.getLogger("livedetect")


class NotifyOutput(Output):
    name = NAME
    accepts = (Status, TrialMessage)

    def __init__(self, addresses: Sequence[str], path: Path) -> None:
        self._addresses = addresses
        self._path = path
        self._written = ""

    def open(self) -> None:
        told, waiting = self._read()
        self._news = News(socket.gethostname(), told, time.time())
        self._couriers = [Courier(*pair) for pair in zip(targets_of(self._addresses), waiting, strict=True)]
        self._written = self._as_text()

    def send(self, message: Status | TrialMessage) -> None:
        if isinstance(message, TrialMessage):
            letter = Letter(f"livedetect on {socket.gethostname()}: a test", "Alarms will reach you here.", False)
            for courier in self._couriers:
                courier.test(letter)
        elif message.state != "stopping":  # which ends every alarm, and mends none
            alarms = tuple(alarm for alarm in message.alarms if not alarm.text.startswith(NAME))
            self._news.hear(message._replace(alarms=alarms), time.time())
            self._post(self._news.letter(time.time()))
            self._write()
        self.failing = any(courier.is_failing for courier in self._couriers)

    def close(self) -> None:
        self._post(self._news.letter(time.time(), is_last=True))
        self._write()
        for courier in self._couriers:
            courier.close(LAST_SECONDS)
        self._write()

    def _post(self, letter: Letter | None) -> None:
        if letter:
            for courier in self._couriers:
                courier.add(letter)

    def _read(self) -> tuple[list[Told], list[list[Letter]]]:
        with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            content = json.loads(self._path.read_bytes())
            waiting = [[Letter(*letter) for letter in letters] for letters in content["waiting"]]
            if content["version"] == VERSION and len(waiting) == len(self._addresses):
                return [Told(**told) for told in content["told"]], waiting
        return [], [[] for _ in self._addresses]

    def _as_text(self) -> str:
        told = [asdict(told) for told in self._news.told.values()]
        return json.dumps({"version": VERSION, "told": told, "waiting": [each.waiting for each in self._couriers]})

    def _write(self) -> None:
        text = self._as_text()
        if text == self._written:
            return
        self._written = text
        try:
            make_folder(self._path.parent)
            with replacing(self._path) as file:
                file.write(text.encode())
        except UserError as error:
            log.info("After a restart, an alarm may be told again. %s", error)


@dataclass(frozen=True)
class NotifyKeys:
    notify: tuple[str, ...] = field(default=(), repr=False)
    heartbeat: str = option("")
    heartbeat_seconds: float = option(60.0, 1, 86400)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        outputs: dict[Hashable, Output] = {}
        if self.notify:
            digest = hashlib.sha256("\n".join(self.notify).encode()).hexdigest()[:8]
            outputs["notify", self.notify] = Elsewhere(
                NotifyOutput(self.notify, alarms_folder() / f"told-{digest}.json")
            )
        if self.heartbeat:
            beat = self.heartbeat, self.heartbeat_seconds
            outputs["heartbeat", *beat] = Elsewhere(heartbeat.HeartbeatOutput(*beat))
        return outputs
