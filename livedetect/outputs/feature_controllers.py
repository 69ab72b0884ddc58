"""Loudness and brightness as MIDI control changes."""

import math
from collections.abc import Iterator

from livedetect.ipc.messages import Features
from livedetect.outputs.level_controllers import CONTROL_CHANGE

QUIETEST_DB, LOUDEST_DB = -66.0, -6.0
DARKEST_HZ, BRIGHTEST_HZ = 150.0, 6000.0


def _value(share: float) -> int:
    return round(127 * min(max(share, 0), 1))


class FeatureControllers:
    """These carry one stream's loudness and centroid. A controller whose number is 0 is not sent."""

    def __init__(self, loudness: int, brightness: int) -> None:
        self._loudness = loudness
        self._brightness = brightness
        self._sent: dict[tuple[int, int], int] = {}  # by channel and controller

    def changes(self, channel: int, features: Features) -> Iterator[list[int]]:
        values = {self._loudness: _value((features.loudness - QUIETEST_DB) / (LOUDEST_DB - QUIETEST_DB))}
        if features.loudness > QUIETEST_DB:  # the room's hiss would open a filter on a note's release
            octaves = math.log2(max(features.centroid, DARKEST_HZ) / DARKEST_HZ)
            values[self._brightness] = _value(octaves / math.log2(BRIGHTEST_HZ / DARKEST_HZ))
        for controller, value in values.items():
            if controller and self._sent.get((channel, controller)) != value:
                self._sent[channel, controller] = value
                yield [CONTROL_CHANGE | channel, controller, value]
