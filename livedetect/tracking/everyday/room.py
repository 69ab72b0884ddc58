"""What is always there, and what has been there lately."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.takes import BANDS

SETTLING = 10  # steps
SLOW, FAST = 10 ** (0.06 / 20), 10 ** (0.4 / 20)  # a step
MARGIN = 1.3  # over the room, for its own unrest
TINY = 1e-7


class RoomSpectra(NamedTuple):
    spectra: np.ndarray  # the room's, and the recent one
    taught: np.ndarray  # the mean of `_background`, if there was one
    peak: np.ndarray  # of the mean band, falling
    audible: np.ndarray  # 0 for bands that the input or the examples lack


def new_room(taught: np.ndarray) -> RoomSpectra:
    return RoomSpectra(np.zeros((2, BANDS), np.float32), taught, np.zeros(1), np.ones(BANDS, np.float32))


@kernel
def settle(heard: np.ndarray, step: int, room: RoomSpectra) -> None:
    """A machine may be running as the stream opens. So the room begins no louder than one of the taught colour."""
    count, ratios = 0, np.empty(BANDS)
    for band in range(BANDS):
        room.spectra[1, band] += (heard[band] - room.spectra[1, band]) / max(step - 1, 1)
        room.spectra[0, band] = room.spectra[1, band]
        if room.taught[band] * room.audible[band] > 0:
            ratios[count], count = room.spectra[1, band] / room.taught[band], count + 1
    gain = 1e9
    for i in range(count):
        lower = 0
        for j in range(count):
            lower += ratios[j] <= ratios[i]
        gain = min(gain, ratios[i]) if lower > count // 8 else gain
    for band in range(BANDS if count else 0):
        room.spectra[0, band] = min(room.spectra[0, band], 2 * min(gain, 3.0) * room.taught[band])


@kernel
def follow(heard: np.ndarray, claimed: np.ndarray, room: RoomSpectra) -> None:
    """Each band creeps to its median, but not up to what the labels have `claimed`, however long that lasts."""
    mean = 0.0
    for band in range(BANDS):
        mean += heard[band] / BANDS
    room.peak[0] = max(room.peak[0] / SLOW**3, mean)
    for band in range(BANDS):
        least = max(3e-4 * room.peak[0], TINY)
        slow, fast = max(room.spectra[0, band], least), max(room.spectra[1, band], least)
        if heard[band] < slow:
            slow /= FAST if heard[band] < slow / 4 else SLOW
        elif heard[band] > slow + 3 * claimed[band]:
            slow *= SLOW
        fast = (
            fast * FAST
            if heard[band] > fast
            else max(0.5 * (fast + 2 * heard[band]) if heard[band] < fast / 3 else fast / FAST, slow)
        )
        room.spectra[0, band], room.spectra[1, band] = slow, fast


@kernel
def weigh(room: RoomSpectra, weights: np.ndarray) -> None:
    """A band counts for less where the room is loud."""
    floor = 0.003 * room.peak[0] + TINY
    for band in range(BANDS):
        floor += 0.05 * room.spectra[0, band] / BANDS
    for band in range(BANDS):
        weights[band] = room.audible[band] * np.sqrt(floor / (room.spectra[0, band] + floor))
