"""What the engine reports. Times are seconds from the start of the stream."""

from dataclasses import dataclass, field

# An excerpt is the audio round an event that the user may mark.
EXCERPT_LEAD = 0.5  # seconds before the onset
EXCERPT_SECONDS = 1.5  # in all


@dataclass(frozen=True, slots=True)
class Event:
    """One sound. A Detector reports it twice: as it starts, with `offset` None, and again as it ends.

    `onset` is the best estimate of when it began, `emitted` is how much audio had arrived when that was decided,
    and `velocity` runs from 0 to 1. `confidence` is about the chance that it is right.
    """

    onset: float
    offset: float | None
    label: str
    velocity: float = 1.0
    emitted: float = 0.0
    confidence: float = field(default=1.0, compare=False)

    @property
    def end(self) -> float:
        """The offset, or the onset while there is none."""
        return self.onset if self.offset is None else self.offset


def ended(event: Event, offset: float) -> Event:
    """Return a copy of the event that ends at `offset`, or at its onset if that is later."""
    # With cold caches, `dataclasses.replace` would take as long as a frame's analysis.
    return Event(event.onset, max(offset, event.onset), event.label, event.velocity, event.emitted, event.confidence)
