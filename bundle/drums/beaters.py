"""Mallets, rods and brushes, made from strokes of sticks. Nearly all our recordings are of those."""

from typing import NamedTuple

import numpy as np

from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.synthesis import NO_ECHOES, decibels, log_uniform

CHANCES = {"sticks": 0.68, "mallets": 0.16, "rods": 0.08, "brushes": 0.08}
# The ranges of the corner in Hz above which a mallet sets less going, of how much less in dB, and of its attack in s.
MALLETS = {
    "tom": ((180, 900), (-42, -10), (0.001, 0.006)),
    "snare": ((400, 1500), (-16, -3), (0.001, 0.006)),
    "hihat": ((1500, 5000), (-10, -2), (0.002, 0.008)),
    "cymbal": ((900, 4000), (-20, -4), (0.002, 0.02)),
}


class Beater(NamedTuple):
    filters: np.ndarray = np.zeros((0, 5))
    attack: float = 1.0  # samples
    strands: int = 0  # that land after the first,
    spread: float = 0.0  # within so many seconds

    def echoes(self, rng):
        """Of one stroke."""
        if not self.strands:
            return NO_ECHOES
        delays = np.abs(rng.normal(0, self.spread / 2, self.strands)) * RATE
        return np.stack((delays, rng.normal(0, 0.6, self.strands)), axis=1)

    @property
    def gain(self):
        return (1 + 0.36 * self.strands) ** -0.5


def shelf(hertz, low_db, high_db):
    """A biquad with these gains below and above."""
    k, low, high, root = np.tan(np.pi * hertz / RATE), decibels(low_db), decibels(high_db), 2**0.5
    middle = root * k * (low * high) ** 0.5
    above = [low * k * k + middle + high, 2 * (low * k * k - high), low * k * k - middle + high]
    return np.array([[*above, 2 * (k * k - 1), k * k - root * k + 1]]) / (k * k + root * k + 1)


def beater(kind, label, rng):
    """What that kind does to one drum. The feet keep their pedals."""
    if kind == "sticks" or label not in MALLETS:
        return Beater()
    if kind == "mallets":
        corners, losses, attacks = MALLETS[label]
        loss = rng.uniform(*losses)
        made_up = -loss / 2 * (label in ("hihat", "cymbal"))
        return Beater(shelf(log_uniform(rng, *corners), made_up, made_up + loss), log_uniform(rng, *attacks) * RATE)
    light = kind == "brushes"
    thinner = shelf(log_uniform(rng, 400, 2500), rng.uniform(-12 if light else -6, 0), rng.uniform(0, 6))
    return Beater(thinner, rng.uniform(1, 100 if light else 20), 6, log_uniform(rng, 0.001, 0.012 if light else 0.004))
