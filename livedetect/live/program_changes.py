"""MIDI program changes, which recall snapshots."""

from collections.abc import Callable

from livedetect.ipc.messages import Command, Status
from livedetect.outputs.midi_port import MidiPort
from livedetect.outputs.protocol import Output

PROGRAM_CHANGE = 0xC0


class ProgramChanges(Output):
    """It is listed with the outputs for the way they are opened, watched and tried again."""

    accepts = (Status,)

    def __init__(self, spec: str, submit: Callable[[Command], None]) -> None:
        self.name, self._port, self._submit = f"MIDI from '{spec}'", MidiPort(spec, incoming=True), submit

    def open(self) -> None:
        self._port.open()
        self._port.device.set_callback(self._hear)

    def _hear(self, event: tuple[list[int], float], _: object) -> None:
        data = event[0]
        if len(data) == 2 and data[0] & 0xF0 == PROGRAM_CHANGE:
            self._submit(Command("", "program", (data[1] + 1,)))

    def send(self, message: Status) -> None:
        if self._port.follow(message.state):
            self._port.device.set_callback(self._hear)

    def close(self) -> None:
        self._port.close()
