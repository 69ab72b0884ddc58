"""A MIDI port, in or out, that is kept connected."""

import sys
from typing import Any

from livedetect.errors import UserError
from livedetect.ipc.jack_server import connect


def load_rtmidi() -> Any:
    try:
        import rtmidi
    except ImportError as error:
        advice = (
            "Install it: pip install python-rtmidi"
            if sys.version_info < (3, 13)
            else "It comes ready-made only up to Python 3.12: install livedetect with that one. "
            "Or, if you have a C++ compiler: pip install python-rtmidi"
        )
        raise UserError(f"MIDI needs python-rtmidi ({error}). {advice}") from None
    return rtmidi


def _new_port_advice() -> str:
    return "Make a port with a program such as loopMIDI" if sys.platform == "win32" else "'virtual' makes a port"


class MidiPort:
    """`spec` is `virtual` or part of a port's name, with `jack:` before it for JACK MIDI."""

    def __init__(self, spec: str, incoming: bool = False) -> None:
        if spec == "virtual" and sys.platform == "win32":
            flag = "--midi-control" if incoming else "--midi"
            raise UserError(f"Windows has no virtual MIDI ports. {_new_port_advice()}, and give its name to {flag}.")
        self._rtmidi, self._incoming = load_rtmidi(), incoming
        self._on_jack = spec.partition(":")[0] == "jack"
        self._wanted = (spec.partition(":")[2] or "virtual") if self._on_jack else spec
        if self._on_jack and self._rtmidi.API_UNIX_JACK not in self._rtmidi.get_compiled_api():
            raise UserError("This python-rtmidi was built without JACK. Name a MIDI port without 'jack:'.")
        self.device: Any = None
        self._jack: Any = None
        self._own_names: set[str] = set()
        self._was_waiting = False

    def open(self) -> None:
        api = self._rtmidi.API_UNIX_JACK if self._on_jack else self._rtmidi.API_UNSPECIFIED
        kind, name = (self._rtmidi.MidiIn, "in") if self._incoming else (self._rtmidi.MidiOut, "out")
        try:
            if self._on_jack:  # raises when there is no server, where RtMidi would print pages and go on
                self._jack = connect("livedetect-connections")
            self.device = kind(api, "livedetect-control" if self._incoming else "livedetect-midi")
            if self._wanted == "virtual":
                self.device.open_virtual_port(name)
            else:
                before = self._connected()
                self.device.open_port(self._find()[0], name)
                self._own_names = self._connected() - before  # JACK renames us if the name is taken
                if self._jack and not self._own_names:
                    raise OSError("its JACK port takes no connection yet")
        except Exception:
            self.close()
            raise

    def _find(self) -> tuple[int, str]:
        names = self.device.get_ports()
        for index, name in enumerate(names):
            if self._wanted.casefold() in name.casefold():
                return index, name
        raise OSError(f"no MIDI port matches (there are: {', '.join(names) or 'none'}). {_new_port_advice()}")

    def _connected(self) -> set[str]:
        """The JACK ports that are connected to the wanted one."""
        return {port.name for port in self._jack.get_all_connections(self._find()[1])} if self._jack else set()

    def follow(self, state: str) -> bool:
        """RtMidi says nothing when a port or the JACK server goes, so call this once a second with the input's state.

        Returns whether `device` is a new one.
        """
        returned, self._was_waiting = self._was_waiting and state != "waiting", state == "waiting"
        if self._on_jack and returned:
            self.close()
            self.open()
            return True
        if self._wanted != "virtual" and not self._was_waiting:
            other = self._find()[1]
            for own in self._own_names - self._connected():  # the other side has restarted since the last look
                self._jack.connect(*((other, own) if self._incoming else (own, other)))
        return False

    def close(self) -> None:
        device, jack, self.device, self._jack = self.device, self._jack, None, None
        if device:
            device.close_port()
            device.delete()
        if jack:
            jack.close()
