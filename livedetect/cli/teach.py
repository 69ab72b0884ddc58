"""Teach it your sounds at the microphone, then go straight on to listen."""

import argparse
import sys
import threading
from pathlib import Path
from typing import Any

from livedetect.cli.run import add_listening, flags_of
from livedetect.core.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=Path,
        metavar="FILE.ldict",
        help="it holds the takes too; plain copies go to FILE-examples",
    )
    parser.add_argument(
        "--notes",
        nargs=2,
        metavar=("LOWEST", "HIGHEST"),
        help="for an instrument: walk up every third note, as in C3 C6",
    )
    parser.add_argument(
        "--preset", metavar="NAME|FILE", help="learn all takes anew with it (default: chosen from the sounds)"
    )
    parser.add_argument("--from", dest="dictionary", metavar="KIT", help="add to this kit")
    parser.add_argument("--unlabelled", action="store_true", help="with --from piano or drums: just play for a minute")
    add_listening(parser)


def _is_dictionary(path: Path) -> bool:
    from livedetect.dictionary import Dictionary

    try:
        return bool(Dictionary.load(path))
    except UserError:
        return False


def main(options: argparse.Namespace) -> None:
    from livedetect.cli.dialogue import Dialogue, notes_between
    from livedetect.daemon.control.preparation import prepare
    from livedetect.daemon.supervisor import Daemon
    from livedetect.files.atomic import check_writable
    from livedetect.outputs.console import console_for
    from livedetect.tracking.tracker import CANNOT_ADAPT

    check_writable(options.output)
    if options.preset and options.dictionary:
        raise UserError("--from brings its own settings. Leave out --preset or --from.")
    if options.unlabelled and (options.notes or options.preset):
        raise UserError("--unlabelled adapts a kit to free playing. Leave out --notes and --preset.")
    notes = notes_between(*options.notes) if options.notes else []
    examples = options.output.with_name(f"{options.output.stem}-examples")
    flags: dict[str, Any] = {
        "examples": str(examples),
        "save_as": str(options.output),
        "teach_preset": options.preset or "",
    } | flags_of(options)
    anew = ""
    if not options.dictionary and _is_dictionary(options.output):
        flags["dictionary"] = str(options.output)
        if options.preset or options.fresh:
            anew = options.preset or "auto"
    if options.unlabelled and not prepare(None, flags).setups[""].adapts:
        raise UserError(f"{CANNOT_ADAPT} Or add --from piano or --from drums.")
    dialogue = Dialogue(console_for(sys.stderr), anew)
    daemon = Daemon(None, flags, {"console": dialogue})
    threading.Thread(target=dialogue.conduct, args=(daemon, notes, options.unlabelled), daemon=True).start()
    daemon.run()
    if not dialogue.written:
        raise UserError(f"No kit was written. {dialogue.failure} The same command goes on from what was recorded.")
