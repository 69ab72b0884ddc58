"""Rename, merge or drop a dictionary's labels."""

import argparse
from pathlib import Path

from livedetect.cli.options import DICTIONARY_HELP
from livedetect.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="DICTIONARY", help=DICTIONARY_HELP)
    parser.add_argument(
        "--rename", action="append", default=[], metavar="OLD=NEW", help="labels that get the same name are merged"
    )
    parser.add_argument(
        "--drop", action="append", default=[], metavar="LABEL", help="absorb this sound, and never report it"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.ldict", help="default: in place, with the old file kept as .bak"
    )


def main(options: argparse.Namespace) -> None:
    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.editing import relabelled
    from livedetect.dictionary.file import locate
    from livedetect.files.atomic import keep_backup
    from livedetect.labels import spell

    dictionary, names = Dictionary.load(options.dictionary), {}
    for item in options.rename:
        old = max(
            (label for label in dictionary.labels if item.startswith(f"{label}=")),
            key=len,
            default=item.partition("=")[0],
        )
        if "=" not in item:
            raise UserError(f"--rename takes OLD=NEW, such as sound-1=kick, not '{item}'.")
        names[spell(old)] = spell(item[len(old) + 1 :])
    edited = relabelled(dictionary, names, [spell(label) for label in options.drop])
    output = options.output or Path(options.dictionary).expanduser()
    if not options.output:
        if locate(options.dictionary) != output:
            raise UserError("A bundled dictionary cannot be changed in place. Name a new file with -o.")
        keep_backup(output)
    edited.save(output)
    print(f"Wrote {output}, with the labels: {', '.join(edited.labels)}")
