"""Missing pitches, borrowed from their neighbours."""

from collections.abc import Iterable

import numpy as np

from livedetect.core.labels import note_name, pitch_of
from livedetect.learning.examples.material import Example
from livedetect.learning.examples.segments import audible_length

FARTHEST_NEIGHBOUR = 6  # semitones; past that, a resampled note is another sound


def by_pitch(labels: Iterable[str]) -> dict[int, str]:
    """Return those of the labels that are notes, by their MIDI numbers."""
    pitches = {label: pitch_of(label) for label in labels}
    return {pitch: label for label, pitch in pitches.items() if pitch is not None}


def between(labels: Iterable[str]) -> set[str]:
    """Return the notes in the gaps between these labels, where a neighbour is near enough."""
    known = by_pitch(labels)
    inside = range(min(known, default=0), max(known, default=0))
    return {note_name(p) for p in inside if min(abs(p - other) for other in known) <= FARTHEST_NEIGHBOUR}


def are_held(examples: list[Example], rate: int) -> bool:
    """Return whether most of the notes keep their level for most of their length, as bowed, blown or sung ones do."""
    loud_shares = [audible_length(e.samples, rate, 9) / audible_length(e.samples, rate, 45) for e in examples]
    return bool(np.median(loud_shares) > 0.6)


class Instrument:
    """The examples of one voice."""

    def __init__(self, examples: Iterable[Example]) -> None:
        self.examples: dict[str, list[Example]] = {}
        for example in sorted(examples, key=lambda example: example.level):
            self.examples.setdefault(example.label, []).append(example)
        self._pitches = by_pitch(self.examples)

    def nearest(self, label: str, reach: int = 0) -> list[tuple[list[Example], int]]:
        """Return the examples that can play a label: those of the nearest note, and of all within `reach` semitones.

        Each note's examples run from soft to loud, and come with the semitones to shift them by.
        """
        pitch = pitch_of(label)
        if pitch is None or not self._pitches:
            return [(self.examples[label], 0)] if label in self.examples else []
        reach = min(max(reach, min(abs(pitch - other) for other in self._pitches)), FARTHEST_NEIGHBOUR)
        return [
            (self.examples[name], pitch - other) for other, name in self._pitches.items() if abs(pitch - other) <= reach
        ]


def instruments(examples: list[Example]) -> list[Instrument]:
    voices = dict.fromkeys(example.voice for example in examples)
    return [Instrument(example for example in examples if example.voice == voice) for voice in voices]
