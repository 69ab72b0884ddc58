"""Missing pitches, borrowed from their neighbours."""

from collections.abc import Iterable

import numpy as np

from livedetect.core.labels import note_name, pitch_of
from livedetect.learning.examples.material import Example
from livedetect.learning.examples.segments import audible_length

FARTHEST_NEIGHBOUR = 6  # semitones; past that, a resampled note is another sound


def between(labels: Iterable[str]) -> set[str]:
    """The notes in the gaps between these, where a neighbour is near enough."""
    known = {pitch for label in labels if (pitch := pitch_of(label)) is not None}
    inside = range(min(known, default=0), max(known, default=0))
    return {note_name(p) for p in inside if min(abs(p - other) for other in known) <= FARTHEST_NEIGHBOUR}


def are_held(examples: list[Example], rate: int) -> bool:
    """Bowed, blown or sung: most keep their level for most of their length."""
    return bool(
        np.median([audible_length(e.samples, rate, 9) / audible_length(e.samples, rate, 45) for e in examples]) > 0.6
    )


class Instrument:
    """The examples of one voice."""

    def __init__(self, examples: Iterable[Example]) -> None:
        self.examples: dict[str, list[Example]] = {}
        for example in sorted(examples, key=lambda example: example.level):
            self.examples.setdefault(example.label, []).append(example)
        self._pitches = {pitch: label for label in self.examples if (pitch := pitch_of(label)) is not None}

    def nearest(self, label: str, reach: int = 0) -> list[tuple[list[Example], int]]:
        """Groups of examples, soft to loud, and the semitones to shift each: the nearest, and all within `reach`."""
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
