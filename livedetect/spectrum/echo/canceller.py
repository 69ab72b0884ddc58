"""Takes the echo off each sample as it comes, and only while that is sure to help."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.core.kernels.compiled import kernel, strict_kernel, unchecked
from livedetect.spectrum.cleaner import safe_sample
from livedetect.spectrum.echo import EchoSecond, Reading, Stage
from livedetect.spectrum.echo.meter import EchoMeter
from livedetect.spectrum.echo.path import EchoPath
from livedetect.spectrum.echo.reference_check import ReferenceCheck
from livedetect.spectrum.echo.residue import Residue

SURE = 0.4  # it begins to cancel when this share of the expected echo is found in the input,
UNSURE = 0.15  # and stops under this share
ENOUGH = 0.7  # blocks full of echo, to judge by
SAME = 0.9  # a squared correlation with no delay at all, which no room has
MEMORY = 0.96  # a block
MUTED = 0.25  # an input with less of the expected echo's power cannot hold that echo
MUTED_SECONDS = 0.004  # over which those powers are compared
_INPUT_POWER, _ECHO_POWER, _POWER_STEP = range(3)  # the places in `_Block.powers`
IS_MICROPHONE = (
    "The reference is the microphone itself, so it is not used. "
    "Give --reference the channels that carry only what is sent to the loudspeakers."
)


class _Block(NamedTuple):
    heard: np.ndarray
    sent: np.ndarray
    head: np.ndarray  # the path's first partition, reversed, after three unused
    echo: np.ndarray  # of earlier blocks, until the head has added this one's
    shares: np.ndarray  # of the echo that is taken off
    powers: np.ndarray  # of the input and the echo just now, and how quickly those follow


@strict_kernel
def _copy_safely(samples: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(samples)):
        out[i] = safe_sample(samples[i])


@kernel
def _convolve(samples: np.ndarray, taps: np.ndarray, start: int, end: int, echo: np.ndarray) -> None:
    """Add the echo that the block's samples cause within the same block. Four sums share each sample that is loaded."""
    for now in range(start - start % 4, end, 4):
        first = len(samples) - 1 - now
        w, x, y, z = taps[first + 3 :], taps[first + 2 :], taps[first + 1 :], taps[first:]
        a = b = c = d = np.float32(0)
        for i in range(now):
            sample = samples[i]
            a, b, c, d = a + sample * w[i], b + sample * x[i], c + sample * y[i], d + sample * z[i]
        for k, total in enumerate((a, b, c, d)):
            if start <= now + k < end:
                echo[now + k] += total
                for i in range(now, now + k + 1):
                    echo[now + k] += samples[i] * taps[first + 3 - k + i]


@kernel
def _take(samples: np.ndarray, reference: np.ndarray, done: int, start: int, is_on: bool, block: _Block) -> int:
    """Take the echo off `samples` in place, from `done` to the end of the block at most. Return how many that were."""
    count = min(len(samples) - done, len(block.heard) - start)
    powers = block.powers
    _copy_safely(samples[done : done + count], block.heard[start:])
    for channel in range(len(reference)):
        _copy_safely(reference[channel, done : done + count], block.sent[channel, start:])
        if is_on:
            _convolve(block.sent[channel], block.head[channel], start, start + count, block.echo)
    if not is_on:
        return count
    for now in range(start, start + count):
        powers[_INPUT_POWER] += powers[_POWER_STEP] * (block.heard[now] ** 2 + 1e-20 - powers[_INPUT_POWER])
        powers[_ECHO_POWER] += powers[_POWER_STEP] * (block.echo[now] ** 2 + 1e-20 - powers[_ECHO_POWER])
        # Behind a muted microphone or amplifier there is no echo, and taking it off would make a sound.
        block.echo[now] *= block.shares[now] * min(powers[_INPUT_POWER] / (MUTED * powers[_ECHO_POWER]), 1)
        samples[done + now - start] = block.heard[now] - block.echo[now]
    return count


class Canceller(Stage):
    """Blocks of any size give the same samples. With no echo in the input, those are the input's own."""

    def __init__(self, rate: int, channels: int) -> None:
        super().__init__()
        self.rate = rate
        self._path = EchoPath(rate, channels)
        size = self._path.size
        self._block = _Block(
            heard=np.zeros(size, np.float32),
            sent=np.zeros((channels, size), np.float32),
            head=np.zeros((channels, size + 3), np.float32),
            echo=np.zeros(size, np.float32),
            shares=np.zeros(size, np.float32),
            powers=np.array([0, 0, 1 / (MUTED_SECONDS * rate)]),
        )
        self._filled = 0  # samples of the block
        self._take = unchecked(_take, self._block.heard, self._block.sent, 0, 0, False, self._block)
        self._residue = Residue(rate, size)
        self._is_echo: dict[str, bool] = {}  # for each label's latest event
        self._is_on = False
        self._subtracts = False  # also in the block in which it fades out
        self._evidence = np.zeros(2)  # the echo that was found, and the echo that was expected
        self._powers = np.full(2, 1e-20)  # of the input, and of what was left of it
        self._products = np.zeros((3, channels))  # sent by heard, sent by sent, and heard by heard
        self._same_blocks = 0  # in a row, in which the reference was the microphone
        self._check = ReferenceCheck(rate, channels, size)
        self._meter = EchoMeter(self._path, rate)

    def take_second(self) -> EchoSecond | None:
        return self._meter.seconds.popleft() if self._meter.seconds else None

    def read(self) -> Reading:
        if not (self._is_on and self._meter.is_heard):
            return Reading(0.0, 0.0)
        heights = np.abs(self._path.taps).max(axis=0)
        first_strong_tap = int(np.argmax(heights > 0.5 * heights.max()))
        delay_ms = 1000 * first_strong_tap / self.rate
        removed_db = max(10 * math.log10(self._powers[0] / self._powers[1]), 0)
        return Reading(round(removed_db, 1), max(round(delay_ms, 1), 0.1))

    def without_echoes(self, events: list[Event], now: float) -> list[Event]:
        kept = []
        for event in events:
            if event.offset is None:
                start, end, latest = (round(time * self.rate) for time in (event.onset, event.emitted, now))
                unfinished = self._signals(self._filled)
                self._is_echo[event.label] = self._residue.explains(unfinished, age=latest - end, length=end - start)
            if not self._is_echo.get(event.label):
                kept.append(event)
        return kept

    def _signals(self, count: int) -> np.ndarray:
        """Return two rows for the block's first samples: what is left of them, and what was taken off."""
        echo = self._block.echo[:count] if self._subtracts else np.zeros(count, np.float32)
        return np.array([self._block.heard[:count] - echo, echo])

    def process(self, samples: np.ndarray, reference: np.ndarray) -> np.ndarray:
        self._residue.forget()
        out = np.array(samples, np.float32)
        reference = np.array(reference, np.float32, order="C")
        done = 0
        while done < len(out):
            count = self._take(out, reference, done, self._filled, self._subtracts, self._block)
            done += count
            self._filled = (self._filled + count) % self._path.size
            if not self._filled:
                self._next_block()
        return out

    def _next_block(self) -> None:
        """Learn from the block that is full, decide whether to cancel in the next one, and prepare its echo."""
        block = self._block
        was_on = self._is_on
        signals = self._signals(len(block.heard))
        whole, echo = self._path.learn(block.heard, block.sent)
        self._residue.add(signals, np.array([whole - echo, echo]))
        self._meter.hear(whole, echo, block.sent)
        left = signals[0]
        self._powers = MEMORY * self._powers + (block.heard @ block.heard, left @ left) + 1e-20
        found = self._found(whole, echo)
        self._is_on = not self._is_microphone(block.heard) and found > (UNSURE if was_on else SURE)
        self._subtracts = bool(was_on or self._is_on)
        block.shares[:] = was_on if was_on == self._is_on else np.linspace(was_on, self._is_on, len(left))
        block.head[:, 3:] = self._path.taps[:, len(left) - 1 :: -1]
        block.echo[:] = self._path.next_echo()
        self._check.hear(block.heard, block.sent, self._is_on)
        if "reference" not in self.warnings:  # that it is the microphone says all
            self.warnings = self._check.faults

    def _found(self, whole: np.ndarray, echo: np.ndarray) -> float:
        """Return the share of the expected echo that has lately been found in the input.

        Every bin counts alike, however loud. Only new evidence replaces the old, so it outlasts a pause.
        """
        power = np.abs(echo) ** 2
        weights = 1 / np.convolve(np.abs(whole) ** 2 + power + 1e-12, np.ones(5), "same")
        new = 10 * np.array([(whole * echo.conj()).real @ weights, power @ weights]) / len(echo)
        self._evidence = self._evidence * math.exp(-new[1] / (4 * ENOUGH)) + new
        return self._evidence[0] / (self._evidence[1] + ENOUGH)

    def _is_microphone(self, heard: np.ndarray) -> bool:
        """Return whether a channel of the reference is the input itself, and warn once that has lasted a second."""
        # The steps from sample to sample are compared, since any two low tones may be in phase.
        heard_steps = np.diff(heard)
        sent_steps = np.diff(self._block.sent)
        heard_power = np.full(len(sent_steps), heard_steps @ heard_steps)
        self._products *= MEMORY
        self._products += np.array([sent_steps @ heard_steps, np.square(sent_steps).sum(axis=1), heard_power]) + 1e-30
        both, sent_alone, heard_alone = self._products
        same = bool((both**2 > SAME * sent_alone * heard_alone + 1e-20).any())
        self._same_blocks = self._same_blocks + 1 if same else 0
        if self._same_blocks * len(heard) > self.rate:
            self.warnings = {"reference": IS_MICROPHONE}
        return same
