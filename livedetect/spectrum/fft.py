"""The power spectrum of a real signal whose length is a power of two.

A kernel cannot call NumPy's FFT; docs/performance.md has what leaving the kernel would cost.
"""

import numpy as np

from livedetect.kernels.compiled import kernel


def twiddles(size: int) -> np.ndarray:
    """Rows of cosines and negative sines of 2πk / size, for k up to size / 2."""
    angles = 2 * np.pi * np.arange(size // 2 + 1) / size
    return np.array([np.cos(angles), -np.sin(angles)], np.float32)


@kernel
def _pass(source: np.ndarray, target: np.ndarray, turns: np.ndarray, stride: int) -> None:
    """One radix-2 pass of Stockham's algorithm, on rows of real and imaginary parts."""
    half, step = np.uint64(source.shape[1] // 2), np.uint64(stride)
    for group in range(half // step):
        first = np.uint64(group) * step
        cosine, sine, low = turns[0, first + first], turns[1, first + first], first + first
        for i in range(step):
            at = np.uint64(i)
            ar, ai = source[0, first + at], source[1, first + at]
            br, bi = source[0, first + half + at], source[1, first + half + at]
            target[0, low + at], target[1, low + at] = ar + br, ai + bi
            target[0, low + step + at] = (ar - br) * cosine - (ai - bi) * sine
            target[1, low + step + at] = (ar - br) * sine + (ai - bi) * cosine


@kernel
def _first_passes(signal: np.ndarray, target: np.ndarray, turns: np.ndarray) -> None:
    """The passes of strides 1 and 2 in one, straight from the signal. Alone, their inner loops are too short."""
    quarter, one = np.uint64(target.shape[1] // 4), np.uint64(1)
    for index in range(quarter):
        two = np.uint64(index) + np.uint64(index)
        a, b, four = two, two + quarter + quarter, two + two
        c, d = b + quarter + quarter, b + np.uint64(4) * quarter
        sum_r, sum_i, odd_r, odd_i = (
            signal[a] + signal[c],
            signal[a + one] + signal[c + one],
            signal[b] + signal[d],
            signal[b + one] + signal[d + one],
        )
        low_r, low_i = signal[a] - signal[c], signal[a + one] - signal[c + one]
        high_r, high_i = signal[b] - signal[d], signal[b + one] - signal[d + one]
        pr, pi = low_r * turns[0, a] - low_i * turns[1, a], low_r * turns[1, a] + low_i * turns[0, a]
        qr, qi = high_r * turns[0, b] - high_i * turns[1, b], high_r * turns[1, b] + high_i * turns[0, b]
        cosine, sine = turns[0, four], turns[1, four]
        target[0, four], target[1, four] = sum_r + odd_r, sum_i + odd_i
        target[0, four + one], target[1, four + one] = pr + qr, pi + qi
        target[0, four + one + one] = (sum_r - odd_r) * cosine - (sum_i - odd_i) * sine
        target[1, four + one + one] = (sum_r - odd_r) * sine + (sum_i - odd_i) * cosine
        target[0, four + np.uint64(3)] = (pr - qr) * cosine - (pi - qi) * sine
        target[1, four + np.uint64(3)] = (pr - qr) * sine + (pi - qi) * cosine


@kernel
def power_spectrum(signal: np.ndarray, turns: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Even and odd samples go through one complex transform of half the size. `work` is (2, 2, size / 2)."""
    count = work.shape[2]
    _first_passes(signal, work[0], turns)
    stride, side = 4, 0
    while stride < count:
        _pass(work[side], work[1 - side], turns, stride)
        stride, side = 2 * stride, 1 - side
    real, imaginary = work[side, 0], work[side, 1]
    out[0], out[count] = (real[0] + imaginary[0]) ** 2, (real[0] - imaginary[0]) ** 2
    for k in range(1, count):
        up, down = np.uint64(k), np.uint64(count - k)
        odd_real, odd_imaginary = imaginary[up] + imaginary[down], real[down] - real[up]
        re = real[up] + real[down] + odd_real * turns[0, up] - odd_imaginary * turns[1, up]
        im = imaginary[up] - imaginary[down] + odd_real * turns[1, up] + odd_imaginary * turns[0, up]
        out[up] = np.float32(0.25) * (re * re + im * im)
