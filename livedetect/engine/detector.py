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
from livedetect.spectrum.echo import canceller_for, load_echo_kernels


def _floats(samples: ArrayLike) -> np.ndarray:
    block = np.asarray(samples)
    if block.dtype in (np.int16, np.int32):
        block = block / -float(np.iinfo(block.dtype).min)
    with np.errstate(over="ignore"):
        return np.require(block, np.float32, ["C", "W"])


class Detector:
    """Detects a dictionary's sounds in one stream. Blocks of any size give the same events.

    Keyword arguments change live settings, as in `Detector(drums, 48000, wait_ms=10)`.
    `references` is the number of channels that are sent to loudspeakers, whose sound is taken out of what is heard.
    Only one thread at a time may call it.
    """

    def __init__(self, dictionary: Dictionary, sample_rate: float, *, references: int = 0, **settings: Any) -> None:
        check_rate(sample_rate)
        self._references = int(number("references", references, 0, MOST_REFERENCES, whole=True))
        self._canceller = canceller_for(round(sample_rate), self._references)
        if self._references:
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

    def process(self, samples: ArrayLike, reference: ArrayLike | None = None) -> list[Event]:
        """Hear the next block of mono samples: floats in -1..1, or int16 or int32 at full scale.

        `reference` is what was sent to the loudspeakers meanwhile, as frames by channels.
        Returns the events that started in it, whose `offset` is None, and those that ended, in the order decided.
        """
        block = _floats(samples)
        if block.ndim == 2 and block.shape[1] == 1:
            block = block[:, 0]
        if block.ndim != 1:
            raise UserError(f"Samples must be mono, not of shape {block.shape}. Choose a channel: samples[:, 0].")
        if self._references or reference is not None:
            sent = _floats(np.zeros((len(block), 0)) if reference is None else reference)
            sent = sent[:, None] if sent.ndim == 1 else sent
            if sent.shape != (len(block), self._references):
                raise UserError(
                    f"With references={self._references}, the reference must be of shape "
                    f"{len(block), self._references}, not {sent.shape}. Give it a column for each loudspeaker."
                )
            block = self._canceller.process(block, sent.T)
        events = self._engine.process(block)
        self._log_warnings()
        return self._canceller.without_echoes(events, self._engine.time)

    def flush(self) -> list[Event]:
        """End the events that are still open, and return them."""
        return self._canceller.without_echoes(self._engine.close_events(), self._engine.time)
