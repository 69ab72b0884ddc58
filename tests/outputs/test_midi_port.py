"""MIDI devices that come and go, on a mock of the system's MIDI service."""

import os
import sys
import threading
import time
from queue import SimpleQueue
from types import SimpleNamespace

import pytest
import supriya_midi
from rig import wait_until

from livedetect import Event, UserError
from livedetect.daemon.control import midi_control
from livedetect.ipc import children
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
def test_notes_and_program_changes_return_with_a_device(how, devices, tmp_path, monkeypatch):
    monkeypatch.setattr(midi_control, "FOLLOW_SECONDS", 0)
    monkeypatch.setattr(children, "RETRY_SECONDS", 0.01)
    commands, first, states, asking = [], plug(devices, "Scarlett 20:0"), SimpleQueue(), threading.Event()

    def next_state():
        """The input looks at its port only when the test lets it."""
        asking.set()
        return states.get()

    output, running = queues.OutputQueue(MidiOutput("scarlett", [""])), children.Children()
    running.replace({"in": midi_control.MidiControl("scarlett", commands.append, next_state)})

    def post(message):
        output.post(message)
        wait_until(lambda: output._posted == output._handled)

    def look(state):
        wait_until(asking.is_set)
        asking.clear()
        states.put(state)
        post(Status("", state, -20, 0, 0, False))
        wait_until(lambda: asking.is_set() or (running.failing() and len(devices) == 1))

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
        assert output.failing and running.failing()
    second = plug(devices, "Scarlett 24:0" if how == "renumbered" else "Scarlett 20:0")
    if how == "between looks":
        os.utime(tmp_path, (1, 1))
    look("listening")
    post(Onset("", 0, Event(0, None, "A4", 1.0), time.perf_counter(), 0))
    assert (first.notes, second.notes) == ([], [[0x90, 69, 127]])
    second.programs.append([0xC3, 4])
    look("listening")
    assert wait_until(lambda: commands) == [Command("", "program", (5,))]
    output.finish()
    states.put("listening")
    running.all()["in"].stop()
    states.put("listening")
    running.replace({})


def test_a_virtual_port_keeps_its_connections_while_other_devices_come_and_go(devices, tmp_path):
    port = MidiPort("virtual")
    port.open()
    own = devices["out"]
    os.utime(tmp_path, (1, 1))
    port.follow("waiting")
    port.follow("listening")
    assert devices["out"] is own


def test_ports_are_listed_and_a_missing_one_is_named_with_them(devices, cli):
    assert midi_ports() == ["Midi Through"]
    assert '--midi "Midi Through"\nMIDI inputs:\n  --midi-control "Midi Through"' in cli("devices")
    with pytest.raises(OSError, match=r"there are: Midi Through\)"):
        MidiPort("scarlett").open()
    MidiPort("Midi Through 14:0").open()
    assert devices["Midi Through 14:0"].openings == 1


def test_a_name_listed_on_windows_finds_its_port_whatever_the_indices(devices, monkeypatch):
    monkeypatch.setattr(system_midi, "sys", SimpleNamespace(platform="win32"))
    for names in (["loopMIDI Port 1", "loopMIDI Port"], ["Synth", "loopMIDI Port", "loopMIDI Port 1"]):
        devices.clear()
        cables = [plug(devices, f"{name} {index}") for index, name in enumerate(names)]
        assert midi_ports() == names
        for name, cable in zip(names, cables, strict=True):
            MidiPort(name).open()
            assert cable.openings == 1


def test_virtual_ports_have_our_name_on_a_mac(devices, monkeypatch):
    monkeypatch.setattr(system_midi, "sys", SimpleNamespace(platform="darwin"))
    MidiPort("virtual").open()
    MidiPort("virtual", incoming=True).open()
    assert list(devices)[1:] == ["livedetect", "livedetect-control"]


def test_a_mac_shows_a_new_device_to_a_port_whose_thread_did_not_make_the_first_client(devices, monkeypatch):
    shown, threads = {}, []

    class CoreMidi(Backend):
        """The list is brought up to date only when the thread that made the first client asks for it."""

        def __init__(self, *_):
            super().__init__(shown)
            threads.append(threading.current_thread())

        def get_port_count(self):
            if threading.current_thread() is threads[0]:
                shown.update(devices)
            return len(shown)

    for kind in ("RtMidiIn", "RtMidiOut"):
        monkeypatch.setattr(supriya_midi.core, kind, CoreMidi)
    first = threading.Thread(target=MidiPort("virtual").open)
    first.start()
    first.join()
    pedal = plug(devices, "Pedal")
    MidiPort("pedal", incoming=True).open()
    assert pedal.openings == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["piano", "--midi", "virtual"], "not a kit of notes"),
        (
            ["drums", "--midi", "virtual", "--set", "midi_levels=117"],
            "for snare, tom, as controllers end at 119. Set it to 115",
        ),
        (["drums"], "without a MIDI port"),
        (["drums", "--midi", "virtual", "--set", "activation_rate=0"], "while activation_rate is 0"),
        (["drums", "--midi", "virtual"], "is valid"),
    ],
)
def test_a_check_says_when_levels_would_not_be_sent(options, words, cli, in_tmp_path):
    printed = cli("run", "--check", "--set", "midi_levels=102", *options)
    assert words in printed
    assert ("is valid" in printed) == (words == "is valid")


def test_the_daemon_says_once_which_levels_are_not_sent(devices, caplog):
    output = MidiOutput("virtual", [""], first_controller=119)
    output.open()
    for _ in range(2):
        output.send(Labels("", ["C4", "D4"]))
    assert caplog.text.count("sends no level for D4") == 1


def test_a_library_that_does_not_load_gets_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "supriya_midi", None)
    with pytest.raises(UserError, match="Install livedetect again"):
        MidiPort("virtual")
