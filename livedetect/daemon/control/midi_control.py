"""MIDI that controls the daemon: program changes, and a foot switch's notes and controllers."""

import math
import threading
import time
from collections.abc import Callable

from livedetect.ipc.children import Child
from livedetect.ipc.messages import Command
from livedetect.outputs.midi_port import MidiPort

NOTE_ON, CONTROLLER, PROGRAM_CHANGE = 0x90, 0xB0, 0xC0
DOWN = 64  # from this value on, a controller is pressed
BOUNCE_SECONDS = 0.15  # a pedal that is pressed again so soon has bounced
POLL_SECONDS = 0.01  # it polls, since a Python callback would hold up JACK's cycle
FOLLOW_SECONDS = 0.5


class Pedals:
    """Finds the presses among MIDI messages, on any channel. A pedal has a name such as `note 60` or `cc 64`."""

    def __init__(self) -> None:
        self._values: dict[str, int] = {}  # of the controllers
        self._pressed_at: dict[str, float] = {}

    def pressed(self, data: list[int], now: float) -> str:
        """Return the pedal that this message presses, if any."""
        if len(data) != 3 or data[0] & 0xF0 not in (NOTE_ON, CONTROLLER):
            return ""
        status, number, value = data
        if status & 0xF0 == NOTE_ON:
            pedal = f"note {number}"
            is_press = value > 0
        else:
            pedal = f"cc {number}"
            before = self._values.get(pedal, 0)
            self._values[pedal] = value
            # Some switches send one value for each press, and none as they are let go. A pedal that glides sends many.
            is_press = value >= DOWN and (before < DOWN or before == value)
        if not is_press:
            return ""
        has_bounced = now < self._pressed_at.get(pedal, -math.inf) + BOUNCE_SECONDS
        self._pressed_at[pedal] = now
        return "" if has_bounced else pedal


class MidiControl(Child):
    """Listens to a MIDI port. `input_state` gives the state of the audio input, which may be the same device."""

    def __init__(self, spec: str, submit: Callable[[Command], None], input_state: Callable[[], str]) -> None:
        self.name = f"MIDI from '{spec}'"
        self._port = MidiPort(spec, incoming=True)
        self._submit = submit
        self._input_state = input_state
        self._pedals = Pedals()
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
                    elif pedal := self._pedals.pressed(data, time.monotonic()):
                        self._submit(Command("", "pedal", (pedal,)))
        finally:
            self._port.close()

    def stop(self) -> None:
        self._stopping.set()
