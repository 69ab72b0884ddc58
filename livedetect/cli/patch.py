"""Write a patch for Max, Pd or SuperCollider, with a place for each of a kit's labels."""

import argparse
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from livedetect.cli.options import DICTIONARY_HELP
from livedetect.core.errors import UserError

if TYPE_CHECKING:
    from livedetect.outputs.patches.outline import Outline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", nargs="?", metavar="KIT", help=DICTIONARY_HELP)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=".maxpat, .pd or .scd")
    parser.add_argument("--config", type=Path, metavar="FILE", help="make one patch for all the streams in this file")
    parser.add_argument("--osc", metavar="PORT", help="where the patch listens (default: the config's, or 9000)")
    parser.add_argument("--control", metavar="PORT", help="where it sends commands (default: the config's, or 9001)")
    parser.add_argument("--stream", default="", metavar="NAME", help="make it for this one of several streams")


def _configured(options: argparse.Namespace) -> list["Outline"]:
    """Return an outline for each stream of the config file, or for the one that is named."""
    from livedetect.daemon.control.preparation import prepare
    from livedetect.outputs.patches.outline import Outline, ports_of

    prepared = prepare(options.config, {"dictionary": options.dictionary} if options.dictionary else {})
    if options.stream and options.stream not in prepared.setups:
        known = ", ".join(prepared.setups) or "none"
        raise UserError(f"{options.config} has no stream '{options.stream}'. Its streams are: {known}.")
    ports = ports_of(prepared.config.osc, prepared.config.control)
    names = [options.stream] if options.stream else prepared.setups
    return [Outline(prepared.setups[name].labels, *ports, name) for name in names]


def _outlines(options: argparse.Namespace) -> list["Outline"]:
    from livedetect.core.settings.schema import number
    from livedetect.daemon.config.file import check_stream_name
    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.slots import slots_of
    from livedetect.outputs.patches.outline import Outline

    if options.stream:
        check_stream_name(options.stream)
    if options.config:
        outlines = _configured(options)
    elif options.dictionary:
        outlines = [Outline(slots_of(Dictionary.load(options.dictionary)), stream=options.stream)]
    else:
        raise UserError("Name a kit, as in 'livedetect patch drums -o drums.pd', or give --config FILE.")
    osc, control = (
        int(number(f"--{key}", getattr(options, key) or getattr(outlines[0], key), 1, 65535, whole=True))
        for key in ("osc", "control")
    )
    if osc == control:
        raise UserError(f"--osc and --control are both {osc}, so the patch would talk to itself. Change one.")
    return [outline._replace(osc=osc, control=control) for outline in outlines]


def _keep_earlier(path: Path, new: bytes) -> str:
    """Back up a patch, which may hold a day's work, without replacing any backup. Return what to tell the user."""
    from livedetect.core.limits import MOST_TEXT_BYTES
    from livedetect.core.text import read_bytes
    from livedetect.files.atomic import replacing

    if not path.is_file():
        return ""
    earlier = read_bytes(path, MOST_TEXT_BYTES)
    if earlier == new:
        return ""
    endings = (".bak" if number == 1 else f".{number}.bak" for number in count(1))
    names = (path.with_name(path.name + ending) for ending in endings)
    backup = next(name for name in names if not name.exists())
    with replacing(backup) as file:
        file.write(earlier)
    return f" The earlier one is now {backup.name}."


def main(options: argparse.Namespace) -> None:
    from livedetect.files.atomic import replacing
    from livedetect.outputs.patches import WRITERS

    write = WRITERS.get(options.output.suffix.lower())
    if not write:
        raise UserError(f"Cannot tell what {options.output} is for. End its name with {', '.join(WRITERS)}.")
    outlines = _outlines(options)
    data = write(*outlines).encode()
    kept = _keep_earlier(options.output, data)
    with replacing(options.output) as file:
        file.write(data)
    print(f"Wrote {options.output}.{kept}\n{outlines[0].heading}")
