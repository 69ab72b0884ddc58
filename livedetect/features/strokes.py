"""Sorts onsets into the kinds of stroke that the rhythmic patterns know: a drum, played strongly or weakly."""

import math

from livedetect.core.events import Event
from livedetect.core.labels import drum_name, midi_note, pitch_of

DRUMS = ("kick", "snare", "hihat", "cymbal", "tom")
OTHER = len(DRUMS)  # notes, and the user's own sounds
KINDS = 2 * (OTHER + 1)
TOGETHER_SECONDS = 0.05  # a chord or a flam is one stroke
STRONG = 0.75  # of the drum's recent peak velocity
PEAK_SECONDS = 8.0


def drum_of(label: str) -> int:
    note = midi_note(label)
    name = drum_name(note) if note is not None and pitch_of(label) is None else None
    return DRUMS.index(name) if name in DRUMS else OTHER


class StrokeSorter:
    """Remembers when each drum was last struck, and how hard it has been of late."""

    def __init__(self) -> None:
        self._times = [-math.inf] * (OTHER + 1)
        self._peaks = [0.0] * (OTHER + 1)

    def kind_of(self, onset: Event) -> int | None:
        """Return twice the drum's index, and 1 more for a weak stroke. Return None for a part of the last stroke."""
        drum = drum_of(onset.label)
        gap = abs(onset.onset - self._times[drum])
        if gap < TOGETHER_SECONDS:
            return None
        self._times[drum] = onset.onset
        self._peaks[drum] = max(onset.velocity, self._peaks[drum] * math.exp(-gap / PEAK_SECONDS))
        return 2 * drum + (onset.velocity < STRONG * self._peaks[drum])
