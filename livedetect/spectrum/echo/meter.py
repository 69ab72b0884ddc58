"""Measures, second by second, how much of what the loudspeakers were sent has reached the microphone."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from livedetect.spectrum.echo import EchoSecond
from livedetect.spectrum.echo.path import EchoPath

BINS = slice(8, 512)  # about 100 Hz to 6 kHz
KEPT_SECONDS = 10  # for a reader that is late
SOUNDING_DB = -70.0  # of the reference. A pause tells nothing of the loudspeakers
MEMORY = 0.5  # a second
LEAST_SHARE = 0.01  # of a bin's power that the echo must explain, in the mean, to count as heard


class _Sums(NamedTuple):
    found: np.ndarray
    left: np.ndarray
    heard: np.ndarray


class EchoMeter:
    """The canceller's thread calls `hear`. Any one other thread may take from `seconds`."""

    def __init__(self, path: EchoPath, rate: int) -> None:
        self.seconds: deque[EchoSecond] = deque(maxlen=KEPT_SECONDS)
        self.is_heard = True
        """Whether the loudspeakers were heard when they were last sent anything."""
        self._path = path
        self._blocks_a_second = round(rate / path.size)
        self._blocks = 0
        self._sums: _Sums | None = None
        self._sent_power = 0.0
        self._share = 0.0

    def hear(self, whole: np.ndarray, echo: np.ndarray, sent: np.ndarray) -> None:
        """Take a block: the spectra of the input and of the echo that was expected in it, and the reference."""
        whole, echo = whole[BINS], echo[BINS]
        new = _Sums((whole * echo.conj()).real, np.abs(whole - echo) ** 2, np.abs(whole) ** 2)
        self._sums = _Sums(*map(np.add, self._sums, new)) if self._sums else new
        self._sent_power += float(sent.var(axis=1).max())
        self._blocks += 1
        if self._blocks == self._blocks_a_second:
            self._sum_up(self._sums)
            self._sums = None
            self._sent_power = 0.0
            self._blocks = 0

    def _sum_up(self, sums: _Sums) -> None:
        sent, gains = self._path.lately_sent(self._blocks, BINS)
        echoes = sent * gains + 1e-30
        sent_db = 10 * math.log10(self._sent_power / self._blocks + 1e-12)
        self.seconds.append(EchoSecond(sent_db, sent, sums.found * echoes / echoes.sum(axis=0), sums.left))
        if sent_db > SOUNDING_DB:
            weights = np.sqrt(sent.sum(axis=0)) + 1e-20
            share = np.average(np.clip(sums.found / (sums.heard + 1e-20), -1, 1), weights=weights)
            self._share = MEMORY * self._share + (1 - MEMORY) * share
            self.is_heard = self._share > LEAST_SHARE
