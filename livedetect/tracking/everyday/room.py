"""Follows two spectra: what is always there, and what has been there lately."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.takes import BANDS

SETTLING = 10  # steps
SLOW, FAST = 10 ** (0.06 / 20), 10 ** (0.4 / 20)  # a step
MARGIN = 1.3  # over the room, for its own unrest
TINY = 1e-7
STEADY, RECENT = 0, 1  # the two spectra


class RoomSpectra(NamedTuple):
    spectra: np.ndarray  # STEADY and RECENT
    taught: np.ndarray  # the mean of `_background`, if there was one
    peak: np.ndarray  # of the mean band, falling
    audible: np.ndarray  # 0 for bands that the input or the examples lack


def new_room(taught: np.ndarray) -> RoomSpectra:
    return RoomSpectra(np.zeros((2, BANDS), np.float32), taught, np.zeros(1), np.ones(BANDS, np.float32))


@kernel
def settle(heard: np.ndarray, step: int, room: RoomSpectra) -> None:
    """Take one of the first steps into the room's spectra.

    A machine may be running as the stream opens. So the room begins no louder than one of the taught colour.
    """
    steady, recent = room.spectra[STEADY], room.spectra[RECENT]
    ratios = np.empty(BANDS)
    count = 0
    for band in range(BANDS):
        recent[band] += (heard[band] - recent[band]) / max(step - 1, 1)
        steady[band] = recent[band]
        if room.taught[band] * room.audible[band] > 0:
            ratios[count] = recent[band] / room.taught[band]
            count += 1
    if not count:
        return
    gain = 3.0  # or the ratio that an eighth of the bands lie under, if that is less
    for i in range(count):
        lower = 0
        for j in range(count):
            if ratios[j] <= ratios[i]:
                lower += 1
        if lower > count // 8:
            gain = min(gain, ratios[i])
    for band in range(BANDS):
        steady[band] = min(steady[band], 2 * gain * room.taught[band])


@kernel
def follow(heard: np.ndarray, claimed: np.ndarray, room: RoomSpectra) -> None:
    """Let each band creep to its median, but not up to what the labels have `claimed`, however long that lasts."""
    mean = 0.0
    for band in range(BANDS):
        mean += heard[band] / BANDS
    room.peak[0] = max(room.peak[0] / SLOW**3, mean)
    least = max(3e-4 * room.peak[0], TINY)
    for band in range(BANDS):
        level = heard[band]
        steady = max(room.spectra[STEADY, band], least)
        if level < steady:
            steady /= FAST if level < steady / 4 else SLOW
        elif level > steady + 3 * claimed[band]:
            steady *= SLOW
        recent = max(room.spectra[RECENT, band], least)
        if level > recent:
            recent *= FAST
        elif level < recent / 3:  # a sound has stopped
            recent = max(0.5 * (recent + 2 * level), steady)
        else:
            recent = max(recent / FAST, steady)
        room.spectra[STEADY, band] = steady
        room.spectra[RECENT, band] = recent


@kernel
def weigh(room: RoomSpectra, weights: np.ndarray) -> None:
    """Write each band's weight, which is less where the room is loud."""
    floor = 0.003 * room.peak[0] + TINY
    for band in range(BANDS):
        floor += 0.05 * room.spectra[STEADY, band] / BANDS
    for band in range(BANDS):
        weights[band] = room.audible[band] * np.sqrt(floor / (room.spectra[STEADY, band] + floor))
