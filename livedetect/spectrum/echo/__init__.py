"""Takes the loudspeakers' sound, the echo, out of the input, given what was sent to them: the reference."""

from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event


class Reading(NamedTuple):
    removed_db: float  # by so much the input has lately been made quieter
    delay_ms: float  # from the reference to the microphone; 0 while no echo is found


class Stage:
    """What stands before the engine. With no reference it hands the samples on."""

    def __init__(self) -> None:
        self.warnings: dict[str, str] = {}

    def read(self) -> Reading | None:
        return None

    def process(self, samples: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """`reference` is (channels, samples)."""
        return samples

    def without_echoes(self, events: list[Event], now: float) -> list[Event]:
        """Takes the events that were found in what `process` has just returned, and the time at its end."""
        return events


def canceller_for(rate: int, channels: int) -> Stage:
    if not channels:
        return Stage()
    from livedetect.spectrum.echo.canceller import Canceller

    return Canceller(rate, channels)


def load_echo_kernels() -> None:
    """An echo calls for all of them."""
    noise = np.random.default_rng(0).standard_normal((1, 8000), np.float32)
    canceller_for(8000, 1).process(np.roll(noise[0], 100), noise)
