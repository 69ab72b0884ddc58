"""The engine as Python programs see it."""

import logging
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.limits import check_rate
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine


class Detector:
    """Detects a dictionary's sounds in one stream. Blocks of any size give the same events.

    Keyword arguments change live settings, as in `Detector(drums, 48000, wait_ms=10)`.
    Only one thread at a time may call it.
    """

    def __init__(self, dictionary: Dictionary, sample_rate: float, **settings: Any) -> None:
        check_rate(sample_rate)
        self._engine = Engine(dictionary, round(sample_rate), dictionary.tuned(settings))
        self._engine.fuse()
        self._warned = 0
        self._log_warnings()

    def _log_warnings(self) -> None:
        if self._warned < len(self._engine.warnings):
            for text in list(self._engine.warnings.values())[self._warned :]:
                logging.getLogger("livedetect").warning(text)
            self._warned = len(self._engine.warnings)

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

    def process(self, samples: ArrayLike) -> list[Event]:
        """Hear the next block of mono samples: floats in -1..1, or int16 or int32 at full scale.

        Returns the events that started in it, whose `offset` is None, and those that ended, in the order decided.
        """
        block = np.asarray(samples)
        if block.ndim == 2 and block.shape[1] == 1:
            block = block[:, 0]
        if block.ndim != 1:
            raise UserError(f"Samples must be mono, not of shape {block.shape}. Choose a channel: samples[:, 0].")
        if block.dtype in (np.int16, np.int32):
            block = block / -float(np.iinfo(block.dtype).min)
        with np.errstate(over="ignore"):
            block = np.require(block, np.float32, ["C", "W"])
        events = self._engine.process(block)
        self._log_warnings()
        return events

    def flush(self) -> list[Event]:
        """End the events that are still open, and return them."""
        return self._engine.close_events()
