"""Follows an instrument's tuning, from how far its steady partials lie off the semitones."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel

STANDARD_HZ = 440.0
LOWEST_HZ = 180.0  # below it, the bins are too wide
HIGHEST_HZ = 1800.0  # above it, strings' partials lie sharp
FAINTEST = 0.003  # of the strongest bin's power, for a peak to be a partial
NO_PARTIAL = 1e9  # in place of a pitch
PERIOD = 4  # frames between two looks
STEADY = 0.04  # semitones that a partial may move between them. Speech moves more
FADING = 1 / 2500  # what a strong partial replaces of the estimate: about 20 s of playing count
PRIOR = 4 * FADING
FARTHEST = 0.55  # semitones; a little over a half, so that a tuning on the edge does not flip between two names
BEYOND = 0.1  # semitones past that, for which the tuning stays at the end of its range
GLIDE = 0.005  # semitones a look, at most: the whole range takes 9 s
AGREEING, DISAGREEING = 0.4, 0.2  # the length of the partials' mean on the circle of a semitone, which is 1 at most
HUM_LOOKS = 100  # a partial that has not changed for so long is the room's
_FIELDS = ("cosine", "sine", "semitones", "frames", "follows", "weight")
_ESTIMATE = np.dtype([(name, float) for name in _FIELDS], align=True)


class TuningState(NamedTuple):
    estimate: np.ndarray
    bin_hz: float
    pitches: np.ndarray  # of the partial in each bin at the last look, in semitones from A4
    means: np.ndarray  # each bin's power


@kernel
def _look(power: np.ndarray, state: TuningState) -> None:
    """Move the estimate towards the tuning of each partial that is new and has held its pitch since the last look."""
    estimate = state.estimate[0]
    pitches, means = state.pitches, state.means
    low = max(3, int(LOWEST_HZ / state.bin_hz))
    high = min(len(power) - 3, int(HIGHEST_HZ / state.bin_hz))
    step = 1 / min(max(estimate.frames / PERIOD - 2, 1), HUM_LOOKS)
    strongest = 1e-14
    for i in range(low, high):
        strongest = max(strongest, power[i])
    for i in range(low, high):
        here = power[i]
        pitch_before = pitches[i]
        pitches[i] = NO_PARTIAL
        is_new = here > 2 * means[i]
        means[i] += step * (here - means[i]) + 1e-20
        if here > max(power[i - 1], power[i + 1], FAINTEST * strongest, 4 * (power[i - 3] + power[i + 3])):
            left = math.log(power[i - 1] / here + 1e-9)
            right = math.log(power[i + 1] / here + 1e-9)
            peak_bin = i + 0.5 * (left - right) / (left + right - 1e-9)  # the top of a parabola through the three
            pitches[i] = 12 * math.log2(peak_bin * state.bin_hz / STANDARD_HZ)
            if is_new and abs(pitches[i] - pitch_before) < STEADY:
                share = FADING * math.sqrt(here / strongest)
                estimate.cosine += share * (math.cos(2 * math.pi * pitches[i]) - estimate.cosine)
                estimate.sine += share * (math.sin(2 * math.pi * pitches[i]) - estimate.sine)
                estimate.weight += share * (1 - estimate.weight)


@kernel
def _settle(state: TuningState) -> None:
    """Move the tuning towards the estimate, or towards 440 Hz if the partials disagree, as a singer's do."""
    estimate = state.estimate[0]
    prior = PRIOR * (1 - estimate.weight)  # what is left of it
    agreement = math.hypot(estimate.cosine - prior, estimate.sine) / (estimate.weight + 1e-12)
    trust = min(max((agreement - DISAGREEING) / (AGREEING - DISAGREEING), 0.0), 1.0)
    heard = math.atan2(estimate.sine, estimate.cosine) / (2 * math.pi)
    nearest = heard + math.floor(estimate.semitones - heard + 0.5)
    if abs(nearest) <= FARTHEST + BEYOND:
        heard = min(max(nearest, -FARTHEST), FARTHEST)
    most = GLIDE + (prior / (prior + estimate.weight)) ** 2  # the first notes may move it at once
    estimate.semitones += min(max(trust * heard - estimate.semitones, -most), most)


@kernel
def follow_tuning(powers: np.ndarray, state: TuningState) -> np.ndarray:
    """Return, for each frame, the ratio of the instrument's frequencies to the standard ones."""
    estimate = state.estimate[0]
    ratios = np.empty(len(powers), np.float32)
    for t in range(len(powers)):
        estimate.frames += 1
        if estimate.follows and int(estimate.frames) % PERIOD == 0:
            _look(powers[t], state)
            _settle(state)
        ratios[t] = 2 ** (estimate.semitones / 12)
    return ratios


@kernel
def retune(powers: np.ndarray, ratios: np.ndarray) -> None:
    """Move each frame's partials to where standard tuning has them."""
    last = powers.shape[1] - 1
    source = np.empty(last + 2, np.float32)
    for t in range(len(powers)):
        if ratios[t] != 1:
            for i in range(last + 1):
                source[i] = powers[t, i]
            source[last + 1] = source[last]
            for i in range(last + 1):
                position = min(np.float32(i) * ratios[t], np.float32(last))
                below = np.uint32(position)
                share = position - np.float32(below)
                powers[t, i] = source[below] + share * (source[below + np.uint32(1)] - source[below])


class Tuning:
    """One stream's pitch of A4. It stands at 440 Hz until it is fixed elsewhere, or told to follow the instrument."""

    def __init__(self, bin_hz: float, bins: int) -> None:
        estimate = np.array([(PRIOR, 0, 0, 0, 0, 0)], _ESTIMATE)
        self.state = TuningState(estimate, bin_hz, np.full(bins, NO_PARTIAL), np.zeros(bins))

    @property
    def hertz(self) -> float:
        return STANDARD_HZ * 2 ** (self.state.estimate["semitones"].item() / 12)

    def fix(self, hertz: float) -> None:
        self.state.estimate["follows"] = 0
        self.state.estimate["semitones"] = 12 * math.log2(hertz / STANDARD_HZ)

    def follow(self) -> None:
        self.state.estimate["follows"] = 1
