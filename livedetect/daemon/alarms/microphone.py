"""Learns how quiet a room gets, and notices when the input is only the hiss of a preamplifier, well under that."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft

FRAME_SECONDS = 0.032
BAND_EDGES = 200, 1000, 2000, 3500  # Hz: over the mains' hum, and within a telephone's band
LOWEST_DB, LEVELS = -140, 140  # the room's levels are counted in steps of a dB
JUDGED_SECONDS = 30
MENDED_SECONDS = 5
LEAST_LEARNED = 10  # seconds
MEMORY = 1 - 1 / (7 * 86400)  # a second
QUIETEST_SHARE = 0.01  # of the time, the room is under its floor
UNDER_FLOOR_DB = 6.0
STEADY_DB = 2.0  # between the seconds of a hiss,
STEADY_PEAK_DB = 5.5  # and from one's mean to its loudest frame
FLAT_DB = 5.0  # between its bands. A room's own sound is much stronger in the lowest
LIVELY_SHARE = 0.1  # of the seconds may be unlike the others, as when a loose plug crackles


class RoomSecond(NamedTuple):
    level: float  # dB in each Hz of the lowest band, against a full-scale noise of 1 kHz
    tilt: float  # dB from the strongest band to the weakest
    peak: float  # dB from the mean to the loudest frame


def measured(samples: np.ndarray, rate: int) -> RoomSecond:
    size = round(FRAME_SECONDS * rate)
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    window = np.hanning(size).astype(np.float32)
    edges = [round(hertz * FRAME_SECONDS) for hertz in BAND_EDGES]
    powers = np.abs(rfft(frames * window)[:, : edges[-1]]) ** 2 * (2000 / rate / (window @ window))
    bands = np.add.reduceat(powers, edges[:-1], axis=1) / np.diff(edges) + 1e-14
    levels = 10 * np.log10(bands.mean(axis=0))
    peak = 10 * np.log10(bands.max(axis=0) / bands.mean(axis=0)).max()
    return RoomSecond(float(levels[0]), float(np.ptp(levels)), float(peak))


class MicrophoneWatch:
    """`levels` are the seconds that the room has spent at each level, with the older ones counting less."""

    def __init__(self, levels: np.ndarray | None) -> None:
        self.levels = np.zeros(LEVELS) if levels is None else levels
        self.is_dead = False
        self._latest: deque[RoomSecond] = deque(maxlen=JUDGED_SECONDS)
        self._unlearned: deque[float] = deque()
        self._hiss_level = 0.0
        self._under_piece: deque[float] = deque(maxlen=600)  # levels with some echo left in them, so no floor

    def accept(self) -> None:
        self.levels = np.zeros(LEVELS)
        self.is_dead = False

    def restart(self) -> None:
        self._latest.clear()
        self._unlearned.clear()

    def hear(self, second: RoomSecond, is_room_alone: bool, may_judge: bool) -> None:
        """Take a second. Only one in which the room is alone, with no piece, tells how quiet it gets."""
        self._latest.append(second)
        if self.is_dead:
            latest = list(self._latest)[-MENDED_SECONDS:]
            self.is_dead = sum(self._is_lively(each) for each in latest) <= MENDED_SECONDS // 2
        elif may_judge and self._is_hiss(JUDGED_SECONDS) and self._depth(JUDGED_SECONDS) > UNDER_FLOOR_DB:
            self.declare_dead()
        elif is_room_alone:
            self._learn(second.level)
        else:
            self._under_piece.append(second.level)

    def seems_dead(self) -> bool:
        """Tell whether the microphone is the likelier reason why the loudspeakers are not heard."""
        seconds = JUDGED_SECONDS // 3
        if self.levels.sum() < LEAST_LEARNED:
            # The latest levels may all be the fault's, since silent loudspeakers take some time to be noticed.
            before = min(list(self._under_piece)[:-JUDGED_SECONDS], default=np.inf)
            return self._is_hiss(seconds) and self._level(seconds) < before - UNDER_FLOOR_DB / 2
        return self._is_steady(seconds) and self._depth(seconds) > UNDER_FLOOR_DB

    def declare_dead(self) -> None:
        self.is_dead = True
        self._hiss_level = self._level(MENDED_SECONDS)
        self._unlearned.clear()

    def _is_lively(self, second: RoomSecond) -> bool:
        return second.level > self._hiss_level + UNDER_FLOOR_DB / 2

    def _level(self, seconds: int) -> float:
        return float(np.median([each.level for each in self._latest][-seconds:]))

    def _is_steady(self, seconds: int) -> bool:
        if len(self._latest) < seconds:
            return False
        levels, _, peaks = np.array(self._latest)[-seconds:].T
        is_lively = (np.abs(levels - np.median(levels)) > STEADY_DB / 2) | (peaks > STEADY_PEAK_DB)
        return bool(is_lively.mean() <= LIVELY_SHARE)

    def _is_hiss(self, seconds: int) -> bool:
        tilts = [each.tilt for each in self._latest][-seconds:]
        return self._is_steady(seconds) and float(np.median(tilts)) < FLAT_DB

    def _depth(self, seconds: int) -> float:
        """Return how many dB the input has lately been under the room's floor, or 0 while that is not known."""
        totals = np.cumsum(self.levels)
        if totals[-1] < LEAST_LEARNED:
            return 0.0
        floor = LOWEST_DB + int(np.searchsorted(totals, QUIETEST_SHARE * totals[-1]))
        return floor - self._level(seconds)

    def _learn(self, level: float) -> None:
        """Count a level. One far under the floor waits until it has been judged, since it may be a fault's first."""
        levels = [level]
        if self._depth(1) > UNDER_FLOOR_DB / 2:
            self._unlearned.append(level)
            levels = [self._unlearned.popleft()] if len(self._unlearned) > JUDGED_SECONDS else []
        for each in levels:
            self.levels *= MEMORY
            self.levels[min(max(round(each) - LOWEST_DB, 0), LEVELS - 1)] += 1
