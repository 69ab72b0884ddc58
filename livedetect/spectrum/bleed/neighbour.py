"""Tells another player's onsets from our own, by that player's microphone.

A sound reaches its own microphone first. So an onset whose waveform is found a little earlier in the other one is
bleed, whatever the gains are. Such onsets show how much of each band comes across, and any onset that is no louder than
that is bleed too. One that is louder holds a stroke of ours, even if both played at once.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from livedetect.spectrum.bleed.rises import band_rises, where_risen

EARLY_SECONDS = 0.002  # before an onset, from which it is judged,
SHORTEST_SECONDS, LONGEST_SECONDS = 0.008, 0.05  # and for how long
FARTHEST_SECONDS = 0.03  # ten metres
SAME_SECONDS = 0.0003  # lags that differ by less are the same
SMOOTHING_HZ = 400  # of the spectra by which both sounds are whitened
LIKELY, SURE = 0.3, 0.5  # correlations: one that counts with others of the same lag, and one that counts alone
AGREEING = 3  # so many show the way across
REMEMBERED = 12  # onsets that were found in the other microphone
MARGIN_DB = 4.0  # by which an onset of ours lies over the bleed, in the bands that have risen


class _Crossing(NamedTuple):
    """An onset that seems to have come from the other player."""

    lag: int  # samples by which the other microphone had it first
    gains_db: np.ndarray  # from that microphone to ours, by band
    is_plain: bool  # it is much alike there, and louder


class Neighbour:
    """Each call takes the last `needed` samples of both microphones, which end with `length` samples of an onset."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._reach = round(FARTHEST_SECONDS * rate)
        self._same = SAME_SECONDS * rate
        self.needed = 2 * round(LONGEST_SECONDS * rate + 1) + self._reach
        self._crossings: deque[_Crossing] = deque(maxlen=REMEMBERED)
        self._lag = 0
        self._gains_db: np.ndarray | None = None  # until bleed has been found

    def explains(self, ours: np.ndarray, theirs: np.ndarray, length: int) -> bool:
        """Say whether an onset is only this player's bleed. Until the way across is known, that must be plain."""
        if self._gains_db is None:
            crossing = self._crossing(ours, theirs, length)
            return bool(crossing and crossing.is_plain)
        rises = band_rises(ours, length, self._rate)
        excess_db = self._gains(rises, theirs, length, self._lag) - self._gains_db
        return where_risen(excess_db, rises) < MARGIN_DB

    def learn(self, ours: np.ndarray, theirs: np.ndarray, length: int) -> None:
        """Follow the way across, by any sound that begins. What only chance has found has another lag each time."""
        crossing = self._crossing(ours, theirs, length)
        if not crossing:
            return
        self._crossings.append(crossing)
        agreeing = [other.gains_db for other in self._crossings if abs(other.lag - crossing.lag) <= self._same]
        if len(agreeing) >= AGREEING:
            self._lag = crossing.lag
            self._gains_db = np.median(agreeing, axis=0)

    def _crossing(self, ours: np.ndarray, theirs: np.ndarray, length: int) -> _Crossing | None:
        correlation, lag = self._find(ours, theirs, length)
        if correlation < LIKELY or lag < -self._same:
            return None
        lag = max(lag, 0)
        rises = band_rises(ours, length, self._rate)
        gains_db = self._gains(rises, theirs, length, lag)
        is_louder_there = where_risen(gains_db, rises) < -MARGIN_DB
        if lag <= self._same and not is_louder_there:  # with no lead, only the level tells whose it is
            return None
        return _Crossing(lag, gains_db, correlation > SURE and is_louder_there)

    def _gains(self, rises: np.ndarray, theirs: np.ndarray, length: int, lag: int) -> np.ndarray:
        """Return by how many dB our rises lie over those that the other microphone had `lag` samples earlier."""
        return 10 * np.log10(rises / band_rises(theirs[: len(theirs) - lag], length, self._rate))

    def _whitened(self, samples: np.ndarray, size: int) -> np.ndarray:
        spectrum = rfft(samples - samples.mean(), size)
        powers = np.convolve(np.abs(spectrum) ** 2, np.ones(max(3, size * SMOOTHING_HZ // self._rate)), "same")
        return spectrum / np.sqrt(powers + 1e-4 * powers.max() + 1e-20)

    def _find(self, ours: np.ndarray, theirs: np.ndarray, length: int) -> tuple[float, int]:
        """Return an onset's highest correlation with the other microphone, and its lag: under 0 if we led."""
        span = length + self._reach
        size = next_fast_len(span + length, real=True)
        steps = np.arange(length)
        fades = np.minimum(np.minimum(steps, steps[::-1]) / (0.0005 * self._rate), 1)
        onset = self._whitened((ours[-length:] - ours[-length:].mean()) * fades, size)
        other = self._whitened(theirs[-span:], size)
        products = irfft(onset.conj() * other, size)[:span]
        sums = np.concatenate(([0], np.cumsum(irfft(other, size) ** 2)))
        energies = sums[length : length + span] - sums[:span]
        energies += 0.1 * energies.max()  # a quiet stretch is no evidence
        correlations = np.abs(products) / np.sqrt(np.square(irfft(onset, size)).sum() * energies + 1e-30)
        best = int(correlations.argmax())
        return float(correlations[best]), self._reach - best
