"""The power spectrum of a real signal whose length is a power of two.

Even and odd samples go through one complex transform of half the size, by Stockham's algorithm. A kernel cannot call
NumPy's FFT; docs/performance.md has what leaving the kernel would cost.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import LANES, aligned_zeros, filled, load, store


class Twiddles(NamedTuple):
    """Each has its real parts, and then its imaginary ones."""

    circle: np.ndarray  # (2, bins): exp(-2πik / size)
    matrix: np.ndarray  # (2, radix, LANES): the first pass's transform,
    after: np.ndarray  # (2, groups, LANES): and what its results are turned by


def twiddles(size: int) -> Twiddles:
    def turned(turns: np.ndarray) -> np.ndarray:
        out = aligned_zeros(2, *turns.shape)
        out[:] = np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)
        return out

    half, lanes = size // 2, np.arange(LANES)
    radix = min(LANES, half)
    matrix, after = np.outer(np.arange(radix), lanes) / radix, np.outer(np.arange(half // radix), lanes) / half
    return Twiddles(turned(np.arange(half + 1) / size), turned(matrix), turned(after))


@kernel
def _first_pass(signal: np.ndarray, target: np.ndarray, matrix: np.ndarray, after: np.ndarray) -> None:
    """Its radix is a whole vector, so that every later pass has whole vectors to work on."""
    radix, groups = matrix.shape[1], after.shape[1]
    for group in range(groups):
        rr = ri = ir = ii = filled(0)
        for j in range(radix):
            at = np.uint64(2 * (group + j * groups))
            real, imaginary = filled(signal[at]), filled(signal[at + np.uint64(1)])
            cosine, sine = load(matrix, j * LANES), load(matrix, (radix + j) * LANES)
            rr, ri, ir, ii = rr + real * cosine, ri + real * sine, ir + imaginary * cosine, ii + imaginary * sine
        real, imaginary = rr - ii, ri + ir
        cosine, sine = load(after, group * LANES), load(after, (groups + group) * LANES)
        store(target, group * LANES, real * cosine - imaginary * sine)
        store(target, (groups + group) * LANES, real * sine + imaginary * cosine)


@kernel
def _pass(work: np.ndarray, side: int, circle: np.ndarray, stride: int) -> None:
    """Of radix 2, from one side of `work` to the other."""
    count = work.shape[2]
    source, target, half = 2 * count * side, 2 * count * (1 - side), count // 2
    for first in range(0, half, stride):
        cosine, sine = filled(circle[0, 2 * first]), filled(circle[1, 2 * first])
        for i in range(first, first + stride, LANES):
            ar, ai = load(work, source + i), load(work, source + count + i)
            br, bi = load(work, source + half + i), load(work, source + count + half + i)
            low, real, imaginary = target + first + i, ar - br, ai - bi
            store(work, low, ar + br)
            store(work, low + count, ai + bi)
            store(work, low + stride, real * cosine - imaginary * sine)
            store(work, low + stride + count, real * sine + imaginary * cosine)


@kernel
def power_spectrum(signal: np.ndarray, turns: Twiddles, work: np.ndarray, out: np.ndarray) -> None:
    """`work` is (2, 2, size / 2), and at least LANES wide."""
    circle, count, stride, side = turns.circle, len(signal) // 2, LANES, 0
    _first_pass(signal, work, turns.matrix, turns.after)
    while stride < count:
        _pass(work, side, circle, stride)
        stride, side = 2 * stride, 1 - side
    real, imaginary = work[side, 0], work[side, 1]
    out[0], out[count] = (real[0] + imaginary[0]) ** 2, (real[0] - imaginary[0]) ** 2
    for k in range(1, count):
        up, down = np.uint64(k), np.uint64(count - k)
        odd_real, odd_imaginary = imaginary[up] + imaginary[down], real[down] - real[up]
        re = real[up] + real[down] + odd_real * circle[0, up] - odd_imaginary * circle[1, up]
        im = imaginary[up] - imaginary[down] + odd_real * circle[1, up] + odd_imaginary * circle[0, up]
        out[up] = np.float32(0.25) * (re * re + im * im)
