"""The system's own MIDI, through RtMidi: ALSA, CoreMIDI or Windows'."""

import re
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError

DEVICE_FILES = Path("/dev/snd")
_APIS = {"darwin": "MACOSX_CORE", "win32": "WINDOWS_MM"}
# RtMidi ends a port's name with its index on Windows, and with its client's number on Linux. Both shift.
_SHIFTING_ENDS = {"win32": r" \d+$", "linux": r" \d+:\d+$"}
_MAC_VIRTUAL_NAMES = {"out": "livedetect", "in": "livedetect-control"}  # macOS shows no client's name
# macOS tells of new devices only to the thread that made the first client, when that thread lists the ports. So one
# thread, which outlives every port, does both.
_first_thread = ThreadPoolExecutor(1, "MIDI ports")


def load_rtmidi() -> Any:
    try:
        import supriya_midi
    except ImportError as error:
        no_alsa = "libasound" in str(error)
        advice = "On Debian or Ubuntu: sudo apt install libasound2" if no_alsa else "Install livedetect again."
        raise UserError(f"MIDI cannot be loaded ({error}). {advice}") from None
    return supriya_midi


def _last_plugged() -> int:
    """Linux shows even a device that went and came back between two looks."""
    return DEVICE_FILES.stat().st_mtime_ns if DEVICE_FILES.is_dir() else 0


def lasting_names(ports: list[str]) -> list[str]:
    """Return a unique name for each port, which stays the same when other devices come and go."""
    names = []
    seen: Counter[str] = Counter()
    for port in ports:
        name = port
        if sys.platform in _SHIFTING_ENDS:
            name = re.sub(_SHIFTING_ENDS[sys.platform], "", port)
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names


class SystemMidi:
    """This is one port of ours, named `in` or `out`."""

    def __init__(self, client: str, port: str) -> None:
        self._client = client
        self._port = port
        self._joined: tuple[str, int] | None = None
        self._device = self._new_device()

    def _new_device(self) -> Any:
        rtmidi = load_rtmidi()
        api = getattr(rtmidi.RtMidiAPI, _APIS.get(sys.platform, "LINUX_ALSA"))
        try:
            kind = rtmidi.MidiIn if self._port == "in" else rtmidi.MidiOut
            return _first_thread.submit(kind, api, self._client).result()
        except RuntimeError:
            advice = "; try: sudo modprobe snd-seq" if sys.platform == "linux" else ""
            raise OSError(f"the system has no MIDI service{advice}") from None

    def others(self) -> list[str]:
        return _first_thread.submit(self._device.get_ports).result()

    def join(self, other: str, replugged: bool) -> None:
        """A device that comes back has its old name, but RtMidi's connection to it is dead, and does not say so."""
        wanted = other, _last_plugged() if other else 0
        if wanted == self._joined and not (other and replugged):
            return
        if self._joined:
            self.close()
            self._device = self._new_device()
        if other:
            self._device.open_port(self.others().index(other), self._port)
        elif sys.platform == "darwin":
            self._device.open_virtual_port(_MAC_VIRTUAL_NAMES[self._port])
        else:
            self._device.open_virtual_port(self._port)
        self._joined = wanted

    def send(self, data: list[int]) -> None:
        self._device.send_message(data)

    def receive(self) -> list[int]:
        message = self._device and self._device.get_message()
        return message[0] if message else []

    def close(self) -> None:
        device, self._device = self._device, None
        if device:
            device.close_port()
            device.delete()
