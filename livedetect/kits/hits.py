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
from livedetect.dictionary.kit import CORRECTION, PLAYING, TAKE, Blob, Example
from livedetect.ipc.messages import Hit
from livedetect.kits.likeness import alike_labels, distances, odd_ones, shape_of
from livedetect.kits.note_check import other_note
from livedetect.kits.talk import find_talk, vowel_frames
from livedetect.learning.examples.reading import SILENT_PEAK
from livedetect.learning.examples.segments import audible_length, envelope, find_sounds
from livedetect.learning.examples.stored import read_blob

LEAST_RISE_DB = 14  # over the quietest moments, or it is only the room
LEAD_SECONDS = 0.08  # before a sound, where a take is cut
OUTLINE_POINTS, OUTLINE_DB = 24, 48
LEAST_NOTE_SECONDS, WEAKEST_NOTE = 0.2, 0.1  # the latter as a share of the loudest: less is a key's thump


class Sounds:
    """Those of one take."""

    def __init__(self, samples: np.ndarray, rate: int, kind: str, spans: Sequence[tuple[int, int]] = ()) -> None:
        self.rate, self.spans = rate, list(spans)
        if len(samples) >= 0.1 * rate and not spans:
            samples = samples - np.median(samples)
            levels = envelope(samples, rate // 50)
            if np.abs(samples).max() >= SILENT_PEAK and levels.max() >= np.percentile(levels[:-1], 5) + LEAST_RISE_DB:
                self.spans = [(start, end) for start, end in find_sounds(samples, rate, kind) if end > start]
        self.each, self._length = [samples[start:end] for start, end in self.spans], len(samples)

    def stretch(self, index: int) -> tuple[int, int]:
        """What to cut out with a sound: from just before it to just before the next."""
        starts = [start for start, _ in self.spans]
        leads = np.minimum(LEAD_SECONDS * self.rate, np.diff(starts, prepend=-starts[0]) / 4).astype(int)
        bounds = [*(starts - leads).tolist(), self._length]
        return bounds[index], bounds[index + 1]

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
    example: Example
    stretch: tuple[int, int] | None  # None if nothing else is in its example


def _listed(example: Example, kind: str) -> Iterator[_Listed]:
    """Notes in a labelled recording overlap, and cannot be cut out."""
    if (
        example.kind == PLAYING
        or (example.kind, example.label) == (TAKE, BACKGROUND)
        or (example.events and kind == "notes")
    ):
        return
    (samples, rate), is_correction = read_blob(example.audio), example.kind == CORRECTION
    marks = [
        (e.onset, max(e.end, e.onset + 0.1), e.label)
        for e in example.events
        if 0 <= e.onset < len(samples) / rate - 0.01
    ]
    marks += [(EXCERPT_LEAD - 0.02, EXCERPT_SECONDS, example.label)] * (is_correction and len(samples) > rate)
    sounds = Sounds(samples, rate, kind, [(round(start * rate), round(end * rate)) for start, end, _ in marks])
    for index, ((start, end), sound, shape) in enumerate(zip(sounds.spans, sounds.each, sounds.shapes(), strict=True)):
        peaks = np.array([np.abs(part).max(initial=1e-9) for part in np.array_split(sound, OUTLINE_POINTS)], float)
        outline = (1 + 20 * np.log10(peaks / peaks.max()) / OUTLINE_DB).clip(0).round(2).tolist()
        key = f"hit-{zlib.crc32(ascii((example.audio, example.identity, index, kind)).encode()):08x}"
        label, peak_db = marks[index][2] if marks else example.label, round(20 * float(np.log10(peaks.max())), 1)
        hit = Hit(key, label, None, start, end, peak_db, outline, False, is_correction)
        yield _Listed(hit, shape, example, sounds.stretch(index) if len(sounds.spans) > 1 else None)


class HitList:
    """An example is read only once. Cutting it changes its hits' keys, so a stale one deletes nothing."""

    def __init__(self) -> None:
        self._known: dict[tuple[Example, str], list[_Listed]] = {}
        self._all: list[_Listed] = []
        self.examples: Sequence[Example] | None = None
        self.alike: list[tuple[str, str]] = []
        self.is_news = False

    def update(self, examples: Sequence[Example], kind: str) -> None:
        known, by_label = {}, defaultdict[str, list[_Listed]](list)
        for example in examples:
            with suppress(UserError):  # learning reports it
                known[example, kind] = self._known.get((example, kind)) or list(_listed(example, kind))
                for own in known[example, kind]:
                    by_label[own.hit.label].append(own)
        shapes = {label: [own.shape for own in group if not own.hit.is_correction] for label, group in by_label.items()}
        self._known, self.examples, self.is_news, self._all = known, examples, True, []
        self.alike = alike_labels({label: own for label, own in shapes.items() if pitch_of(label) is None})
        for label, group in by_label.items():
            odd = iter(odd_ones(shapes[label]))
            self._all += [
                own._replace(hit=own.hit._replace(odd=not own.hit.is_correction and next(odd))) for own in group
            ]

    def listed(self, audio_of: Callable[[Example], Blob]) -> list[Hit]:
        self.is_news, audio = False, {example: audio_of(example) for (example, _), own in self._known.items() if own}
        return [own.hit._replace(audio=audio[own.example]) for own in self._all]

    def find(self, key: str) -> tuple[Example, tuple[int, int] | None]:
        for own in self._all:
            if own.hit.key == key:
                return own.example, own.stretch
        raise UserError("That hit is no longer there.")

    def doubts(self, example: Example) -> Iterator[tuple[str, str]]:
        """About one take: the kind of each, and its words."""
        own, label = [own.hit for own in self._all if own.example == example], example.label
        if odd := [str(number) for number, hit in enumerate(own, 1) if hit.odd]:
            which = f"Hit {odd[0]} of this take is" if len(odd) == 1 else f"Hits {', '.join(odd)} of this take are"
            yield "odd", f"{which} unlike the others of '{label}'."
        for pair in self.alike:
            if label in pair:
                other = pair[1 - pair.index(label)]
                yield "alike", f"'{label}' sounds much like '{other}'. Make them differ more, or use one name for both."
