"""The periods with which the latest sound may repeat.

They are the dips of YIN's difference function (de Cheveigné and Kawahara, 2002). Here the difference is taken relative
to the energy, so that a swell does not hide a period, and a long period is given a longer window.
"""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, joined
from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import LANES, filled, load, store
from livedetect.spectrum.resampler import Resampler, ResamplerState, resample

RATE = 24000
STEP = RATE // 100  # samples, about
SHORTEST_LAG, LONGEST_LAG = 5, 832  # 4,800 Hz, and a little under B0. The lags are whole groups of four vectors
FEWEST_STEPS, MOST_STEPS = 5, 8  # in the window, which is otherwise two periods long
SMOOTHING = 0.35  # a low-pass at 1,600 Hz: a bright tone's dips would be too narrow to fall on a sample
SHALLOWEST = 0.8
MOST_DIPS = 24
PITCH, DEPTH = range(2)  # a dip's fields. The depth is 0 for a sound that repeats exactly, and about 1 for noise


class PeriodState(NamedTuple):
    resampler: ResamplerState
    recent: np.ndarray  # samples
    differences: np.ndarray  # (MOST_STEPS, lags): each step's squared differences at each lag,
    energies: np.ndarray  # and the energy of the samples that were compared
    steps: np.ndarray  # how many there have been


def period_state(rate: int) -> PeriodState:
    return PeriodState(
        resampler=Resampler(rate, RATE).state,
        recent=np.zeros(LONGEST_LAG, np.float32),
        differences=np.zeros((MOST_STEPS, LONGEST_LAG), np.float32),
        energies=np.zeros((MOST_STEPS, LONGEST_LAG), np.float32),
        steps=np.zeros(1, np.int64),
    )


@kernel
def _products(samples: np.ndarray) -> np.ndarray:
    """Multiply all but the first LONGEST_LAG samples with those each lag before them, from the longest lag down."""
    products = np.empty(LONGEST_LAG, np.float32)
    for start in range(0, LONGEST_LAG, 4 * LANES):
        first = second = third = fourth = filled(0)
        for i in range(len(samples) - LONGEST_LAG):
            new = filled(samples[np.uint64(LONGEST_LAG + i)])
            old = start + i + 1
            first = first + new * load(samples, old)
            second = second + new * load(samples, old + LANES)
            third = third + new * load(samples, old + 2 * LANES)
            fourth = fourth + new * load(samples, old + 3 * LANES)
        store(products, start, first)
        store(products, start + LANES, second)
        store(products, start + 2 * LANES, third)
        store(products, start + 3 * LANES, fourth)
    return products


@kernel
def _compare(samples: np.ndarray, differences: np.ndarray, energies: np.ndarray) -> None:
    """Compare all but the first LONGEST_LAG samples with those each lag before them."""
    products = _products(samples)
    totals = np.zeros(len(samples) + 1)
    total = 0.0
    for i in range(len(samples)):
        total += samples[i] * samples[i]
        totals[i + 1] = total
    energy = totals[len(samples)] - totals[LONGEST_LAG]
    for lag in range(LONGEST_LAG):
        both = energy + totals[len(samples) - lag] - totals[LONGEST_LAG - lag]
        energies[lag] = both
        differences[lag] = both - 2 * products[LONGEST_LAG - 1 - lag]


@kernel
def _relative_differences(state: PeriodState) -> np.ndarray:
    """Return each lag's difference over its window, as a share of the energy."""
    differences = np.zeros(LONGEST_LAG, np.float32)
    energies = np.zeros(LONGEST_LAG, np.float32)
    for age in range(MOST_STEPS):
        row = (state.steps[0] - age) % MOST_STEPS
        step_differences, step_energies = state.differences[row], state.energies[row]
        for lag in range(LONGEST_LAG):
            window = max(np.float32(FEWEST_STEPS), np.float32(lag) * np.float32(2 / STEP))
            weight = min(max(window - np.float32(age), np.float32(0)), np.float32(1))
            differences[lag] += weight * step_differences[lag]
            energies[lag] += weight * step_energies[lag]
    for lag in range(LONGEST_LAG):
        differences[lag] = (differences[lag] + np.float32(1e-14)) / (energies[lag] + np.float32(1e-14))
    return differences


@kernel
def find_dips(samples: np.ndarray, state: PeriodState) -> np.ndarray:
    """Hear the next 10 ms. Return a row for each dip, from the highest pitch down."""
    signal = joined(state.recent, resample(samples, state.resampler))
    for i in range(LONGEST_LAG, len(signal)):
        signal[i] = signal[i - 1] + SMOOTHING * (signal[i] - signal[i - 1]) + 1e-15
    copy(signal[len(signal) - LONGEST_LAG :], state.recent)
    state.steps[0] += 1
    row = state.steps[0] % MOST_STEPS
    _compare(signal, state.differences[row], state.energies[row])
    curve = _relative_differences(state)
    dips = np.empty((MOST_DIPS, 2))
    count = 0
    total = 0.0
    for lag in range(1, LONGEST_LAG - 1):
        before, here, after = curve[lag - 1], curve[lag], curve[lag + 1]
        total += here
        if lag >= SHORTEST_LAG and here < before and here <= after and count < MOST_DIPS:
            shift = 0.5 * (before - after) / (before - 2 * here + after)  # the foot of a parabola through the three
            depth = max(here - 0.25 * (before - after) * shift, 0.0) * lag / max(total, 1e-9)
            if depth < SHALLOWEST:
                dips[count, PITCH] = 69 + 12 * math.log2(RATE / (lag + shift) / 440)
                dips[count, DEPTH] = depth
                count += 1
    return dips[:count]
