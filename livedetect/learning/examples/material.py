"""What there is to learn from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event

LEAD_FRAMES = 26  # that are kept of what came before an example
FEWEST_SAMPLES = 64  # of an example
LEVEL_SAMPLES = 512


@dataclass(frozen=True, eq=False)
class Example:
    """One sound alone, from its onset. Examples with the same `voice` come from the same instrument."""

    label: str
    samples: np.ndarray
    voice: str = ""
    lead: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    """What came just before it."""

    @cached_property
    def level(self) -> float:
        """The RMS level of the example's loudest block of `LEVEL_SAMPLES`."""
        blocks = np.pad(self.samples, (0, -len(self.samples) % LEVEL_SAMPLES)).reshape(-1, LEVEL_SAMPLES)
        return max(float(np.sqrt(np.square(blocks).mean(axis=1).max())), 1e-9)


class Recording(NamedTuple):
    """Sounds that may overlap, with their labels: a user's take, or a rehearsed scene."""

    samples: np.ndarray
    events: list[Event]
    trusted_from: float = 0.0  # before this, an excerpt's sounds seem to start where it was cut
    touch: float = 0.0  # the RMS level of a note at velocity 1, if the velocities are true

    def between(self, start: float, end: float, rate: int) -> "Recording":
        """Return an excerpt, in seconds. An event that began before it has a negative onset."""
        events = [
            replace(event, onset=event.onset - start, offset=min(event.end, end) - start)
            for event in self.events
            if event.end >= start and event.onset < end
        ]
        return Recording(self.samples[round(start * rate) : round(end * rate)], events, touch=self.touch)


@dataclass
class Material:
    """All the audio of one lesson, at the analysis rate."""

    examples: list[Example] = field(default_factory=list)
    recordings: list[Recording] = field(default_factory=list)
    backgrounds: list[np.ndarray] = field(default_factory=list)
    strays: list[Example] = field(default_factory=list)
    """What was cut as an example, and is none."""
    guessed: bool = False
    """Whether the recordings were labelled by a dictionary, and not by the user."""
    band: float = 0.0
    """How high the labelled sounds reach, in Hz; 0 if that is not known."""
    adds_to: frozenset[str] = frozenset()
    """Labels of which a base's knowledge stays, beside these examples."""

    def kept_of(self, labels: Iterable[str]) -> set[str]:
        """Return those of the labels that cannot be learned from this material alone, and so need a base."""
        return set(labels) - (self.labels - self.adds_to)

    @property
    def labels(self) -> set[str]:
        heard = {event.label for recording in self.recordings for event in recording.events if event.onset >= 0}
        return heard | {example.label for example in self.examples}

    def by_label(self) -> dict[str, list[Example]]:
        groups: dict[str, list[Example]] = {}
        for example in self.examples:
            groups.setdefault(example.label, []).append(example)
        return groups
