"""Decomposes a patch onto others that begin at the same onset, with β = 0.5."""

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel

SMALLEST_MODEL = 1e-3
SMALLEST_ACTIVATION = np.float32(1e-8)


@inlined_kernel
def decompose_aligned(v: np.ndarray, w: np.ndarray, h: np.ndarray, updates: int, model: np.ndarray, size: int) -> float:
    """Update `h`, leave Wh in `model`, and return the divergence. An activation of 0 stays 0.

    `size` is the length of `v`. The caller gives it as a constant, so that the loops are compiled for it.
    """
    above = np.empty(size, np.float32)
    below = np.empty(size, np.float32)
    for update in range(updates + 1):
        model[:] = SMALLEST_MODEL
        for k in range(len(h)):
            for i in range(size):
                model[i] += h[k] * w[k, i]
        for i in range(size):
            below[i] = np.float32(1) / np.sqrt(model[i])
            above[i] = below[i] * v[i] / model[i]
        if update == updates:
            break
        for k in range(len(h)):
            up = down = np.float32(0)
            for i in range(size):
                up += w[k, i] * above[i]
                down += w[k, i] * below[i]
            h[k] *= up / down * np.sqrt(min(up / down, np.float32(2)))  # a longer step than the usual
            h[k] = max(h[k], SMALLEST_ACTIVATION) if h[k] > 0 else 0
    cost = np.float32(0)
    for i in range(size):
        cost += (np.sqrt(v[i]) - np.sqrt(model[i])) ** 2 * below[i]
    return float(cost / size)
