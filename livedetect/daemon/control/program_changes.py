"""MIDI program changes, which recall snapshots."""

import threading
from collections.abc import Callable

from livedetect.ipc.messages import Command, Status
from livedetect.outputs.midi_port import MidiPort
from livedetect.outputs.protocol import Output

PROGRAM_CHANGE = 0xC0
POLL_SECONDS = 0.01


class ProgramChanges(Output):
    """It is listed with the outputs for the way they are opened, watched and tried again."""

    accepts = (Status,)

    def __init__(self, spec: str, submit: Callable[[Command], None]) -> None:
        self.name, self._port, self._submit = f"MIDI from '{spec}'", MidiPort(spec, incoming=True), submit

    def open(self) -> None:
        self._port.open()
        self._closed = threading.Event()
        threading.Thread(target=self._listen, args=(self._closed,), name=self.name, daemon=True).start()

    def _listen(self, closed: threading.Event) -> None:
        """It polls, since a Python callback would hold up JACK's cycle."""
        while not closed.wait(POLL_SECONDS):
            while data := self._port.receive():
                if len(data) == 2 and data[0] & 0xF0 == PROGRAM_CHANGE:
                    self._submit(Command("", "program", (data[1] + 1,)))

    def send(self, message: Status) -> None:
        self._port.follow(message.state)

    def close(self) -> None:
        self._closed.set()
        self._port.close()
