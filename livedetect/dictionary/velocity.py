"""The ranges and curves with which users turn a sound's level into its velocity."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import number

ALL = ""  # stands for the labels that have no range of their own
LEAST_VELOCITY = 0.001  # to patches, 0 is a sound's end
NARROWEST_DB = 1


def usual_velocity(share: float) -> float:
    """Return the velocity of a share of the loud examples' level, by MIDI's usual law: a half is 12 dB down."""
    return min(max(math.sqrt(share), LEAST_VELOCITY), 1.0)


class VelocityRange(NamedTuple):
    softest: float  # dBFS
    loudest: float
    curve: float = 1.0  # a power: under 1, soft playing comes out louder

    def velocity(self, level_db: float) -> float:
        share = min(max((level_db - self.softest) / (self.loudest - self.softest), 0.0), 1.0)
        return max(share**self.curve, LEAST_VELOCITY)


VelocityRanges = Mapping[str, VelocityRange]
"""By label, or for `ALL`."""


def range_key(label: str) -> str:
    """Return the key of a label's range among the live values."""
    return f"velocity.{label}" if label != ALL else "velocity"


def checked_range(numbers: Any) -> VelocityRange:
    if not isinstance(numbers, list | tuple) or len(numbers) not in (2, 3):
        raise UserError("'velocity' takes the softest and the loudest level in dBFS, and a curve, as in -50 -10 1.")
    softest, loudest = (number("velocity", level, -120, 24) for level in numbers[:2])
    if loudest < softest + NARROWEST_DB:
        raise UserError(
            f"The loudest level must lie at least {NARROWEST_DB} dB over the softest, "
            f"but they are {softest:g} and {loudest:g}. Give the softest first, as in -50 -10."
        )
    curve = number("curve", numbers[2], 0.1, 10) if len(numbers) == 3 else 1.0
    return VelocityRange(*(round(float(value), 3) for value in (softest, loudest, curve)))  # OSC's floats are coarse
