"""Add, rename, merge or drop a kit's labels, give them MIDI notes, or take its examples out."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from livedetect.cli.options import DICTIONARY_HELP, add_no_examples
from livedetect.core.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="KIT", help=DICTIONARY_HELP)
    for flag, value, text in (
        ("--add", "SOUND", "one more of the sounds that 'common' knows with no examples, such as sneeze"),
        ("--rename", "OLD=NEW", "labels that get the same name are merged"),
        ("--drop", "LABEL", "absorb this sound, and never report it; the other labels keep their indices"),
        ("--note", "LABEL=NOTE", "its MIDI note, such as 48 or C3; 'auto' takes it back"),
        ("--midi-channel", "LABEL=N", "its MIDI channel, from 1 to 16; 'auto' takes it back"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=value, help=text)
    parser.add_argument("--export", type=Path, metavar="FOLDER", help="write its examples there, as 'learn' reads them")
    add_no_examples(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.ldict", help="default: in place, with the old file kept as .bak"
    )


def _pairs(items: list[str], labels: Sequence[str], usage: str) -> Iterator[tuple[str, str]]:
    """Split each LABEL=VALUE. A label may itself hold an equals sign."""
    from livedetect.dictionary.slots import known_spelling

    for item in items:
        if "=" not in item:
            raise UserError(f"{usage}, not '{item}'.")
        fitting = [label for label in labels if item.startswith(f"{label}=")]
        label = max(fitting, key=len, default=item.partition("=")[0])
        yield known_spelling(label, labels), item[len(label) + 1 :]


def main(options: argparse.Namespace) -> None:
    from livedetect.core.labels import spell
    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.editing import relabelled, with_keys, with_known_sound, without_examples
    from livedetect.dictionary.file import locate
    from livedetect.dictionary.slots import known_spelling, slots_of
    from livedetect.files.atomic import keep_backup
    from livedetect.learning.examples.stored import export

    edited = Dictionary.load(options.dictionary)
    for name in options.add:
        edited = with_known_sound(edited, known_spelling(spell(name), edited.labels))
    renames = _pairs(options.rename, edited.labels, "--rename takes OLD=NEW, such as sound-1=kick")
    names = {old: spell(new) for old, new in renames}
    if names or options.drop:
        edited = relabelled(edited, names, [known_spelling(label, edited.labels) for label in options.drop])
    edited = with_keys(
        edited,
        dict(_pairs(options.note, edited.labels, "--note takes LABEL=NOTE, such as door=C3")),
        dict(_pairs(options.midi_channel, edited.labels, "--midi-channel takes LABEL=N, such as door=2")),
    )
    if options.export:
        print(f"Wrote {export(edited.kit.loaded().examples, options.export)} recording(s) into {options.export}.")
        changes = options.add, names, options.drop, options.note, options.midi_channel, options.no_examples
        if not any(changes) and not options.output:
            return
    if options.no_examples:
        edited = without_examples(edited)
    output = options.output or Path(options.dictionary).expanduser()
    if not options.output:
        if locate(options.dictionary) != output:
            raise UserError("A bundled kit cannot be changed in place. Name a new file with -o.")
        keep_backup(output)
    edited.save(output)
    print(f"Wrote {output}, with the labels: {', '.join(slots_of(edited))}")
