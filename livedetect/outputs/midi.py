"""MIDI notes, to a port that exists or to a new virtual one."""

import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from livedetect.errors import UserError
from livedetect.ipc.jack_server import source_ports
from livedetect.ipc.messages import Labels, Offset, Onset, Status
from livedetect.labels import DRUM_CHANNEL, midi_channel, midi_velocity, notes_for
from livedetect.outputs.protocol import Output
from livedetect.settings.schema import option

NOTE_ON, NOTE_OFF = 0x90, 0x80


def _rtmidi() -> Any:
    try:
        import rtmidi
    except ImportError as error:
        advice = (
            "Install it: pip install python-rtmidi"
            if sys.version_info < (3, 13)
            else "It comes ready-made only up to Python 3.12: install livedetect with that one. "
            "Or, if you have a C++ compiler: pip install python-rtmidi"
        )
        raise UserError(f"MIDI output needs python-rtmidi ({error}). {advice}") from None
    return rtmidi


def _new_port_advice() -> str:
    return "Make a port with a program such as loopMIDI" if sys.platform == "win32" else "'virtual' makes a port"


def midi_ports() -> list[str]:
    try:
        return list(_rtmidi().MidiOut().get_ports())
    except OSError:
        advice = "; try: sudo modprobe snd-seq" * (sys.platform == "linux")
        raise UserError(f"the system has no MIDI service{advice}") from None


class MidiOutput(Output):
    """`spec` is `virtual` or part of a port's name, with `jack:` before it for JACK MIDI."""

    accepts = (Onset, Offset, Labels, Status)
    urgent = True

    def __init__(self, spec: str, streams: list[str]) -> None:
        if spec == "virtual" and sys.platform == "win32":
            raise UserError(f"Windows has no virtual MIDI ports. {_new_port_advice()}, and give its name to --midi.")
        self._rtmidi = _rtmidi()
        self.name = f"MIDI to '{spec}'"
        self._on_jack = spec.partition(":")[0] == "jack"
        self._wanted = (spec.partition(":")[2] or "virtual") if self._on_jack else spec
        if self._on_jack and self._rtmidi.API_UNIX_JACK not in self._rtmidi.get_compiled_api():
            raise UserError("This python-rtmidi was built without JACK. Name a MIDI port without 'jack:'.")
        channels = [channel for channel in range(16) if channel != DRUM_CHANNEL]
        self._channels = {name: channels[index % len(channels)] for index, name in enumerate(streams)}
        self._notes: dict[str, dict[str, int]] = {}
        self._sounding: dict[tuple[str, str], tuple[int, int]] = {}
        self._was_waiting = False

    def open(self) -> None:
        if self._on_jack:
            source_ports()  # raises when there is no server, where RtMidi would print pages and go on
        api = self._rtmidi.API_UNIX_JACK if self._on_jack else self._rtmidi.API_UNSPECIFIED
        self._port = self._rtmidi.MidiOut(api, "livedetect-midi")
        try:
            if self._wanted == "virtual":
                self._port.open_virtual_port("out")
            else:
                self._port.open_port(self._find(), "out")
        except Exception:
            self._port.delete()
            raise

    def _find(self) -> int:
        names = self._port.get_ports()
        for index, name in enumerate(names):
            if self._wanted.casefold() in name.casefold():
                return index
        raise OSError(f"no MIDI port matches (there are: {', '.join(names) or 'none'}). {_new_port_advice()}")

    def send(self, message: Onset | Offset | Labels | Status) -> None:
        if isinstance(message, Labels):
            self._notes[message.stream] = notes_for(message.labels)
        elif isinstance(message, Status):
            self._follow(message.state)
        elif isinstance(message, Onset):
            label = message.event.label
            note = (self._notes.get(message.stream) or {}).get(label, notes_for([label])[label])
            channel = self._channels.get(message.stream, 0) if message.stream else midi_channel(label)
            self._port.send_message([NOTE_ON | channel, note, midi_velocity(message.event.velocity)])
            self._sounding[message.stream, label] = channel, note
        elif key := self._sounding.get((message.stream, message.event.label)):
            self._port.send_message([NOTE_OFF | key[0], key[1], 0])
            del self._sounding[message.stream, message.event.label]

    def _follow(self, state: str) -> None:
        """RtMidi says nothing when a port or the JACK server goes, so look once a second."""
        returned, self._was_waiting = self._was_waiting and state != "waiting", state == "waiting"
        if self._on_jack and returned:
            self.close()
            self.open()
        elif self._wanted != "virtual" and not self._was_waiting:
            self._find()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close_port()
            port.delete()


@dataclass(frozen=True)
class MidiKeys:
    midi: str = option("")

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        return {("midi", self.midi, *streams): MidiOutput(self.midi, streams)} if self.midi else {}
