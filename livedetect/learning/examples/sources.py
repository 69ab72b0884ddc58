"""Finds the files in `learn`'s sources, and what each stands for."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from livedetect.errors import UserError
from livedetect.files.audio import AUDIO_SUFFIXES
from livedetect.files.names import label_in
from livedetect.files.tables import TABLE_SUFFIXES, table_beside
from livedetect.labels import BACKGROUND, pitch_of, spell


class SourceFile(NamedTuple):
    path: Path
    label: str
    """BACKGROUND for sound to absorb. Unused where there is a table."""
    table: Path | None
    voice: str


def label_from_name(stem: str) -> str:
    """Drops a take number (`kick_02`, `kick2`, `kick (2)`, `C4-1`), but not a note's octave or a bare number."""
    stem = stem.strip()
    if pitch_of(stem) is not None:
        return stem
    apart = re.fullmatch(r"(.+?)[-_ .]+(?:take[-_ ]?)?\(?\d+\)?", stem, re.IGNORECASE)
    joined = re.fullmatch(r"(.*[^\W\d])\d+", stem)
    return match[1] if (match := apart or joined) else stem


def find_files(sources: Iterable[Path]) -> list[SourceFile]:
    files: list[SourceFile] = []
    for source in sources:
        if source.is_dir():
            found = list(_walk(source))
            if not found:
                raise UserError(
                    f"There is no audio in {source}. Put examples in it, such as {source / 'kick' / '1.wav'}."
                )
            files += found
        elif not source.exists():
            raise UserError(f"There is no file or folder {source}. Check the name.")
        elif source.suffix.lower() not in TABLE_SUFFIXES:
            files.append(SourceFile(source, _label((), source), table_beside(source), str(source.parent)))
    if not files:
        raise UserError("There is no audio to learn from. Name a folder of examples, or audio files.")
    return files


def _label(folders: tuple[str, ...], path: Path) -> str:
    label = spell(label_in(folders[0]) if folders else label_from_name(path.stem))
    if BACKGROUND in (name.lower() for name in (label, path.parent.name, *folders)):
        return BACKGROUND
    return spell(folders[-1]) if folders and pitch_of(folders[-1]) is not None else label


def _walk(source: Path) -> Iterator[SourceFile]:
    seen = set()
    for folder, subfolders, names in os.walk(source, followlinks=True):
        seen.add(os.path.realpath(folder))
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((".", "__MACOSX")) and os.path.realpath(Path(folder, name)) not in seen
        )
        paths = [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
        tables = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES]
        folders = Path(folder).relative_to(source).parts
        for path in paths:
            if path.suffix.lower() in AUDIO_SUFFIXES:
                label = _label(folders, path)
                table = None if label == BACKGROUND else table_beside(path, tables)
                yield SourceFile(path, label, table, str(source.joinpath(*folders[:-1])))
