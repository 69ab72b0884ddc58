"""List the inputs that --input can name, and the MIDI ports."""

import argparse
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from livedetect.cli.options import add_api

if TYPE_CHECKING:
    from livedetect.inputs.devices import Device


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_api(parser)


def _pipewire_lines() -> list[str] | None:
    """Return a line for each of PipeWire's sources, or None if the sound does not go through PipeWire."""
    from livedetect.inputs.pipewire_graph import choose_source, pipewire_sources

    sources = pipewire_sources()
    if sources is None:
        return None
    default = choose_source("default", sources)
    lines = []
    for source in sources:
        line = f'--input "{source.name}"  PipeWire, {len(source.ports)} channel(s)'
        lines.append(f"{line} (default)" if source == default else line)
    return lines


def _card_line(device: "Device", api: str) -> str:
    best = device.routes[0]
    others = " or ".join(dict.fromkeys(route.api for route in device.routes if route.api != best.api))
    flags = f'--input "{device.name}"'
    if api:
        flags += f" --api {api}"
    line = f"{flags}  {best.host}, {best.channels} channel(s), {best.rate} Hz"
    if device.is_default:
        line += " (default)"
    if others:
        line += f"; also --api {others}"
    return line


def _sound_card_lines(api: str) -> list[str]:
    from livedetect.inputs.devices import through_api
    from livedetect.inputs.portaudio import NoPortAudio, input_devices

    lines = _pipewire_lines() if api in ("", "pipewire") else None
    if api == "pipewire":
        return ["PipeWire is not running"] if lines is None else lines
    if lines is None:
        return [_card_line(device, api) for device in through_api(input_devices(api), api)]
    with suppress(NoPortAudio):
        for device in input_devices(api):  # the cards that PipeWire does not hold
            if not device.routes[0].is_sound_server:
                lines.append(_card_line(replace(device, is_default=False), api))
    return lines


def main(options: argparse.Namespace) -> None:
    from livedetect.core.errors import Unavailable, UserError
    from livedetect.inputs.devices import checked_api
    from livedetect.ipc.jack_server import source_ports
    from livedetect.outputs.midi import midi_ports

    api = checked_api(options.api or "")
    for title, find in {
        "Sound cards": lambda: _sound_card_lines(api),
        "JACK": lambda: [f'--input "jack:{port}"' for port in source_ports()],
        "MIDI": lambda: [f'--midi "{port}"' for port in midi_ports()],
        "MIDI inputs": lambda: [f'--midi-control "{port}"' for port in midi_ports(incoming=True)],
    }.items():
        try:
            lines = find() or ["none found"]
        except (UserError, Unavailable, OSError) as error:
            lines = [str(error)]
        print(f"{title}:", *lines, sep="\n  ")
