"""Several channels to one, without looking ahead."""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel

MEMORY_SECONDS = 2.0
DEAD_SHARE = 1e-3  # of the loudest channel's energy: 30 dB down
HALF_BIT = 1 / 4800, 1 / 3836  # seconds, in timecode of 30 and of 23.976 frames a second
CROSSINGS = 100  # that are remembered
FAINT = 0.003
STEADY, LIVELY, DROWNING = 3.5, 8.0, 10.0  # the kurtosis of hum or hiss, and of sounds; and a ratio of energies
_CHANNEL = np.dtype(
    [(name, float) for name in ("value", "energy", "fourth", "agreement", "mixed_energy")]
    + [(name, float) for name in ("age", "since", "crossings", "misfits", "halves", "is_sound")],
    align=True,
)
log = logging.getLogger("livedetect")


@strict_kernel
def _follow_timecode(channels: np.ndarray, index: int, value: float, rate: float) -> None:
    """Timecode crosses zero after half a bit or a whole one, and at no other time.

    So that none gets through, a channel that is loud from its start is taken for it until it shows otherwise.
    """
    own = channels[index]
    own.age, own.since = own.age + 1, own.since + 1
    if own.age == 2 and max(abs(value), abs(own.value)) < FAINT:
        own.crossings, own.misfits, own.is_sound = CROSSINGS, 1, 1
    least, most = HALF_BIT[0] * rate, HALF_BIT[1] * rate
    if (value > 0) != (own.value > 0) or own.since > 2 * most + 1:
        is_half, is_whole = least - 1.1 < own.since < most + 1, 2 * least - 1.1 < own.since < 2 * most + 1
        fits = is_half or is_whole or (own.crossings < 2 and own.since < 2 * most + 1)
        own.crossings = min(own.crossings + 1, CROSSINGS)
        own.misfits += ((not fits) - own.misfits) / own.crossings + 1e-30
        own.halves += (is_half - own.halves) / own.crossings + 1e-30
        is_tone = own.crossings > CROSSINGS / 2 and not 0.05 < own.halves < 0.95
        own.since, own.is_sound = 0, own.misfits > 0.03 or is_tone


@strict_kernel
def _mix(block: np.ndarray, rate: float, channels: np.ndarray, out: np.ndarray) -> None:
    keep = math.exp(-1 / (MEMORY_SECONDS * rate))
    for t in range(len(block)):
        loudest = mixed = weights = sounds = 0.0
        for c in range(len(channels)):
            own, value = channels[c], min(max(block[t, c], -8.0), 8.0) if math.isfinite(block[t, c]) else 0.0
            _follow_timecode(channels, c, value, rate)
            own.value, own.energy = value, keep * own.energy + value**2 + 1e-30
            own.fourth, sounds = keep * own.fourth + value**4 + 1e-60, sounds + own.is_sound
        for own in channels:
            loudest = max(loudest, own.energy * (own.is_sound or not sounds))
        for own in channels:
            own.mixed_energy = keep * own.mixed_energy + mixed * mixed + 1e-30
            own.agreement = keep * own.agreement + own.value * mixed + 1e-60
            if own.is_sound or not sounds:
                # Sign and weight glide, so that a change makes no click.
                sign = min(1.0, max(-1.0, 3 + 5 * own.agreement / math.sqrt(own.energy * own.mixed_energy)))
                weight = min(1.0, own.energy / (DEAD_SHARE * loudest))
                weights += weight
                mixed += (sign * own.value - mixed) * weight / weights
        out[t] = mixed


class Mixdown:
    """The mean of the channels that are neither dead nor timecode, with any in opposite phase turned over."""

    def __init__(
        self, channels: int, rate: int, warn: Callable[[str], None] = log.warning, without: Sequence[int] = ()
    ) -> None:
        """`without` counts from 1."""
        self._columns = [column for column in range(channels) if column + 1 not in without]
        self._rate, self._warn, self._channels = rate, warn, np.zeros(len(self._columns), _CHANNEL)
        self._samples, self._named = 0, set[int]()

    def process(self, block: np.ndarray) -> np.ndarray:
        if len(self._columns) < block.shape[1]:
            block = block.take(self._columns, axis=1)
        if block.shape[1] == 1:
            return block[:, 0]
        out = np.empty(len(block), np.float32)
        _mix(block, float(self._rate), self._channels, out)
        before, self._samples = self._samples, self._samples + len(block)
        if 2 * self._samples // self._rate > 2 * before // self._rate:
            self._check()
        return out

    def _check(self) -> None:
        own, seconds = self._channels, MEMORY_SECONDS * -math.expm1(-self._samples / self._rate / MEMORY_SECONDS)
        kurtosis = own["fourth"] * seconds * self._rate / own["energy"] ** 2
        best = int(np.argmax(own["energy"] * own["is_sound"] * np.where(kurtosis > LIVELY, 1, 1e-9)))
        channel = self._columns[best] + 1
        for index in sorted(set(range(len(own))) - self._named - {best}) if own["is_sound"].any() else ():
            if not own["is_sound"][index]:
                fault = "holds timecode, and is left out"
            elif kurtosis[index] < STEADY and kurtosis[best] > LIVELY and self._drowns(index, best):
                fault = f"holds a steady sound that drowns channel {channel}"
            else:
                continue
            self._named.add(index)
            self._warn(f"Channel {self._columns[index] + 1} {fault}. --channel {channel} hears only channel {channel}.")

    def _drowns(self, index: int, other: int) -> bool:
        energies = self._channels["energy"]
        return bool(DROWNING * energies[other] < energies[index] < energies[other] / DEAD_SHARE**2)


def channel_bytes(block: np.ndarray, channels: list[int], mixdown: Mixdown) -> bytes:
    """These channels, one after the other. They count from 1, and 0 is the mix."""
    mix = mixdown.process(block) if 0 in channels else block[:, 0]
    return b"".join((block[:, channel - 1] if channel else mix).tobytes() for channel in channels)
