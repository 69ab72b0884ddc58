"""MIDI notes, to a port that exists or to a new virtual one."""

import sys
from collections.abc import Hashable
from dataclasses import dataclass

from livedetect.errors import UserError
from livedetect.ipc.messages import Labels, Offset, Onset, Status
from livedetect.labels import midi_velocity
from livedetect.outputs.key_table import Key, KeyTable
from livedetect.outputs.midi_port import MidiPort, load_rtmidi
from livedetect.outputs.protocol import Output
from livedetect.settings.schema import option

NOTE_ON, NOTE_OFF = 0x90, 0x80


def midi_ports() -> list[str]:
    try:
        return list(load_rtmidi().MidiOut().get_ports())
    except OSError:
        advice = "; try: sudo modprobe snd-seq" * (sys.platform == "linux")
        raise UserError(f"the system has no MIDI service{advice}") from None


class MidiOutput(Output):
    """Velocities are raised to the power `curve`."""

    accepts = (Onset, Offset, Labels, Status)
    urgent = True

    def __init__(self, spec: str, streams: list[str], curve: float = 1.0) -> None:
        self.name, self._port, self._curve = f"MIDI to '{spec}'", MidiPort(spec), curve
        self._table = KeyTable(streams)
        self._sounding: dict[tuple[str, str], Key] = {}

    def open(self) -> None:
        self._port.open()

    def send(self, message: Onset | Offset | Labels | Status) -> None:
        if isinstance(message, Labels):
            self._table.update(message)
        elif isinstance(message, Status):
            self._port.follow(message.state)
        elif isinstance(message, Onset):
            owner, velocity = (message.stream, message.event.label), message.event.velocity**self._curve
            if key := self._table.keys.get(owner):
                self._port.device.send_message([NOTE_ON | key.channel, key.note, midi_velocity(velocity)])
                self._sounding[owner] = key
        elif key := self._sounding.get((message.stream, message.event.label)):
            if list(self._sounding.values()).count(key) == 1:  # a key that two labels were given ends with the last
                self._port.device.send_message([NOTE_OFF | key.channel, key.note, 0])
            del self._sounding[message.stream, message.event.label]

    def close(self) -> None:
        self._port.close()


@dataclass(frozen=True)
class MidiKeys:
    midi: str = option("")
    velocity_curve: float = option(1.0, 0, 8)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        if not self.midi:
            return {}
        return {("midi", self.midi, self.velocity_curve, *streams): MidiOutput(self.midi, streams, self.velocity_curve)}
