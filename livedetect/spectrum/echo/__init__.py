"""Takes the loudspeakers' sound, the echo, out of the input, given what was sent to them: the reference."""

from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event


class Reading(NamedTuple):
    removed_db: float  # by so much the input has lately been made quieter
    delay_ms: float  # from the reference to the microphone; 0 while no echo is found


class EchoSecond(NamedTuple):
    """What a second tells of the loudspeakers. The arrays are powers by bin, with a row for each channel."""

    sent_db: float  # the level of the reference's loudest channel
    sent: np.ndarray  # as it would have reached the microphone in that second, at a gain of 1
    found: np.ndarray  # of that, in the input. Other sounds make it waver, and add nothing in the mean
    left: np.ndarray  # the rest of the input, in one row


class Stage:
    """What stands before the engine. With no reference it hands the samples on."""

    def __init__(self) -> None:
        self.warnings: dict[str, str] = {}

    def read(self) -> Reading | None:
        """Return how much echo is being taken off, or None if there is no reference."""
        return None

    def take_second(self) -> EchoSecond | None:
        """Return the oldest measure of the loudspeakers that has not been taken yet, if there is one."""
        return None

    def process(self, samples: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Return the samples without the echo of `reference`, which is (channels, samples)."""
        return samples

    def without_echoes(self, events: list[Event], now: float) -> list[Event]:
        """Drop the events that are echo, of those found in what `process` has just returned, which ends at `now`."""
        return events


def canceller_for(rate: int, channels: int) -> Stage:
    if not channels:
        return Stage()
    from livedetect.spectrum.echo.canceller import Canceller

    return Canceller(rate, channels)


def load_echo_kernels() -> None:
    """Load or compile all of the canceller's kernels, by giving it an echo to cancel."""
    noise = np.random.default_rng(0).standard_normal((1, 8000), np.float32)
    canceller_for(8000, 1).process(np.roll(noise[0], 100), noise)
