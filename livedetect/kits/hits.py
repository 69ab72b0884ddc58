"""The single sounds in the takes, as the page lists them, and what is doubtful about them."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.events import EXCERPT_LEAD, EXCERPT_SECONDS
from livedetect.core.labels import BACKGROUND, note_name, pitch_of
from livedetect.dictionary.kit import CORRECTION, PLAYING, TAKE, Blob, StoredExample
from livedetect.ipc.messages import Hit
from livedetect.kits.likeness import alike_labels, distances, odd_ones, shape_of
from livedetect.kits.note_check import other_note
from livedetect.kits.talk import find_talk, vowel_frames
from livedetect.learning.examples.reading import SILENT_PEAK
from livedetect.learning.examples.segments import audible_length, envelope, find_sounds
from livedetect.learning.examples.stored import read_blob

LEAST_RISE_DB = 14  # over the quietest moments, or it is only the room
LEAD_SECONDS = 0.08  # before a sound, where a take is cut
SHORTEST_SECONDS = 0.1
OUTLINE_POINTS = 24
OUTLINE_DB = 48
LEAST_NOTE_SECONDS = 0.2
WEAKEST_NOTE = 0.1  # as a share of the loudest: less is a key's thump


class Sounds:
    """The single sounds of one take. `spans` are their first and last samples, and are found if none are given."""

    def __init__(self, samples: np.ndarray, rate: int, kind: str, spans: Sequence[tuple[int, int]] = ()) -> None:
        self.rate = rate
        self.spans = list(spans)
        if len(samples) >= SHORTEST_SECONDS * rate and not spans:
            samples = samples - np.median(samples)
            levels = envelope(samples, rate // 50)
            if np.abs(samples).max() >= SILENT_PEAK and levels.max() >= np.percentile(levels[:-1], 5) + LEAST_RISE_DB:
                self.spans = [(start, end) for start, end in find_sounds(samples, rate, kind) if end > start]
        self.each = [samples[start:end] for start, end in self.spans]
        self._length = len(samples)

    def stretch(self, index: int) -> tuple[int, int]:
        """Return what to cut out with a sound: from just before it to just before the next."""
        starts = [start for start, _ in self.spans]
        leads = np.minimum(LEAD_SECONDS * self.rate, np.diff(starts, prepend=-starts[0]) / 4).astype(int)
        bounds = [*(starts - leads).tolist(), self._length]
        return bounds[index], bounds[index + 1]

    def shapes(self) -> list[np.ndarray]:
        return [shape_of(sound, self.rate) for sound in self.each]

    def talk(self) -> list[int]:
        """Return the indices of the sounds that are talk."""
        if not self.spans:
            return []
        starts = np.array([start for start, _ in self.spans]) / self.rate
        ends = starts + [audible_length(sound, self.rate, 20) for sound in self.each]
        vowels = np.array([vowel_frames(sound, self.rate) for sound in self.each])
        return np.flatnonzero(find_talk(starts, ends, vowels, distances(np.array(self.shapes())))).tolist()

    def _notes(self) -> list[np.ndarray]:
        """Return the sounds that are long and loud enough to be notes."""
        loudest = max((np.abs(sound).max() for sound in self.each), default=0)
        long_enough = [sound for sound in self.each if len(sound) > LEAST_NOTE_SECONDS * self.rate]
        return [sound for sound in long_enough if np.abs(sound).max() > WEAKEST_NOTE * loudest]

    def other_note(self, label: str) -> str:
        """Return the name of a note that was played in place of the label's, if any."""
        asked = pitch_of(label)
        pitches = [] if asked is None else [other_note(sound, self.rate, asked) for sound in self._notes()]
        return next((note_name(pitch) for pitch in pitches if pitch is not None), "")

    def could_be(self, note: str) -> bool:
        return bool(self._notes()) and not self.other_note(note)


class _Listed(NamedTuple):
    hit: Hit
    shape: np.ndarray
    example: StoredExample
    stretch: tuple[int, int] | None  # None if nothing else is in its example


def _marks(example: StoredExample, seconds: float) -> list[tuple[float, float, str]]:
    """Return the start, the end and the label of each sound that is marked in an example."""
    if example.kind == CORRECTION and seconds > 1:
        return [(EXCERPT_LEAD - 0.02, EXCERPT_SECONDS, example.label)]
    events = [event for event in example.events if 0 <= event.onset < seconds - 0.01]
    return [(event.onset, max(event.end, event.onset + SHORTEST_SECONDS), event.label) for event in events]


def _listed(example: StoredExample, kind: str) -> Iterator[_Listed]:
    """Yield an example's hits. Notes in a labelled recording overlap and cannot be cut out, so they are not listed."""
    is_room = (example.kind, example.label) == (TAKE, BACKGROUND)
    if example.kind == PLAYING or is_room or (example.events and kind == "notes"):
        return
    samples, rate = read_blob(example.audio)
    marks = _marks(example, len(samples) / rate)
    sounds = Sounds(samples, rate, kind, [(round(start * rate), round(end * rate)) for start, end, _ in marks])
    for index, shape in enumerate(sounds.shapes()):
        parts = np.array_split(sounds.each[index], OUTLINE_POINTS)
        peaks = np.array([np.abs(part).max(initial=1e-9) for part in parts], float)
        hit = Hit(
            key=f"hit-{zlib.crc32(ascii((example.audio, example.identity, index, kind)).encode()):08x}",
            label=marks[index][2] if marks else example.label,
            audio=None,
            start=sounds.spans[index][0],
            end=sounds.spans[index][1],
            peak_db=round(20 * float(np.log10(peaks.max())), 1),
            outline=(1 + 20 * np.log10(peaks / peaks.max()) / OUTLINE_DB).clip(0).round(2).tolist(),
            odd=False,
            is_correction=example.kind == CORRECTION,
        )
        yield _Listed(hit, shape, example, sounds.stretch(index) if len(sounds.spans) > 1 else None)


class HitList:
    """The hits of a kit's examples. Cutting an example changes its hits' keys, so a stale key deletes nothing."""

    def __init__(self) -> None:
        self.examples: Sequence[StoredExample] | None = None
        self.alike: list[tuple[str, str]] = []
        self.is_news = False
        self._by_example: dict[tuple[StoredExample, str], list[_Listed]] = {}  # so that each is read only once
        self._all: list[_Listed] = []

    def update(self, examples: Sequence[StoredExample], kind: str) -> None:
        known = self._by_example
        self._by_example = {}
        by_label = defaultdict[str, list[_Listed]](list)
        for example in examples:
            with suppress(UserError):  # learning reports it
                key = example, kind
                self._by_example[key] = known[key] if key in known else list(_listed(example, kind))
                for listed in self._by_example[key]:
                    by_label[listed.hit.label].append(listed)
        self.examples = examples
        self.is_news = True
        self._all = []
        shapes = {}
        for label, group in by_label.items():
            played = [listed for listed in group if not listed.hit.is_correction]
            shapes[label] = [listed.shape for listed in played]
            odd = {listed.hit.key for listed, is_odd in zip(played, odd_ones(shapes[label]), strict=True) if is_odd}
            self._all += [listed._replace(hit=listed.hit._replace(odd=listed.hit.key in odd)) for listed in group]
        self.alike = alike_labels(
            {label: shapes[label] for label in shapes if kind != "notes" or pitch_of(label) is None}
        )

    def listed(self, audio_of: Callable[[StoredExample], Blob]) -> list[Hit]:
        """Return all hits, each with where its audio lies."""
        self.is_news = False
        audio = {example: audio_of(example) for (example, _), hits in self._by_example.items() if hits}
        return [listed.hit._replace(audio=audio[listed.example]) for listed in self._all]

    def find(self, key: str) -> tuple[StoredExample, tuple[int, int] | None, str]:
        """Return a hit's example, what to cut out of that, and its label."""
        for listed in self._all:
            if listed.hit.key == key:
                return listed.example, listed.stretch, listed.hit.label
        raise UserError("That hit is no longer there.")

    def doubts(self, example: StoredExample) -> Iterator[tuple[str, str]]:
        """Yield what is doubtful about one take: the kind of each doubt, and its words."""
        label = example.label
        hits = [listed.hit for listed in self._all if listed.example == example]
        odd = [str(number) for number, hit in enumerate(hits, 1) if hit.odd]
        if odd:
            which = f"Hit {odd[0]} of this take is" if len(odd) == 1 else f"Hits {', '.join(odd)} of this take are"
            yield "odd", f"{which} unlike the others of '{label}'."
        for pair in self.alike:
            if label in pair:
                other = pair[1 - pair.index(label)]
                yield "alike", f"'{label}' sounds much like '{other}'. Make them differ more, or use one name for both."
