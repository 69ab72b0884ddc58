"""A process that lists the microphones and the MIDI ports, and measures every channel while the user chooses.

Drivers hang and crash, and list their devices only once. So it is a process, and looking again starts a new one.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from livedetect.core.errors import Unavailable, UserError
from livedetect.daemon.app.protocol import Microphone, Survey
from livedetect.inputs.devices import Route
from livedetect.inputs.pipewire_graph import MONITOR, PipeWireSource, pipewire_sources
from livedetect.inputs.portaudio import input_devices
from livedetect.inputs.protocol import Request
from livedetect.ipc.helper import Parent
from livedetect.ipc.jack_server import connect, source_ports
from livedetect.ipc.ring import LENGTH, RingReader, RingWriter, new_memory

REPORT_SECONDS = 0.1
FALL = 0.5  # of a peak, from one report to the next
QUIETEST = 1e-6
SERVER_CHANNELS = 2  # a sound server claims dozens, whatever the microphone has
JACK_NAME = "livedetect-meters"


class Meter:
    """Holds the peak of each of a microphone's channels."""

    def __init__(self, channels: int) -> None:
        self.peaks = np.zeros(channels)

    def hear(self, samples: np.ndarray) -> None:
        """Take a block that has a row for each channel."""
        self.peaks = np.maximum(self.peaks, np.abs(np.nan_to_num(samples)).max(axis=1, initial=0))

    def read(self) -> list[float]:
        decibels = 20 * np.log10(np.clip(self.peaks, QUIETEST, 1))
        self.peaks = FALL * self.peaks
        return decibels.round(1).tolist()


Opener = Callable[[Meter, ExitStack], None]


def _open_card(route: Route, meter: Meter, stack: ExitStack) -> None:
    import sounddevice

    stream = sounddevice.InputStream(
        route.rate, device=route.number, channels=len(meter.peaks), callback=lambda block, *_: meter.hear(block.T)
    )
    stack.enter_context(stream)


def _open_jack(sources: list[str], meter: Meter, stack: ExitStack) -> None:
    client = connect(JACK_NAME)
    ports = [client.inports.register(f"in_{number}") for number in range(len(sources))]
    client.set_process_callback(lambda _: meter.hear(np.array([port.get_array() for port in ports])))
    stack.enter_context(client)
    for source, port in zip(sources, ports, strict=True):
        client.connect(source, port)


def _open_pipewire(source: PipeWireSource, meter: Meter, stack: ExitStack) -> None:
    from livedetect.inputs.pipewire import PipeWireInput

    channels = len(source.ports)
    reading, writing = os.pipe()
    with new_memory(channels) as memory:
        writer = RingWriter(memory, channels, writing)
        reader = RingReader(memory, channels, reading)
    opened = PipeWireInput(Request(source.name, list(range(1, channels + 1)), JACK_NAME), source)
    opened.start(writer)
    stack.callback(lambda ring: opened.close(), writer)  # the ring must outlast the input

    def follow() -> None:
        while reader.wait() is not None:
            block = reader.take(LENGTH)
            if block:
                meter.hear(block.samples)

    threading.Thread(target=follow, daemon=True).start()


def _sound_cards(sources: list[PipeWireSource] | None) -> dict[Microphone, Opener]:
    found: dict[Microphone, Opener] = {}
    if sources is not None:
        for source in sources:
            if not source.is_monitor:
                found[Microphone(source.name, len(source.ports))] = partial(_open_pipewire, source)
        return found
    for device in sorted(input_devices(), key=lambda device: not device.is_default):
        route = device.routes[0]
        if route.api != "jack":
            channels = min(route.channels, SERVER_CHANNELS) if route.is_sound_server else route.channels
            found[Microphone(device.name, channels)] = partial(_open_card, route)
    return found


def _jack_clients(sources: list[PipeWireSource] | None) -> dict[Microphone, Opener]:
    """Return JACK's clients, but for PipeWire's own devices, which its JACK lists once more."""
    devices = {source.name.removeprefix(MONITOR) for source in sources or ()}
    clients: dict[str, list[str]] = {}
    with suppress(UserError, Unavailable):  # most users have no JACK
        for port in source_ports():
            clients.setdefault(port.partition(":")[0], []).append(port)
    return {
        Microphone(f"{client} (JACK)", len(ports), tuple(ports)): partial(_open_jack, ports)
        for client, ports in clients.items()
        if client not in devices
    }


def _midi_ports(has_jack: bool) -> list[tuple[str, str]]:
    from livedetect.outputs.system_midi import SystemMidi, lasting_names

    ports = []
    with suppress(UserError, Unavailable, OSError):
        names = lasting_names(SystemMidi("livedetect-devices", "out").others())
        if sys.platform != "win32":
            ports.append(("virtual", "a new port, named livedetect"))
        ports += [(name, name) for name in names]
    if has_jack:
        ports.append(("jack:virtual", "a new JACK port, named livedetect-midi"))
    return ports


def _midi_inputs() -> list[str]:
    from livedetect.outputs.system_midi import SystemMidi, lasting_names

    with suppress(UserError, Unavailable, OSError):
        names = lasting_names(SystemMidi("livedetect-devices", "in").others())
        return [name for name in names if not name.startswith("livedetect")]  # our own notes are no foot switch
    return []


def main() -> None:
    parent = Parent(niceness=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # ALSA and JACK print pages of harmless complaints
    sources = pipewire_sources()
    openers = _jack_clients(sources)
    midi_ports = _midi_ports(has_jack=bool(openers))
    midi_inputs = _midi_inputs()
    problems = []
    try:
        openers = _sound_cards(sources) | openers
    except (UserError, Unavailable) as error:
        problems.append(str(error))
    meters: dict[str, Meter] = {}

    def report() -> None:
        while True:
            peaks = {name: meter.read() for name, meter in list(meters.items())}
            parent.send(Survey(list(openers), midi_ports, midi_inputs, problems, peaks))
            time.sleep(REPORT_SECONDS)

    threading.Thread(target=report, daemon=True).start()
    with ExitStack() as stack:
        for microphone, open_it in openers.items():
            meter = Meter(microphone.channels)
            with suppress(Exception):  # each driver has its own kind. The page shows that there is no meter
                open_it(meter, stack)
                meters[microphone.name] = meter
        next(parent.messages(), None)
    # The exit handlers must run: PortAudio is a JACK client too, and JACK stalls if one vanishes.


if __name__ == "__main__":
    main()
