"""What `learn` will make of its sources, settled and said before the long part."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, folded, in_order, pitch_of, spell, transposed_label
from livedetect.core.settings import Settings
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary import Dictionary
from livedetect.files.walk import passed_over, some_of
from livedetect.learning.examples.heard_pitch import pitch_remarks
from livedetect.learning.examples.naming import kept_apart, other_rule
from livedetect.learning.examples.preset_choice import choose_preset
from livedetect.learning.examples.reading import with_final_labels
from livedetect.learning.examples.sources import SourceFile, survey


class Preview(NamedTuple):
    files: list[SourceFile]
    preset: str | None
    settings: Settings
    unused: dict[Path, str]
    remarks: list[str]

    def notices(self, most: int | None = 5) -> list[str]:
        return passed_over(self.unused, most) + self.remarks

    def lines(self, most: int | None) -> list[str]:
        """Return a line for each label, with up to `most` of its files."""
        root = os.path.commonpath([os.path.abspath(file.path.parent) for file in self.files]) if self._one_drive else ""
        sources = defaultdict(list)
        for file in self.files:
            name = os.path.relpath(file.path, root) if root else str(file.path)
            if file.table:
                for label, count in Counter(event.label for event in file.read_rows().events()).items():
                    sources[label].append(f"{name} ({count} in {file.table.name})")
            else:
                sources[file.label].append(name)
        width = max(map(len, sources), default=0)
        return [f"  {label:{width}}  {some_of(sources[label], most)}" for label in in_order(sources)]

    @property
    def _one_drive(self) -> bool:
        return len({file.path.absolute().drive for file in self.files}) == 1


def preview(
    sources: Iterable[Path],
    preset: str | None,
    base: Dictionary | None,
    changes: Mapping[str, Any],
    rule: str = "auto",
    columns: str = "",
    transpose: int = 0,
) -> Preview:
    """Settle the files, labels and preset. The last three arguments are `--labels`, `--columns` and `--transpose`."""
    found = survey(sources, "notes" if rule == "auto" and preset == "piano" else rule, columns)
    files = [file._replace(rows=file.read_rows(columns)) if file.table else file for file in found.files]
    if not preset:
        preset = None if base else choose_preset(files)
    settings = (base.settings if base and not preset else load_preset(preset or "")).changed(changes)
    named = {file.label for file in files if not file.table} if rule == "plain" else _twin_folders(files)
    literal = [spell(label, settings.kind.pitched) for label in sorted(named)]
    files, remarks = with_final_labels(files, settings, [*(base.labels if base else ()), *literal])
    files = [file if file.table else _transposed(file, transpose) for file in files]
    plain = [file for file in files if not file.table and file.label != BACKGROUND]
    if rule == "auto":
        other = other_rule({file.path: file.label for file in plain})
        if other:
            remarks.append(
                f"The folders are the labels. To learn the {other} that the files name, use --labels {other}."
            )
        remarks += kept_apart(file.label for file in plain)
    if settings.kind.pitched:
        remarks += pitch_remarks(((file.path, file.label, file.voice) for file in plain), transpose)
    return Preview(files, preset, settings, found.unused, remarks)


def _twin_folders(files: Iterable[SourceFile]) -> set[str]:
    """Return the labels of folders that lie side by side, and differ only in case."""
    folders = defaultdict(set)
    for file in files:
        if file.path.parent.name == file.label:
            folders[file.path.parent.parent, folded(file.label)].add(file.label)
    return {label for twins in folders.values() if len(twins) > 1 for label in twins}


def playing(
    sources: Iterable[Path], preset: str | None, base: Dictionary | None, changes: Mapping[str, Any]
) -> Preview:
    """Settle the files for `--unlabelled`. Each is read whole, as a background is, whatever its name or its table."""
    if base is None:
        raise UserError("--unlabelled adapts a kit. Add --from piano, or --from drums.")
    found = survey(sources, "plain")
    files = [SourceFile(file.path, BACKGROUND, None, file.voice) for file in found.files]
    return Preview(files, preset, base.settings.changed(changes), found.unused, [])


def _transposed(file: SourceFile, semitones: int) -> SourceFile:
    pitch = pitch_of(file.label)
    if pitch is not None and not 0 <= pitch + semitones <= 127:
        raise UserError(f"--transpose {semitones} takes {file.label} off the keyboard. Give fewer semitones.")
    return file._replace(label=transposed_label(file.label, semitones))
