"""Where `detect` writes the events of several recordings: one table, or a folder with a file for each."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from livedetect.core.events import Event
from livedetect.core.labels import folded
from livedetect.dictionary import Dictionary
from livedetect.dictionary.key_table import keys_of
from livedetect.files.atomic import check_writable, keep_backup, make_folder
from livedetect.files.event_writer import FORMATS, event_writer, format_for

EventsOf = Callable[[Path], Iterable[Event]]


class OneTable:
    """Writes the events of all recordings to one table, with a column that names the recording."""

    def __init__(self, path: Path, wanted: str | None) -> None:
        check_writable(path)
        self._path = path
        self._format = format_for(path, True, wanted)
        self.journal = path.with_name(f"{path.name}.unfinished")

    def write(self, recordings: Sequence[Path], events_of: EventsOf) -> None:
        with event_writer(self._path, {}, True, self._format) as write:
            for recording in recordings:
                for event in events_of(recording):
                    write(event, recording)


class FileForEach:
    """Writes a file for each recording, named after it and in the same subfolders."""

    def __init__(
        self, folder: Path, dictionary: Dictionary, wanted: str | None, names: dict[Path, Path], bpm: float
    ) -> None:
        self._bpm = bpm
        self._dictionary = dictionary
        self._format = wanted or "tsv"
        self.journal = make_folder(folder) / "detect.unfinished"
        self._paths: dict[Path, Path] = {}
        stems = Counter(folded(str(name.with_suffix(""))) for name in names.values())
        taken: Counter[str] = Counter()
        for recording, name in names.items():
            stem = str(name.with_suffix(""))
            if stems[folded(stem)] > 1:  # a.wav and a.flac keep their endings
                stem = str(name)
            taken[folded(stem)] += 1
            count = taken[folded(stem)]
            if count > 1:
                stem += f" ({count})"
            self._paths[recording] = folder / f"{stem}{FORMATS[self._format]}"

    def write(self, recordings: Sequence[Path], events_of: EventsOf) -> None:
        keys = keys_of(self._dictionary)
        highest = self._dictionary.settings.rate / 2
        for recording in recordings:
            path = self._paths[recording]
            make_folder(path.parent)
            if not path.with_name(f"{path.name}.bak").exists():  # it may be a label table that the user wrote
                keep_backup(path)
            with event_writer(path, keys, False, self._format, highest, self._bpm) as write:
                for event in events_of(recording):
                    write(event, recording)


def names_a_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)
