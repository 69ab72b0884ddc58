"""The engine as Python programs see it."""

import logging
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.limits import MOST_REFERENCES, check_rate
from livedetect.core.settings.schema import number
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.spectrum.bleed import stage_for
from livedetect.spectrum.echo import load_echo_kernels


def _floats(samples: ArrayLike) -> np.ndarray:
    block = np.asarray(samples)
    if block.dtype in (np.int16, np.int32):
        block = block / -float(np.iinfo(block.dtype).min)
    with np.errstate(over="ignore"):
        return np.require(block, np.float32, ["C", "W"])


def _rows(given: ArrayLike | None, frames: int, channels: int, name: str, source: str) -> np.ndarray:
    """Return the reference or the bleed as (channels, frames)."""
    samples = _floats(np.zeros((frames, 0)) if given is None else given)
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.shape != (frames, channels):
        raise UserError(
            f"With {name}s={channels}, the {name} must be of shape {frames, channels}, not {samples.shape}. "
            f"Give it a column for each {source}."
        )
    return samples.T


class Detector:
    """Detects a dictionary's sounds in one stream. Blocks of any size give the same events.

    Keyword arguments change live settings, as in `Detector(drums, 48000, wait_ms=10)`.
    `references` is the number of channels that are sent to loudspeakers, whose sound is taken out of what is heard.
    `bleeds` is the number of other players' microphones, whose sounds are then not reported.
    Only one thread at a time may call it.
    """

    def __init__(
        self, dictionary: Dictionary, sample_rate: float, *, references: int = 0, bleeds: int = 0, **settings: Any
    ) -> None:
        check_rate(sample_rate)
        self._references = int(number("references", references, 0, MOST_REFERENCES, whole=True))
        self._bleeds = int(number("bleeds", bleeds, 0, MOST_REFERENCES, whole=True))
        self._canceller = stage_for(round(sample_rate), self._references, self._bleeds)
        if self._references or self._bleeds:
            load_echo_kernels()
        self._engine = Engine(dictionary, round(sample_rate), dictionary.tuned(settings))
        self._engine.fuse()
        self._warned: set[str] = set()
        self._log_warnings()

    def _log_warnings(self) -> None:
        for kind, text in (*self._engine.warnings.items(), *self._canceller.warnings.items()):
            if kind not in self._warned:
                self._warned.add(kind)
                logging.getLogger("livedetect").warning(text)

    @property
    def activations(self) -> np.ndarray:
        """The latest activation of each label, in the order of `dictionary.labels`: 0 to about 1."""
        return self._engine.activations

    @property
    def levels(self) -> np.ndarray:
        """Each label's level for a fader, in the same order: 0 while it is silent, up to 1 as loud as it gets."""
        return self._engine.levels

    @property
    def tuning_hz(self) -> float | None:
        """The pitch of A4, as set or as followed. None if the dictionary has no pitches."""
        return self._engine.tuning_hz

    def process(
        self, samples: ArrayLike, reference: ArrayLike | None = None, bleed: ArrayLike | None = None
    ) -> list[Event]:
        """Hear the next block of mono samples: floats in -1..1, or int16 or int32 at full scale.

        `reference` is what was sent to the loudspeakers meanwhile, and `bleed` what the other microphones heard. Both
        are frames by channels.
        Returns the events that started in it, whose `offset` is None, and those that ended, in the order decided.
        """
        block = _floats(samples)
        if block.ndim == 2 and block.shape[1] == 1:
            block = block[:, 0]
        if block.ndim != 1:
            raise UserError(f"Samples must be mono, not of shape {block.shape}. Choose a channel: samples[:, 0].")
        if self._references or self._bleeds or reference is not None or bleed is not None:
            sent = _rows(reference, len(block), self._references, "reference", "loudspeaker")
            others = _rows(bleed, len(block), self._bleeds, "bleed", "microphone")
            block = self._canceller.process(block, np.vstack((sent, others)))
        events = self._engine.process(block)
        self._log_warnings()
        return self._canceller.without_echoes(events, self._engine.time)

    def flush(self) -> list[Event]:
        """End the events that are still open, and return them."""
        return self._canceller.without_echoes(self._engine.close_events(), self._engine.time)
