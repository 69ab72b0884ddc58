"""MIDI devices that come and go, on a mock of the system's MIDI service."""

import os
import sys
import time
from types import SimpleNamespace

import pytest
import supriya_midi
from rig import wait_until

from livedetect import Event, UserError
from livedetect.daemon.control.program_changes import ProgramChanges
from livedetect.ipc.messages import Command, Labels, Onset, Status
from livedetect.outputs import queues, system_midi
from livedetect.outputs.midi import MidiOutput, midi_ports
from livedetect.outputs.midi_port import MidiPort


class Backend:
    """Stands in for RtMidi's C++ side. A connection is to one plugging of a device, and dies without a word."""

    def __init__(self, devices):
        self._devices, self._cable = devices, SimpleNamespace(notes=[], programs=[])

    def get_port_count(self):
        return len(self._devices)

    def get_port_name(self, index):
        return list(self._devices)[index]

    def open_port(self, index, name):
        self._cable = list(self._devices.values())[index]
        self._cable.openings += 1

    def open_virtual_port(self, name):
        plug(self._devices, name).openings += 1

    def send_message(self, data):
        self._cable.notes.append(data)

    def get_message(self):
        return self._cable.programs.pop() if self._cable.programs else [], 0.0

    def get_current_api(self, *_):
        pass

    close_port = set_error_callback = get_current_api


def plug(devices, name):
    devices[name] = SimpleNamespace(notes=[], programs=[], openings=0)
    return devices[name]


@pytest.fixture
def devices(monkeypatch, tmp_path):
    devices = {}
    plug(devices, "Midi Through 14:0")
    for kind in ("RtMidiIn", "RtMidiOut"):
        monkeypatch.setattr(supriya_midi.core, kind, lambda *_: Backend(devices))
    monkeypatch.setattr(system_midi, "DEVICE_FILES", tmp_path)
    monkeypatch.setattr(queues, "RETRY_SECONDS", 0)
    return devices


@pytest.mark.parametrize("how", ["slowly", "with the audio", "slowly with the audio", "renumbered", "between looks"])
def test_notes_and_program_changes_return_with_a_device(how, devices, tmp_path):
    commands, first = [], plug(devices, "Scarlett 20:0")
    outputs = [MidiOutput("scarlett", [""]), ProgramChanges("scarlett", commands.append)]
    both = [queues.OutputQueue(output) for output in outputs]

    def post(message):
        for queue in both:
            queue.post(message)
        wait_until(lambda: all(queue._posted == queue._handled for queue in both))

    def look(state):
        post(Status("", state, -20, 0, 0, False))

    post(Labels("", ["A4"]))
    look("listening")
    look("listening")
    assert first.openings == 2
    state = "waiting" if "audio" in how else "listening"
    if how == "with the audio":
        look(state)
    del devices["Scarlett 20:0"]
    if "slowly" in how:
        look(state)
        assert all(queue.failing for queue in both)
    second = plug(devices, "Scarlett 24:0" if how == "renumbered" else "Scarlett 20:0")
    if how == "between looks":
        os.utime(tmp_path, (1, 1))
    look("listening")
    post(Onset("", 0, Event(0, None, "A4", 1.0), time.perf_counter(), 0))
    assert (first.notes, second.notes) == ([], [[0x90, 69, 127]])
    second.programs.append([0xC3, 4])
    assert wait_until(lambda: commands) == [Command("", "program", (5,))]
    for queue in both:
        queue.finish()


def test_a_virtual_port_keeps_its_connections_while_other_devices_come_and_go(devices, tmp_path):
    port = MidiPort("virtual")
    port.open()
    own = devices["out"]
    os.utime(tmp_path, (1, 1))
    port.follow("waiting")
    port.follow("listening")
    assert devices["out"] is own


def test_ports_are_listed_and_a_missing_one_is_named_with_them(devices):
    assert midi_ports() == ["Midi Through 14:0"]
    with pytest.raises(OSError, match="there are: Midi Through 14:0"):
        MidiPort("scarlett").open()


def test_a_library_that_does_not_load_gets_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "supriya_midi", None)
    with pytest.raises(UserError, match="Install livedetect again"):
        MidiPort("virtual")
