"""The power spectrum of a real signal whose length is a power of two.

Even and odd samples go through one complex transform of half the size, by Stockham's algorithm. A kernel cannot call
NumPy's FFT; docs/performance.md has what leaving the kernel would cost.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import LANES, aligned_zeros, filled, load, store


class Twiddles(NamedTuple):
    """The complex factors of a transform. Each array holds the real parts, and then the imaginary ones."""

    circle: np.ndarray  # (2, bins): exp(-2πik / size)
    matrix: np.ndarray  # (2, radix, LANES): the first pass's transform,
    after: np.ndarray  # (2, groups, LANES): and what its results are turned by


def twiddles(size: int) -> Twiddles:
    def turned(turns: np.ndarray) -> np.ndarray:
        out = aligned_zeros(2, *turns.shape)
        out[:] = np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)
        return out

    half = size // 2
    lanes = np.arange(LANES)
    radix = min(LANES, half)
    matrix = np.outer(np.arange(radix), lanes) / radix
    after = np.outer(np.arange(half // radix), lanes) / half
    return Twiddles(turned(np.arange(half + 1) / size), turned(matrix), turned(after))


@kernel
def _first_pass(signal: np.ndarray, target: np.ndarray, matrix: np.ndarray, after: np.ndarray) -> None:
    """Do the first pass, whose radix is a whole vector, so that every later pass has whole vectors to work on."""
    radix, groups = matrix.shape[1], after.shape[1]
    for group in range(groups):
        real_cosine = real_sine = imaginary_cosine = imaginary_sine = filled(0)
        for j in range(radix):
            at = np.uint64(2 * (group + j * groups))
            real, imaginary = filled(signal[at]), filled(signal[at + np.uint64(1)])
            cosine, sine = load(matrix, j * LANES), load(matrix, (radix + j) * LANES)
            real_cosine = real_cosine + real * cosine
            real_sine = real_sine + real * sine
            imaginary_cosine = imaginary_cosine + imaginary * cosine
            imaginary_sine = imaginary_sine + imaginary * sine
        real, imaginary = real_cosine - imaginary_sine, real_sine + imaginary_cosine
        cosine, sine = load(after, group * LANES), load(after, (groups + group) * LANES)
        store(target, group * LANES, real * cosine - imaginary * sine)
        store(target, (groups + group) * LANES, real * sine + imaginary * cosine)


@kernel
def _pass(work: np.ndarray, side: int, circle: np.ndarray, stride: int) -> None:
    """Do one pass of radix 2, from one side of `work` to the other."""
    count = work.shape[2]
    half = count // 2
    source = 2 * count * side
    target = 2 * count * (1 - side)
    for first in range(0, half, stride):
        cosine, sine = filled(circle[0, 2 * first]), filled(circle[1, 2 * first])
        for i in range(first, first + stride, LANES):
            a_real, a_imaginary = load(work, source + i), load(work, source + count + i)
            b_real, b_imaginary = load(work, source + half + i), load(work, source + count + half + i)
            real, imaginary = a_real - b_real, a_imaginary - b_imaginary
            low = target + first + i
            store(work, low, a_real + b_real)
            store(work, low + count, a_imaginary + b_imaginary)
            store(work, low + stride, real * cosine - imaginary * sine)
            store(work, low + stride + count, real * sine + imaginary * cosine)


@kernel
def power_spectrum(signal: np.ndarray, turns: Twiddles, work: np.ndarray, out: np.ndarray) -> None:
    """Write the signal's power spectrum to `out`. `work` is (2, 2, size / 2), and at least LANES wide."""
    circle = turns.circle
    count = len(signal) // 2
    stride = LANES
    side = 0
    _first_pass(signal, work, turns.matrix, turns.after)
    while stride < count:
        _pass(work, side, circle, stride)
        stride *= 2
        side = 1 - side
    # Untangle the spectra of the even and the odd samples, and join them.
    real, imaginary = work[side, 0], work[side, 1]
    out[0] = (real[0] + imaginary[0]) ** 2
    out[count] = (real[0] - imaginary[0]) ** 2
    for k in range(1, count):
        up, down = np.uint64(k), np.uint64(count - k)
        odd_real, odd_imaginary = imaginary[up] + imaginary[down], real[down] - real[up]
        re = real[up] + real[down] + odd_real * circle[0, up] - odd_imaginary * circle[1, up]
        im = imaginary[up] - imaginary[down] + odd_real * circle[1, up] + odd_imaginary * circle[0, up]
        out[up] = np.float32(0.25) * (re * re + im * im)
