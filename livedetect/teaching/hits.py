"""The single sounds in the takes, as the page lists them, and what is doubtful about them."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, note_name, pitch_of
from livedetect.files.audio import read_audio
from livedetect.ipc.messages import Hit
from livedetect.learning.examples.reading import SILENT_PEAK
from livedetect.learning.examples.segments import audible_length, envelope, find_sounds
from livedetect.learning.examples.sources import SourceFile
from livedetect.teaching.likeness import alike_labels, distances, odd_ones, shape_of
from livedetect.teaching.note_check import other_note
from livedetect.teaching.talk import find_talk, vowel_frames

LEAST_RISE_DB = 14  # over the quietest moments, or it is only the room
OUTLINE_POINTS, OUTLINE_DB = 24, 48
LEAST_NOTE_SECONDS, WEAKEST_NOTE = 0.2, 0.1  # the latter as a share of the loudest: less is a key's thump


class Sounds:
    """Those of one take."""

    def __init__(self, samples: np.ndarray, rate: int, kind: str) -> None:
        self.rate, self.spans = rate, []
        if len(samples) >= 0.1 * rate:
            samples = samples - np.median(samples)
            levels = envelope(samples, rate // 50)
            if np.abs(samples).max() >= SILENT_PEAK and levels.max() >= np.percentile(levels[:-1], 5) + LEAST_RISE_DB:
                self.spans = [(start, end) for start, end in find_sounds(samples, rate, kind) if end > start]
        self.each = [samples[start:end] for start, end in self.spans]

    def shapes(self) -> list[np.ndarray]:
        return [shape_of(sound, self.rate) for sound in self.each]

    def talk(self) -> list[int]:
        """By index."""
        if not self.spans:
            return []
        starts = np.array([start for start, _ in self.spans]) / self.rate
        ends = starts + [audible_length(sound, self.rate, 20) for sound in self.each]
        vowels = np.array([vowel_frames(sound, self.rate) for sound in self.each])
        return np.flatnonzero(find_talk(starts, ends, vowels, distances(np.array(self.shapes())))).tolist()

    def other_note(self, label: str) -> str:
        """The name of a note that was played in place of the label's, if any."""
        asked, loudest = pitch_of(label), max((np.abs(sound).max() for sound in self.each), default=0)
        for sound in self.each:
            counts = len(sound) > LEAST_NOTE_SECONDS * self.rate and np.abs(sound).max() > WEAKEST_NOTE * loudest
            if asked is not None and counts and (pitch := other_note(sound, self.rate, asked)) is not None:
                return note_name(pitch)
        return ""


class _Listed(NamedTuple):
    hit: Hit
    shape: np.ndarray


def _listed(file: SourceFile, kind: str, version: object) -> Iterator[_Listed]:
    sounds = Sounds(*read_audio(file.path), kind)
    for (start, end), sound, shape in zip(sounds.spans, sounds.each, sounds.shapes(), strict=True):
        peaks = np.array([np.abs(part).max(initial=1e-9) for part in np.array_split(sound, OUTLINE_POINTS)], float)
        outline = (1 + 20 * np.log10(peaks / peaks.max()) / OUTLINE_DB).clip(0).round(2).tolist()
        key = f"hit-{zlib.crc32(ascii((version, start)).encode()):08x}"
        peak_db = round(20 * float(np.log10(peaks.max())), 1)
        yield _Listed(Hit(key, file.label, file.path, start, end, peak_db, outline, False), shape)


class HitList:
    """A take is read again only when it has changed. That changes its hits' keys, so a stale one deletes nothing."""

    def __init__(self) -> None:
        self._takes: dict[tuple[Path, int, int, str], list[_Listed]] = {}
        self.hits: list[Hit] = []
        self.alike: list[tuple[str, str]] = []

    def update(self, files: Sequence[SourceFile], kind: str) -> None:
        takes = {}
        by_label: dict[str, list[_Listed]] = defaultdict(list)
        for file in files:
            if file.label != BACKGROUND and not file.table:
                with suppress(UserError, OSError):  # learning reports it
                    version = file.path, file.path.stat().st_mtime_ns, file.path.stat().st_size, kind
                    takes[version] = self._takes.get(version) or list(_listed(file, kind, version))
                    by_label[file.label] += takes[version]
        shapes = {label: [own.shape for own in group] for label, group in by_label.items()}
        self._takes = takes
        self.alike = alike_labels({label: own for label, own in shapes.items() if pitch_of(label) is None})
        self.hits = [
            own.hit._replace(odd=odd)
            for label, group in by_label.items()
            for own, odd in zip(group, odd_ones(shapes[label]), strict=True)
        ]

    def doubts(self, label: str, path: Path) -> Iterator[tuple[str, str]]:
        """About one take: the kind of each, and its words."""
        own = [hit for hit in self.hits if hit.path == path]
        if odd := [str(number) for number, hit in enumerate(own, 1) if hit.odd]:
            which = f"Hit {odd[0]} of this take is" if len(odd) == 1 else f"Hits {', '.join(odd)} of this take are"
            yield "odd", f"{which} unlike the others of '{label}'."
        for pair in self.alike:
            if label in pair:
                other = pair[1 - pair.index(label)]
                yield "alike", f"'{label}' sounds much like '{other}'. Make them differ more, or use one name for both."
