"""Learns how loudly the loudspeakers reach the microphone, and notices when they are much quieter than that."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from livedetect.spectrum.echo import EchoSecond

SETTLING_SECONDS = 5  # of sound, in which the canceller finds the path after the input has opened
JUDGED_SECONDS = 20  # that tell something
MENDED_SECONDS = 6
LEAST_LEARNED = 6  # seconds in which a bin was heard, before it is judged by
MOST_LEARNED = 3600
DROWNED = 4.0  # an echo with so many times its power of other sound on top tells nothing
LEAST_BINS = 6  # that tell something, for a second to count
QUIETER_DB, MENDED_DB, DOUBTFUL_DB = -7.0, -4.5, -3.0
SILENT_DB = -20.0
ONE_SILENT_DB = -15.0  # for one channel of several, whose share of the echo is less sure
UNHEARD = "The loudspeakers are not heard, though the piece plays. Check the amplifier, and then the microphone."


class Gains(NamedTuple):
    """The normal power gains, by channel and bin. A bin has its own, since a room favours some tones."""

    means: np.ndarray
    seconds: np.ndarray  # that each is the mean of


class LoudspeakerWatch:
    """`fault` says what is wrong, or is empty."""

    def __init__(self, gains: Gains | None) -> None:
        self.gains = gains
        self.fault = ""
        self.is_silent = False
        self._silent_channel = 0  # counted from 1, if the fault is of one alone
        self._settling = SETTLING_SECONDS
        self._ratios: deque[np.ndarray] = deque(maxlen=JUDGED_SECONDS)  # to normal: of all, and then of each channel
        self._unlearned: deque[EchoSecond] = deque()

    def restart(self) -> None:
        """Give a new canceller time to find the path."""
        self._settling = SETTLING_SECONDS

    def rest(self) -> None:
        """End any fault, and forget the evidence for one."""
        self.fault = ""
        self.is_silent = False
        self._ratios.clear()
        self._unlearned.clear()

    def accept(self) -> None:
        self.rest()
        self.gains = None

    def hear(self, second: EchoSecond) -> None:
        """Take a second in which the reference had sound."""
        if self._settling:
            self._settling -= 1
            return
        if self.gains is None or self.gains.means.shape != second.sent.shape:
            self.gains = Gains(np.zeros(second.sent.shape), np.zeros(second.sent.shape))
        self._compare(second, self.gains)
        # Learning lags, so that the beginning of a fault is not taken for normal.
        self._unlearned.append(second)
        if self.fault or min(self._decibels(3)) < DOUBTFUL_DB:
            self._unlearned.clear()
        elif len(self._unlearned) > 2:
            _learn(self._unlearned.popleft(), self.gains)

    def _compare(self, second: EchoSecond, gains: Gains) -> None:
        is_known = gains.seconds >= LEAST_LEARNED
        expected = gains.means * second.sent * is_known
        whole = expected.sum(axis=0)
        other_sound = second.left + 1e-20
        ratios = [_ratio(second.found.sum(axis=0), whole, DROWNED * whole > other_sound)]
        if math.isnan(ratios[0]):
            return
        for found, of_channel in zip(second.found, expected, strict=True):
            leads = (of_channel > 0.7 * whole) & (DROWNED * of_channel > other_sound)
            ratios.append(_ratio(found, of_channel, leads))
        self._ratios.append(np.array(ratios))
        self._judge()

    def _decibels(self, seconds: int) -> list[float]:
        """Return how loud all and each of the loudspeakers have lately been, against normal. Unknown ones get 0."""
        levels = [0.0]
        if len(self._ratios) >= seconds:
            columns = np.array(self._ratios)[-seconds:].T
            known = [column[~np.isnan(column)] for column in columns]
            # The upper quartile, so that most of the seconds must agree on a fall.
            levels = [_level(np.quantile(each, 0.75)) if 2 * len(each) > seconds else 0.0 for each in known]
        return levels

    def _judge(self) -> None:
        if self.fault:
            if self._is_mended():
                self.rest()
            return
        level, *of_channels = self._decibels(JUDGED_SECONDS)
        latest = self._decibels(MENDED_SECONDS)[0]
        self.is_silent = level < QUIETER_DB and latest < SILENT_DB
        self._silent_channel = 0
        if self.is_silent:
            self.fault = UNHEARD
        elif level < QUIETER_DB:
            self.fault = f"The loudspeakers are about {-latest:.0f} dB quieter than normal. Check the volume."
        elif min(of_channels, default=0) < ONE_SILENT_DB:
            self._silent_channel = int(np.argmin(of_channels)) + 1
            self.fault = f"The loudspeaker of the reference's channel number {self._silent_channel} is not heard."

    def _is_mended(self) -> bool:
        ratios = np.array(self._ratios)[:, self._silent_channel]
        latest = ratios[~np.isnan(ratios)][-MENDED_SECONDS:]
        return len(latest) == MENDED_SECONDS and _level(np.median(latest)) > MENDED_DB


def _level(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-6))


def _ratio(found: np.ndarray, expected: np.ndarray, tells: np.ndarray) -> float:
    """Return the usual ratio in the bins that tell something, or NaN if those are too few."""
    return float(np.median(found[tells] / expected[tells])) if tells.sum() >= LEAST_BINS else math.nan


def _learn(second: EchoSecond, gains: Gains) -> None:
    """Move the gains of the bins in which the echo stood out."""
    is_clear = (second.found > second.left) & (second.sent > 0)
    gains.seconds[is_clear] = np.minimum(gains.seconds[is_clear] + 1, MOST_LEARNED)
    change = second.found[is_clear] / second.sent[is_clear] - gains.means[is_clear]
    gains.means[is_clear] += change / gains.seconds[is_clear]
