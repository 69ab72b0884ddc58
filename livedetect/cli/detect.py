"""Detect events in audio files, exactly as the daemon would."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from livedetect.cli.options import DICTIONARY_HELP, add_live_settings, counting, tuned_dictionary
from livedetect.cli.progress import progress_bar
from livedetect.core.errors import UserError

if TYPE_CHECKING:
    from livedetect.core.settings import Settings
    from livedetect.evaluation.batch import Batch
    from livedetect.evaluation.destination import FileForEach, OneTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dictionary", metavar="KIT", help=DICTIONARY_HELP)
    parser.add_argument(
        "audio", nargs="+", type=Path, metavar="AUDIO", help="audio or video files, folders, or - for standard input"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE|FOLDER/",
        help=".tsv, .csv, .jsonl, .mid, .txt (Audacity) or .selections.txt (Raven); or a folder, for a file each. "
        "A stopped run goes on where it was (default: standard output)",
    )
    parser.add_argument(
        "--format",
        choices=("tsv", "csv", "jsonl", "mid", "audacity", "raven"),
        help="(default: by the output's name, or tsv)",
    )
    parser.add_argument(
        "--bpm", metavar="TEMPO", help="a MIDI file's tempo, which should be your project's (default: 120)"
    )
    parser.add_argument(
        "--features", type=Path, metavar="FILE.csv", help="also write pitch, chord, beat and the like, for every 10 ms"
    )
    parser.add_argument(
        "--jobs", type=counting, default=_cores(), metavar="N", help="files to work on at once (default: one a core)"
    )
    add_live_settings(parser)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _tempo(options: argparse.Namespace) -> float:
    from livedetect.core.settings.schema import number
    from livedetect.evaluation.destination import names_a_folder
    from livedetect.files.event_writer import USUAL_BPM, format_for

    if options.bpm is None:
        return USUAL_BPM
    names_a_file = options.output and not names_a_folder(options.output)
    if format_for(Path(options.output) if names_a_file else None, False, options.format) != "mid":
        raise UserError("--bpm is for MIDI files. End the output's name in .mid, or add --format mid.")
    return number("--bpm", options.bpm, 10, 999)


def _check_features(options: argparse.Namespace) -> None:
    from livedetect.evaluation.destination import names_a_folder

    if len(options.audio) > 1 or options.audio[0].is_dir() or (options.output and names_a_folder(options.output)):
        raise UserError("--features holds one recording's features. Name one audio file, and no folder.")
    if options.features.suffix.lower() != ".csv":
        raise UserError(f"--features writes a table, and not to {options.features}. End its name in .csv.")
    if options.output and Path(options.output).resolve() == options.features.resolve():
        raise UserError("--features and -o name the same file. Give each its own.")


@contextmanager
def _writing_features(batch: "Batch", path: Path) -> Iterator[None]:
    from livedetect.features.table import FeatureTable
    from livedetect.files.atomic import replacing

    with replacing(path) as file:
        batch.features = FeatureTable(file)
        yield


def main(options: argparse.Namespace) -> int:
    from livedetect.dictionary.key_table import keys_of
    from livedetect.evaluation.batch import Batch
    from livedetect.evaluation.destination import FileForEach, OneTable, names_a_folder
    from livedetect.files.audio import is_pipe
    from livedetect.files.event_writer import event_writer

    bpm = _tempo(options)
    if options.features:
        _check_features(options)
    dictionary, settings = tuned_dictionary(options)
    batch = Batch(dictionary, settings, options.channel, options.reference or (), options.bleed or ())
    output = Path(options.output) if options.output else None
    recordings, names = _recordings(options.audio)
    several = len(options.audio) > 1 or recordings != options.audio
    readable, problems = batch.sort_out(recordings)
    if output and names_a_folder(options.output):
        if any(map(is_pipe, readable)):
            raise UserError("A pipe has no name to give its table. Name a file with -o, not a folder.")
        problems += _resumably(
            batch, readable, FileForEach(output, dictionary, options.format, names, bpm), options, settings
        )
    elif output and several and (output.is_file() or not output.exists()) and not any(map(is_pipe, readable)):
        problems += _resumably(batch, readable, OneTable(output, options.format), options, settings)
    else:
        on_screen = not output and sys.stdout.isatty()
        with (
            _writing_features(batch, options.features) if options.features else nullcontext(),
            event_writer(output, keys_of(dictionary), several, options.format, settings.rate / 2, bpm) as write,
            nullcontext(lambda stage, done: None) if on_screen else progress_bar(announce=False) as progress,
        ):
            problems += batch.run(readable, options.jobs, write, progress)
    for problem in problems:
        print(f"livedetect: {problem}", file=sys.stderr)
    return 2 if problems else 0


def _recordings(sources: list[Path]) -> tuple[list[Path], dict[Path, Path]]:
    """Return the audio files, and each one's name within its source."""
    from livedetect.files.audio import AUDIO_SUFFIXES, STANDARD_INPUT
    from livedetect.files.tables import TABLE_SUFFIXES
    from livedetect.files.walk import files_in, passed_over

    found: list[tuple[Path, Path]] = []
    for source in sources:
        if source == STANDARD_INPUT or not source.is_dir():
            found.append((source, Path(source.name)))
            continue
        paths, unreadable = files_in(source)
        audio = [path for path in paths if path.suffix.lower() in AUDIO_SUFFIXES]
        if not audio:
            raise UserError(f"There is no audio in {source}. Name a folder of recordings, or the files themselves.")
        found += [(path, path.relative_to(source)) for path in audio]
        expected = {*AUDIO_SUFFIXES, *TABLE_SUFFIXES, ".events", ".partial", ".bak"}
        others = {path: "not named as audio" for path in paths if path.suffix.lower() not in expected}
        for line in passed_over(others | unreadable):
            print(line, file=sys.stderr)
    return [path for path, _ in found], dict(found)


def _resumably(
    batch: "Batch",
    paths: list[Path],
    destination: "OneTable | FileForEach",
    options: argparse.Namespace,
    settings: "Settings",
) -> list[str]:
    """Detect through a journal, so that a stopped run can go on. Return the problems with single files."""
    from hashlib import sha256
    from importlib.metadata import version

    from livedetect.dictionary.file import locate
    from livedetect.evaluation.journal import Journal

    learned = sha256(locate(options.dictionary).read_bytes()).hexdigest()
    how = version("livedetect"), learned, settings, options.channel, options.reference, *(options.bleed or ())
    journal = Journal(destination.journal, repr(how), paths)
    # Two names for one file are one entry.
    left = list({os.path.abspath(path): path for path in paths if not journal.has(path)}.values())
    if done := sum(map(journal.has, paths)):
        print(f"Resuming: {done} of {len(paths)} files are done.", file=sys.stderr)
    try:
        with progress_bar(announce=False) as progress:
            problems = batch.run_into(journal, left, options.jobs, progress)
    except KeyboardInterrupt:
        done = sum(map(journal.has, paths))
        print(f"{done} of {len(paths)} files are done. The same command goes on from there.", file=sys.stderr)
        raise
    destination.write([path for path in paths if journal.has(path)], journal.events)
    if not problems:  # else a drive may have gone, and what was done is worth keeping
        journal.remove()
    return problems
