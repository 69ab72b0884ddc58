"""Learn a kit from examples or labelled recordings."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from livedetect.cli.info import contents_of
from livedetect.cli.options import add_columns, add_no_examples, add_set, changes
from livedetect.cli.progress import progress_bar
from livedetect.core.errors import UserError

if TYPE_CHECKING:
    from livedetect.dictionary import Dictionary
    from livedetect.learning.report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="a folder with a subfolder or a file for each label, audio with a label table beside it, "
        "or a .ldict file, to learn anew from the examples in it",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.ldict")
    parser.add_argument(
        "--preset",
        metavar="NAME|FILE",
        help="piano, pitched, drums, scene, or a paper's (default: chosen from the examples)",
    )
    parser.add_argument("--from", dest="base", metavar="KIT", help="adapt this kit, and keep its other labels")
    parser.add_argument("--credits", default="", metavar="TEXT", help="whose sounds these are; stored in the kit")
    parser.add_argument("--quick", action="store_true", help="no rehearsal: done in seconds, and nearly as accurate")
    parser.add_argument(
        "--unlabelled", action="store_true", help="with --from: the sources are playing, with no labels"
    )
    parser.add_argument("--dry-run", action="store_true", help="show which files become which label, and stop")
    parser.add_argument(
        "--labels",
        choices=("auto", "plain", "notes", "drums"),
        default="auto",
        help="plain: a folder's or a file's whole name; notes, drums: only the note or the drum in it",
    )
    parser.add_argument(
        "--transpose",
        type=int,
        default=0,
        metavar="SEMITONES",
        help="add this to the notes in names: 12 for a library that calls middle C C3",
    )
    add_no_examples(parser)
    add_columns(parser)
    add_set(parser)


def main(options: argparse.Namespace) -> None:
    from livedetect.dictionary import Dictionary
    from livedetect.files.atomic import check_writable
    from livedetect.learning.command import kit_among, learn_and_report, learn_anew
    from livedetect.learning.examples.preset_choice import said_choice
    from livedetect.learning.examples.preview import playing, preview
    from livedetect.learning.examples.reading import read_material

    if options.output:
        check_writable(options.output)
    elif not options.dry_run:
        raise UserError("Name the kit to write, with -o FILE.ldict, or only look, with --dry-run.")
    base = Dictionary.load(options.base) if options.base else None
    if old := kit_among(options.sources, bool(base) or options.unlabelled):
        print(*contents_of(old), sep="\n", flush=True)
        if not options.dry_run:
            with progress_bar() as progress:
                learned = learn_anew(old, options.preset, changes(options), options.credits, progress, options.quick)
                _write(options, *learned)
        return
    given = options.sources, options.preset, base, changes(options)
    most = None if options.dry_run else 3  # files that are named for each label
    if options.unlabelled:
        seen = playing(*given)
        print(f"Playing to adapt to: {len(seen.files)} file(s).", *seen.notices(most), sep="\n")
    else:
        seen = preview(*given, options.labels, options.columns, options.transpose)
        print("Labels, and their files:", *seen.lines(most), *seen.notices(most), sep="\n")
    if seen.preset and not options.preset:
        print(said_choice(seen.preset, "--preset"))
    sys.stdout.flush()
    if options.dry_run:
        # A file at a time, so that a large library costs no memory.
        for file in seen.files:
            for notice in read_material([file], seen.settings, lambda done: None)[1][:1]:
                print(notice)
        return
    with progress_bar() as progress:
        how = options.credits, progress, options.quick, options.unlabelled
        dictionary, report = learn_and_report(seen, base, changes(options), *how)
    _write(options, dictionary, report)


def _write(options: argparse.Namespace, dictionary: "Dictionary", report: "Report") -> None:
    from livedetect.dictionary import Dictionary
    from livedetect.dictionary.editing import without_examples
    from livedetect.files.atomic import keep_backup

    if options.no_examples:
        dictionary = without_examples(dictionary)
    with suppress(UserError):
        old = Dictionary.load(options.output).kit
        if old.given is not None or set(old.blobs()) - set(dictionary.kit.blobs()):  # it may be the only copy
            keep_backup(options.output)
            print(f"What {options.output} held is kept as {options.output.name}.bak.")
    dictionary.save(options.output)
    print(f"Learned {len(dictionary.labels)} label(s) into {options.output}.", *report.lines(), sep="\n")
