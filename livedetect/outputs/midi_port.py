"""A MIDI port, in or out, that is kept connected."""

import sys
import threading
from typing import Any

from livedetect.core.errors import UserError
from livedetect.ipc.jack_server import load_jack
from livedetect.outputs.system_midi import SystemMidi, lasting_names, load_rtmidi


def _new_port_advice() -> str:
    return "Make a port with a program such as loopMIDI" if sys.platform == "win32" else "'virtual' makes a port"


class MidiPort:
    """`spec` is `virtual` or part of a port's name, with `jack:` before it for JACK MIDI."""

    def __init__(self, spec: str, incoming: bool = False) -> None:
        if spec == "virtual" and sys.platform == "win32":
            flag = "--midi-control" if incoming else "--midi"
            raise UserError(f"Windows has no virtual MIDI ports. {_new_port_advice()}, and give its name to {flag}.")
        self._kind: Any = SystemMidi
        if spec.partition(":")[0] == "jack":  # not by RtMidi, whose own libjack cannot talk to every server
            from livedetect.outputs.jack_midi import JackMidi

            load_jack()
            self._kind = JackMidi
            spec = spec.partition(":")[2] or "virtual"
        else:
            load_rtmidi()
        self._wanted = spec
        self._names = ("livedetect-control", "in") if incoming else ("livedetect-midi", "out")
        self._device: Any = None
        self._lock = threading.Lock()  # another thread may receive
        self._was_waiting = False

    def open(self) -> None:
        self._device = self._kind(*self._names)
        try:
            self._join(replugged=False)
        except Exception:
            self.close()
            raise

    def follow(self, state: str) -> None:
        """Call this once a second with the input's state. It raises while the other port is away.

        An input that comes back may be an interface that carries the MIDI too.
        """
        returned = self._was_waiting and state != "waiting"
        self._was_waiting = state == "waiting"
        self._join(replugged=returned)

    def _join(self, replugged: bool) -> None:
        with self._lock:
            self._device.join("" if self._wanted == "virtual" else self._find(), replugged)

    def _find(self) -> str:
        """Return the port that fits best. A whole name comes first, as one port's may be a part of another's."""
        ports = self._device.others()
        names = lasting_names(ports) if self._kind is SystemMidi else ports
        wanted = self._wanted.casefold()
        closest_first = (
            [port for port, name in zip(ports, names, strict=True) if wanted == name.casefold()],
            [port for port, name in zip(ports, names, strict=True) if wanted in name.casefold()],
            [port for port in ports if wanted in port.casefold()],
        )
        for found in closest_first:
            if found:
                return found[0]
        raise OSError(f"no MIDI port matches (there are: {', '.join(names) or 'none'}). {_new_port_advice()}")

    def send(self, data: list[int]) -> None:
        self._device.send(data)

    def receive(self) -> list[int]:
        """Return the next message that has come, or an empty one."""
        with self._lock:
            return self._device.receive() if self._device else []

    def close(self) -> None:
        with self._lock:
            device, self._device = self._device, None
            if device:
                device.close()
