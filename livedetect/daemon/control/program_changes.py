"""MIDI program changes, which recall snapshots."""

import threading
import time
from collections.abc import Callable

from livedetect.ipc.children import Child
from livedetect.ipc.messages import Command
from livedetect.outputs.midi_port import MidiPort

PROGRAM_CHANGE = 0xC0
POLL_SECONDS = 0.01  # it polls, since a Python callback would hold up JACK's cycle
FOLLOW_SECONDS = 0.5


class ProgramChanges(Child):
    """Listens to a MIDI port. `input_state` gives the state of the audio input, which may be the same device."""

    def __init__(self, spec: str, submit: Callable[[Command], None], input_state: Callable[[], str]) -> None:
        self.name = f"MIDI from '{spec}'"
        self._port = MidiPort(spec, incoming=True)
        self._submit = submit
        self._input_state = input_state
        self._stopping = threading.Event()

    def run(self) -> None:
        self._port.open()
        follow_due = 0.0
        try:
            while not self._stopping.wait(POLL_SECONDS):
                if time.monotonic() >= follow_due:
                    follow_due = time.monotonic() + FOLLOW_SECONDS
                    self._port.follow(self._input_state())
                for data in iter(self._port.receive, []):
                    if len(data) == 2 and data[0] & 0xF0 == PROGRAM_CHANGE:
                        self._submit(Command("", "program", (data[1] + 1,)))
        finally:
            self._port.close()

    def stop(self) -> None:
        self._stopping.set()
