"""List the inputs that --input can name, and the MIDI ports."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def main(options: argparse.Namespace) -> None:
    from livedetect.errors import UserError
    from livedetect.inputs.jack_client import source_ports
    from livedetect.inputs.portaudio import input_devices
    from livedetect.inputs.protocol import Unavailable
    from livedetect.outputs.midi import midi_ports

    def sound_cards() -> list[str]:
        return [
            f'--input "{d["name"]}"  {d["api"]}, {d["max_input_channels"]} channel(s), {d["default_samplerate"]:.0f} Hz'
            + " (default)" * d["default"]
            for d in input_devices()
        ]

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
