"""Finds the files in `learn`'s sources, and what each stands for."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from livedetect.core.errors import UserError, require
from livedetect.core.events import Event
from livedetect.core.labels import BACKGROUND, spell
from livedetect.dictionary.kit import PLAYING, Blob, StoredExample
from livedetect.files.audio import AUDIO_SUFFIXES, read_audio
from livedetect.files.recording_names import pair_names
from livedetect.files.tables import TABLE_SUFFIXES, Table, read_table, table_beside, tables_by_name
from livedetect.files.walk import files_in
from livedetect.learning.examples.naming import Folders, labels_of
from livedetect.learning.examples.sample_names import without_take
from livedetect.learning.examples.stored import blob_of, read_blob


class SourceFile(NamedTuple):
    """An audio file to learn from, with its label or its label table."""

    path: Path
    label: str
    """BACKGROUND for sound to absorb. Unused where there is a table."""
    table: Path | None
    voice: str
    rows: Table | None = None
    """This file's part of the table, once that has been read."""
    is_final: bool = False
    """Whether its labels are those that the dictionary will have."""
    audio: Blob | None = None
    """For an example in a kit, whose `path` is only a name."""

    @classmethod
    def of(cls, example: StoredExample) -> "SourceFile":
        path = Path(example.source)
        rows = Table(path, {"": list(example.events)}) if example.events else None
        return cls(path, example.label, path if rows else None, example.voice, rows, True, example.audio)

    def stored(self, kind: str, source: str) -> StoredExample:
        """Return this file as a kit stores it."""
        events: tuple[Event, ...] = ()
        if self.table:
            events = tuple(replace(event, offset=event.end, emitted=0.0) for event in self.read_rows().events())
            require(events, "its table is empty")
            label = ""
        else:
            label = "_playing" if kind == PLAYING else self.label
        return StoredExample(blob_of(self.path), label, kind, source, self.path.stat().st_mtime, self.voice, events)

    def read(
        self, most_seconds: int | None = None, warn: Callable[[str], None] = lambda text: None
    ) -> tuple[np.ndarray, int]:
        if self.audio:
            return read_blob(self.audio, most_seconds)
        return read_audio(self.path, None, most_seconds, warn)

    def read_rows(self, columns: str = "") -> Table:
        assert self.table
        if self.rows:
            return self.rows
        table = read_table(self.table, columns)
        return table._replace(files={"": table.events(self.path)})


class FoundFiles(NamedTuple):
    files: list[SourceFile]
    unused: dict[Path, str]
    """Every other file, and why."""


def survey(sources: Iterable[Path], rule: str = "auto", columns: str = "") -> FoundFiles:
    """Find the sources' audio files and label them. `rule` and `columns` are `--labels` and `--columns`."""
    groups: dict[tuple[Path, bool], Folders] = {}  # by their folder, and whether all of that was named
    others: dict[Path, str] = {}
    for source in sources:
        if source.is_dir():
            paths, unreadable = files_in(source)
            audio = {
                path: path.relative_to(source).parts[:-1] for path in paths if path.suffix.lower() in AUDIO_SUFFIXES
            }
            if not audio:
                raise UserError(
                    f"There is no audio in {source}. Put examples in it, such as {source / 'kick' / '1.wav'}."
                )
            groups[source, True] = audio
            others |= {path: "not audio" for path in paths if path not in audio} | unreadable
        elif not source.exists():
            raise UserError(f"There is no file or folder {source}. Check the name.")
        elif source.suffix.lower() in TABLE_SUFFIXES:
            others[source] = ""
        else:
            groups.setdefault((source.parent, False), {})[source] = ()
    if not groups:
        raise UserError("There is no audio to learn from. Name a folder of examples, or audio files.")
    tables = [path for path in others if path.suffix.lower() in TABLE_SUFFIXES]
    others |= dict.fromkeys(tables, "not the label table of any recording here")
    files = [file for (source, _), audio in groups.items() for file in _with_tables_beside(source, audio)]
    near = [path for source, whole in groups if not whole for path in tables_by_name(source.iterdir()).values()]
    files = _with_shared_tables(files, dict.fromkeys(tables + near), columns, others)
    plain = {file.path for file in files if not file.table and file.label != BACKGROUND}
    labels: dict[Path, str] = {}
    for audio in groups.values():
        labels |= labels_of({path: folders for path, folders in audio.items() if path in plain}, rule)
    used = {file.table for file in files}
    return FoundFiles(
        [file._replace(label=labels.get(file.path, file.label)) for file in files],
        {path: reason for path, reason in others.items() if path not in used},
    )


def _with_tables_beside(source: Path, audio: Folders) -> Iterator[SourceFile]:
    tables = {folder: tables_by_name(folder.iterdir()) for folder in {path.parent for path in audio}}
    for path, folders in audio.items():
        voice = str(source.joinpath(*folders[:-1]))
        names = folders if folders else (spell(without_take(path.stem)),)
        if BACKGROUND in (name.lower() for name in (path.parent.name, *names)):
            yield SourceFile(path, BACKGROUND, None, voice)
        else:
            yield SourceFile(path, path.stem, table_beside(path, tables[path.parent]), voice)


def _with_shared_tables(
    files: list[SourceFile], tables: Iterable[Path], columns: str, unused: dict[Path, str]
) -> list[SourceFile]:
    """Give files their rows of the tables that label many recordings. Note in `unused` what is of no use."""
    beside = {file.table for file in files}
    waiting = {os.path.abspath(file.path): file.path for file in files if not file.table and file.label != BACKGROUND}
    parts: dict[Path, Table] = {}
    for path in (path for path in tables if waiting and path not in beside):
        try:
            table = read_table(path, columns)
        except UserError as error:
            if path in unused and "holds no events" not in str(error):  # as a readme does
                unused[path] = str(error).replace(f"{path}, line", "line").replace(str(path), "it").rstrip(".")
            continue
        if any(event.emitted >= 0 for events in table.files.values() for event in events):
            continue  # what `detect` found is not the truth
        for name, row in pair_names(waiting, table.files).items():
            parts[waiting.pop(name)] = table._replace(files={"": table.files[row]})
    covered = {path.parent: part.path for path, part in parts.items()}
    left_out = {
        path: f"{covered[path.parent].name} has no row for it" for path in waiting.values() if path.parent in covered
    }
    unused |= left_out
    return [
        file._replace(table=parts[file.path].path, rows=parts[file.path]) if file.path in parts else file
        for file in files
        if file.path not in left_out
    ]
