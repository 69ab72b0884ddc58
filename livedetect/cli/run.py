"""Listen to a sound card, and send what is heard over OSC."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from livedetect.cli.options import DICTIONARY_HELP, add_api, add_live_settings, changes

if TYPE_CHECKING:
    from livedetect.daemon.control.preparation import Prepared

FLAGS = (
    "dictionary",
    "input",
    "input_rate",
    "loop",
    "play",
    "features",
    "record",
    "api",
    "channel",
    "reference",
    "bleed",
    "osc",
    "control",
    "web",
    "midi",
    "midi_control",
    "log",
    "history",
    "clips",
    "fresh",
    "separate",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", nargs="?", metavar="KIT", help=DICTIONARY_HELP)
    add_listening(parser)
    parser.add_argument("--config", type=Path, metavar="FILE", help="a YAML file, read again on /livedetect/reload")
    parser.add_argument(
        "--separate",
        nargs="*",
        metavar="LABEL",
        help="play these labels' sounds, or with none named all labels', each on a JACK port",
    )
    parser.add_argument("--check", action="store_true", help="check everything, without opening audio")


def add_listening(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input",
        metavar="SPEC",
        help="default, part of a device's name, jack, jack:SOURCE_PORT, file:PATH, or an rtsp:// or http:// address",
    )
    parser.add_argument("--rate", dest="input_rate", metavar="HZ", help="open the sound card at this sample rate")
    parser.add_argument("--loop", action="store_true", default=None, help="play a file again and again")
    parser.add_argument(
        "--play",
        nargs="?",
        const="default",
        metavar="DEVICE",
        help="play a file aloud, on the device with this in its name",
    )
    parser.add_argument(
        "--features", action="store_true", default=None, help="also send pitch, loudness, chords, phrases and the beat"
    )
    parser.add_argument("--record", metavar="FOLDER", help="record all that is heard, with its events, in this folder")
    add_api(parser)
    parser.add_argument(
        "--osc", action="append", metavar="HOST:PORT", help="where to send; may be repeated (default: 127.0.0.1:9000)"
    )
    parser.add_argument("--control", metavar="[HOST:]PORT", help="take OSC commands here")
    parser.add_argument("--web", metavar="[HOST:]PORT", help="serve a page to watch and teach it on")
    midi_help = "send notes to the port that has this in its name"
    if sys.platform != "win32":
        midi_help += ", or to a new one: virtual, jack:virtual"
    parser.add_argument("--midi", metavar="PORT", help=midi_help)
    parser.add_argument(
        "--midi-control", metavar="PORT", help="recall snapshots by this port's program changes or pedals"
    )
    parser.add_argument("--fresh", action="store_true", default=None, help="start without what was saved")
    parser.add_argument("--log", metavar="FILE", help="keep an event log, in JSON Lines")
    parser.add_argument("--history", metavar="FILE", help="keep every event, for 'livedetect report' and the page")
    parser.add_argument(
        "--clips", metavar="FOLDER", help="keep the audio round each event, which may hold people's talk"
    )
    add_live_settings(parser)


def flags_of(options: argparse.Namespace) -> dict[str, Any]:
    """Return the config keys and settings that the command line gives."""
    flags = {key: getattr(options, key, None) for key in FLAGS}
    return changes(options) | {key: value for key, value in flags.items() if value is not None}


def _levels_faults(prepared: "Prepared") -> list[str]:
    """Say why `midi_levels` would not send every sound's level."""
    from livedetect.outputs.level_controllers import levels_remark

    config = prepared.config
    if not config.midi_levels:
        return []
    if not config.midi:
        return ["midi_levels sends nothing without a MIDI port. Add --midi."]
    if not config.activation_rate:
        return ["midi_levels sends nothing while activation_rate is 0. Raise that."]
    remarks = [levels_remark(config.midi_levels, setup.labels) for setup in prepared.setups.values()]
    return [remark for remark in remarks if remark]


def main(options: argparse.Namespace) -> int:
    from livedetect.daemon.control.preparation import prepare
    from livedetect.daemon.supervisor import Daemon
    from livedetect.inputs.address import shown
    from livedetect.outputs.console import console_for

    flags = flags_of(options)
    if options.separate == []:
        flags["separate"] = "all"
    if options.check:
        prepared = prepare(options.config, flags)
        outputs = prepared.config.make_outputs(list(prepared.setups))
        for name, setup in prepared.setups.items():
            print(
                f"{name or 'Stream'}: {setup.name}, {len(setup.labels)} label(s), from '{shown(prepared.config.input)}'"
            )
            for notice in prepared.openings[name].start.notices:
                print(notice.text)
        for output in outputs.values():
            print(output.name)
        faults = _levels_faults(prepared)
        for fault in faults:
            print(fault)
        print("It can run, but not as the configuration asks." if faults else "The configuration is valid.")
        return 0
    Daemon(options.config, flags, {"console": console_for(sys.stderr)}).run()
    return 0
