"""List the inputs that --input can name, and the MIDI ports."""

import argparse

from livedetect.cli.options import add_api


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_api(parser)


def main(options: argparse.Namespace) -> None:
    from livedetect.core.errors import Unavailable, UserError
    from livedetect.inputs.devices import checked_api, through_api
    from livedetect.inputs.portaudio import input_devices
    from livedetect.ipc.jack_server import source_ports
    from livedetect.outputs.midi import midi_ports

    api = checked_api(options.api or "")

    def sound_cards() -> list[str]:
        lines = []
        for device in through_api(input_devices(api), api):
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
            lines.append(line)
        return lines

    for title, find in {
        "Sound cards": sound_cards,
        "JACK": lambda: [f'--input "jack:{port}"' for port in source_ports()],
        "MIDI": lambda: [f'--midi "{port}"' for port in midi_ports()],
    }.items():
        try:
            lines = find() or ["none found"]
        except (UserError, Unavailable, OSError) as error:
            lines = [str(error)]
        print(f"{title}:", *lines, sep="\n  ")
