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
MOST_MISFITS = 0.03  # the share of timecode's crossings that may come at other times
FAINT = 0.003
STEADY = 3.5  # hum and hiss have a lower kurtosis
LIVELY = 8.0  # sounds have a higher one
DROWNING = 10.0  # a ratio of energies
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
    channel = channels[index]
    channel.age += 1
    channel.since += 1  # samples since the last crossing
    if channel.age == 2 and max(abs(value), abs(channel.value)) < FAINT:
        channel.crossings = CROSSINGS
        channel.misfits = 1
        channel.is_sound = 1
    least = HALF_BIT[0] * rate
    most = HALF_BIT[1] * rate
    has_crossed = (value > 0) != (channel.value > 0)
    if has_crossed or channel.since > 2 * most + 1:
        is_half = least - 1.1 < channel.since < most + 1
        is_whole = 2 * least - 1.1 < channel.since < 2 * most + 1
        fits = is_half or is_whole or (channel.crossings < 2 and channel.since < 2 * most + 1)
        channel.crossings = min(channel.crossings + 1, CROSSINGS)
        # These are running shares of the crossings. The tiny terms keep them from becoming denormal.
        channel.misfits += ((0.0 if fits else 1.0) - channel.misfits) / channel.crossings + 1e-30
        channel.halves += ((1.0 if is_half else 0.0) - channel.halves) / channel.crossings + 1e-30
        is_tone = channel.crossings > CROSSINGS / 2 and not 0.05 < channel.halves < 0.95
        channel.is_sound = channel.misfits > MOST_MISFITS or is_tone
        channel.since = 0


@strict_kernel
def _mix(block: np.ndarray, rate: float, channels: np.ndarray, out: np.ndarray) -> None:
    keep = math.exp(-1 / (MEMORY_SECONDS * rate))
    for t in range(len(block)):
        loudest = mixed = weights = sounds = 0.0
        for c in range(len(channels)):
            channel = channels[c]
            value = min(max(block[t, c], -8.0), 8.0) if math.isfinite(block[t, c]) else 0.0
            _follow_timecode(channels, c, value, rate)
            channel.value = value
            channel.energy = keep * channel.energy + value**2 + 1e-30
            channel.fourth = keep * channel.fourth + value**4 + 1e-60
            sounds += channel.is_sound
        for channel in channels:
            if channel.is_sound or not sounds:
                loudest = max(loudest, channel.energy)
        for channel in channels:
            channel.mixed_energy = keep * channel.mixed_energy + mixed * mixed + 1e-30
            channel.agreement = keep * channel.agreement + channel.value * mixed + 1e-60
            if channel.is_sound or not sounds:
                # Sign and weight glide, so that a change makes no click.
                sign = min(1.0, max(-1.0, 3 + 5 * channel.agreement / math.sqrt(channel.energy * channel.mixed_energy)))
                weight = min(1.0, channel.energy / (DEAD_SHARE * loudest))
                weights += weight
                mixed += (sign * channel.value - mixed) * weight / weights
        out[t] = mixed


class Mixdown:
    """The mix is the mean of the channels that are neither dead nor timecode. One in opposite phase is turned over."""

    def __init__(
        self, channels: int, rate: int, warn: Callable[[str], None] = log.warning, without: Sequence[int] = ()
    ) -> None:
        """The channels in `without`, which count from 1, are left out of the mix."""
        self._columns = [column for column in range(channels) if column + 1 not in without]
        self._rate = rate
        self._warn = warn
        self._channels = np.zeros(len(self._columns), _CHANNEL)
        self._samples = 0
        self._named: set[int] = set()

    def process(self, block: np.ndarray) -> np.ndarray:
        if len(self._columns) < block.shape[1]:
            block = block.take(self._columns, axis=1)
        if block.shape[1] == 1:
            return block[:, 0]
        out = np.empty(len(block), np.float32)
        _mix(block, float(self._rate), self._channels, out)
        before = self._samples
        self._samples += len(block)
        if 2 * self._samples // self._rate > 2 * before // self._rate:  # twice a second
            self._check()
        return out

    def _check(self) -> None:
        """Warn, once for each, of a channel that holds timecode or drowns the liveliest."""
        channels = self._channels
        if not channels["is_sound"].any():
            return
        seconds = MEMORY_SECONDS * -math.expm1(-self._samples / self._rate / MEMORY_SECONDS)
        kurtosis = channels["fourth"] * seconds * self._rate / channels["energy"] ** 2
        best = int(np.argmax(channels["energy"] * channels["is_sound"] * np.where(kurtosis > LIVELY, 1, 1e-9)))
        channel = self._columns[best] + 1
        for index in sorted(set(range(len(channels))) - self._named - {best}):
            if not channels["is_sound"][index]:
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
    """Return the samples of these channels, one channel after the other. They count from 1, and 0 is the mix."""
    mix = mixdown.process(block) if 0 in channels else block[:, 0]
    return b"".join((block[:, channel - 1] if channel else mix).tobytes() for channel in channels)
