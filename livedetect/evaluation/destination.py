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
    def __init__(self, path: Path, wanted: str | None) -> None:
        check_writable(path)
        self._path, self._format = path, format_for(path, True, wanted)
        self.journal = path.with_name(f"{path.name}.unfinished")

    def write(self, recordings: Sequence[Path], events_of: EventsOf) -> None:
        with event_writer(self._path, {}, True, self._format) as write:
            for recording in recordings:
                for event in events_of(recording):
                    write(event, recording)


class FileForEach:
    """Named after its recording, in the same subfolders."""

    def __init__(self, folder: Path, dictionary: Dictionary, wanted: str | None, names: dict[Path, Path]) -> None:
        self._dictionary, self._format = dictionary, wanted or "tsv"
        self.journal = make_folder(folder) / "detect.unfinished"
        self._paths: dict[Path, Path] = {}
        stems = Counter(folded(str(name.with_suffix(""))) for name in names.values())
        taken: Counter[str] = Counter()
        for recording, name in names.items():
            stem = str(name if stems[folded(str(name.with_suffix("")))] > 1 else name.with_suffix(""))
            taken[folded(stem)] += 1
            number = f" ({taken[folded(stem)]})" * (taken[folded(stem)] > 1)
            self._paths[recording] = folder / f"{stem}{number}{FORMATS[self._format]}"

    def write(self, recordings: Sequence[Path], events_of: EventsOf) -> None:
        keys, highest = keys_of(self._dictionary), self._dictionary.settings.rate / 2
        for recording in recordings:
            path = self._paths[recording]
            make_folder(path.parent)
            if not path.with_name(f"{path.name}.bak").exists():  # it may be the user's own label table
                keep_backup(path)
            with event_writer(path, keys, False, self._format, highest) as write:
                for event in events_of(recording):
                    write(event, recording)


def names_a_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)
