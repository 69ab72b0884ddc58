"""Write a patch for Max, Pd or SuperCollider, with a place for each of a kit's labels."""

import argparse
from itertools import count
from pathlib import Path

from livedetect.cli.options import DICTIONARY_HELP
from livedetect.core.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="KIT", help=DICTIONARY_HELP)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=".maxpat, .pd or .scd")
    parser.add_argument("--osc", default="9000", metavar="PORT", help="where the patch listens (default: 9000)")
    parser.add_argument("--control", default="9001", metavar="PORT", help="where it sends commands (default: 9001)")
    parser.add_argument("--stream", default="", metavar="NAME", help="the stream that it is for, if there are several")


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
    from livedetect.core.settings.schema import number
    from livedetect.daemon.config.file import check_stream_name
    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.slots import slots_of
    from livedetect.files.atomic import replacing
    from livedetect.outputs.patches import WRITERS
    from livedetect.outputs.patches.outline import Outline

    write = WRITERS.get(options.output.suffix.lower())
    if not write:
        raise UserError(f"Cannot tell what {options.output} is for. End its name with {', '.join(WRITERS)}.")
    osc, control = (int(number(f"--{key}", getattr(options, key), 1, 65535, whole=True)) for key in ("osc", "control"))
    if osc == control:
        raise UserError(f"--osc and --control are both {osc}, so the patch would talk to itself. Change one.")
    if options.stream:
        check_stream_name(options.stream)
    outline = Outline(slots_of(Dictionary.load(options.dictionary)), osc, control, options.stream)
    data = write(outline).encode()
    kept = _keep_earlier(options.output, data)
    with replacing(options.output) as file:
        file.write(data)
    print(f"Wrote {options.output}.{kept}\n{outline.heading}")
