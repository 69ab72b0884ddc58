"""Takes the echo off each sample as it comes, and only while that is sure to help."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.core.kernels.compiled import kernel, strict_kernel, unchecked
from livedetect.spectrum.echo import Reading, Stage
from livedetect.spectrum.echo.path import EchoPath
from livedetect.spectrum.echo.residue import Residue

SURE, UNSURE = 0.4, 0.15  # the share of the expected echo that is found in the input: to begin, and to stop
ENOUGH = 0.7  # blocks full of echo, to judge by
SAME = 0.9  # a squared correlation with no delay at all, which no room has
MEMORY = 0.96  # a block
MUTED_SECONDS, MUTED = 0.004, 0.25  # an input with less of the expected echo's power cannot hold it
LOUDEST = 8.0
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
def _keep(samples: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(samples)):
        out[i] = min(max(samples[i], -LOUDEST), LOUDEST) if math.isfinite(samples[i]) else 0


@kernel
def _convolve(samples: np.ndarray, taps: np.ndarray, start: int, end: int, echo: np.ndarray) -> None:
    """Adds the echo of the block's own samples. Four sums at once share each sample that is loaded."""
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
    """Works on `samples` in place, from `done` to the end of the block at most. Returns how many that were."""
    count, powers = min(len(samples) - done, len(block.heard) - start), block.powers
    _keep(samples[done : done + count], block.heard[start:])
    for channel in range(len(reference)):
        _keep(reference[channel, done : done + count], block.sent[channel, start:])
        if is_on:
            _convolve(block.sent[channel], block.head[channel], start, start + count, block.echo)
    for now in range(start, start + count * is_on):
        powers[0] += powers[2] * (block.heard[now] ** 2 + 1e-20 - powers[0])
        powers[1] += powers[2] * (block.echo[now] ** 2 + 1e-20 - powers[1])
        # Behind a muted microphone or amplifier there is no echo, and taking it off would make a sound.
        block.echo[now] *= block.shares[now] * min(powers[0] / (MUTED * powers[1]), 1)
        samples[done + now - start] = block.heard[now] - block.echo[now]
    return count


class Canceller(Stage):
    """Blocks of any size give the same samples. With no echo in the input, those are the input's own."""

    def __init__(self, rate: int, channels: int) -> None:
        super().__init__()
        self.rate, self._path = rate, EchoPath(rate, channels)
        sent, head = (np.zeros((channels, self._path.size + more), np.float32) for more in (0, 3))
        heard, echo, shares = np.zeros((3, self._path.size), np.float32)
        self._block = _Block(heard, sent, head, echo, shares, np.array([0, 0, 1 / (MUTED_SECONDS * rate)]))
        self._residue, self._is_echo = Residue(rate, self._path.size), dict[str, bool]()
        self._take = unchecked(_take, heard, sent, 0, 0, False, self._block)
        self._filled, self._is_on, self._subtracts, self._same_blocks = 0, False, False, 0
        self._evidence, self._powers, self._products = np.zeros(2), np.ones(2) * 1e-20, np.zeros((3, channels))

    def read(self) -> Reading:
        if not self._is_on:
            return Reading(0.0, 0.0)
        heights = np.abs(self._path.taps).max(axis=0)
        delay = 1000 * int(np.argmax(heights > 0.5 * heights.max())) / self.rate
        return Reading(round(max(10 * math.log10(self._powers[0] / self._powers[1]), 0), 1), max(round(delay, 1), 0.1))

    def without_echoes(self, events: list[Event], now: float) -> list[Event]:
        kept = []
        for event in events:
            if event.offset is None:
                start, end, latest = (round(time * self.rate) for time in (event.onset, event.emitted, now))
                self._is_echo[event.label] = self._residue.explains(
                    self._signals(self._filled), latest - end, end - start
                )
            kept += [event] * (not self._is_echo.get(event.label))
        return kept

    def _signals(self, count: int) -> np.ndarray:
        """Of this block so far: what is left, and what was taken off."""
        echo = self._block.echo[:count] * self._subtracts
        return np.array([self._block.heard[:count] - echo, echo])

    def process(self, samples: np.ndarray, reference: np.ndarray) -> np.ndarray:
        self._residue.forget()
        out, reference, done = np.array(samples, np.float32), np.array(reference, np.float32, order="C"), 0
        while done < len(out):
            count = self._take(out, reference, done, self._filled, self._subtracts, self._block)
            done, self._filled = done + count, (self._filled + count) % self._path.size
            if not self._filled:
                self._next_block()
        return out

    def _next_block(self) -> None:
        block, was_on = self._block, self._is_on
        signals, (whole, echo) = self._signals(len(block.heard)), self._path.learn(block.heard, block.sent)
        self._residue.add(signals, np.array([whole - echo, echo]))
        left = signals[0]
        self._powers = MEMORY * self._powers + (block.heard @ block.heard, left @ left) + 1e-20
        found = self._found(whole, echo)
        self._is_on = not self._is_microphone(block.heard) and found > (UNSURE if was_on else SURE)
        self._subtracts = bool(was_on or self._is_on)
        block.shares[:] = was_on if was_on == self._is_on else np.linspace(was_on, self._is_on, len(left))
        block.head[:, 3:], block.echo[:] = self._path.taps[:, len(left) - 1 :: -1], self._path.next_echo()

    def _found(self, whole: np.ndarray, echo: np.ndarray) -> float:
        """Every bin counts alike, however loud. Only new evidence replaces the old, so it outlasts a pause."""
        power = np.abs(echo) ** 2
        weights = 1 / np.convolve(np.abs(whole) ** 2 + power + 1e-12, np.ones(5), "same")
        new = 10 * np.array([(whole * echo.conj()).real @ weights, power @ weights]) / len(echo)
        self._evidence = self._evidence * math.exp(-new[1] / (4 * ENOUGH)) + new
        return self._evidence[0] / (self._evidence[1] + ENOUGH)

    def _is_microphone(self, heard: np.ndarray) -> bool:
        """By the differences, since any two low tones may be in phase."""
        own, sent = np.diff(heard), np.diff(self._block.sent)
        self._products *= MEMORY
        self._products += np.array([sent @ own, np.square(sent).sum(axis=1), np.full(len(sent), own @ own)]) + 1e-30
        same = bool((self._products[0] ** 2 > SAME * self._products[1] * self._products[2] + 1e-20).any())
        self._same_blocks = (self._same_blocks + 1) * same
        if self._same_blocks * len(heard) > self.rate:
            self.warnings = {"reference": IS_MICROPHONE}
        return same
