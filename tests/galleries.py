"""A room's canceller and its watch, fed without a daemon, for the tests and the benchmarks."""

import numpy as np
from scipy.signal import lfilter
from sounds import through_room

from livedetect.daemon.alarms.normal import Normal
from livedetect.daemon.alarms.room import RoomWatch
from livedetect.spectrum.echo import canceller_for

RATE = 8000


def coloured_noise(length, rng):
    """A room's own sound, with an RMS level of 1."""
    noise = lfilter([1], [1, -0.95], rng.standard_normal(length))
    return noise / noise.std()


def scene(seconds, gains=(1, 1), piece=1, crowd=0, room=1, is_plugged=True):
    """Returns what the microphone hears, and what each loudspeaker is sent: pulses of noise, in a pace of its own."""
    rng, time = np.random.default_rng(seconds), np.arange(seconds * RATE) / RATE
    beats = [np.exp(-(time % pace) / 0.15) for pace in (0.71, 1.9, 0.43)]
    sent = np.array([0.1 * piece * beat * coloured_noise(len(time), rng) for beat in beats[: len(gains)]])
    echo = sum(gain * through_room(np.float32(sent[row]), RATE, seed=row) for row, gain in enumerate(gains))
    others = (0.1 * crowd * beats[2] + 0.001 * room) * coloured_noise(len(time), rng)
    return is_plugged * (echo + others) + 1e-4 * rng.standard_normal(len(time)), sent


class Gallery:
    def __init__(self, rate, channels, normal=None):
        self.rate, self.channels = rate, channels
        self.watch = RoomWatch(normal or Normal())
        self.restart()

    def restart(self):
        self.canceller = canceller_for(self.rate, self.channels)
        self.watch = RoomWatch(self.watch.normal)

    def hear(self, heard, sent, in_hours=True):
        """Returns the second at which each kind of alarm was first on. `last_fault` is the last with any."""
        raised, self.last_fault = {}, 0
        for second, start in enumerate(range(0, len(heard), self.rate), 1):
            part = slice(start, start + self.rate)
            clean = self.canceller.process(np.float32(heard[part]), np.float32(sent[:, part]))
            while echo := self.canceller.take_second():
                self.watch.hear_echo(echo, in_hours)
            self.watch.hear_room(clean, self.rate, in_hours)
            for kind in self.watch.faults:
                raised.setdefault(kind, second)
                self.last_fault = second
        return raised
