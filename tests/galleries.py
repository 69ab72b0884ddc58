"""A room's canceller and its watch, fed without a daemon, for the tests and the benchmarks."""

import numpy as np
from scipy.signal import lfilter

from livedetect.daemon.alarms.normal import Normal
from livedetect.daemon.alarms.room import RoomWatch
from livedetect.spectrum.echo import canceller_for


def coloured_noise(length, rng):
    """A room's own sound, with an RMS level of 1."""
    noise = lfilter([1], [1, -0.95], rng.standard_normal(length))
    return noise / noise.std()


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
