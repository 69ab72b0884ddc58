"""Decomposes a patch onto the room and stretches of longer takes, by the weighted Kullback-Leibler divergence."""

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel

UPDATES = 14
LEAST_ROOM, MOST_ROOM = np.float32(0.7), np.float32(3)  # its gain
SMALLEST_ACTIVATION = np.float32(1e-12)


@inlined_kernel
def decompose_weighted(
    target: np.ndarray,
    room: np.ndarray,
    room_sum: np.float32,
    takes: np.ndarray,
    starts: np.ndarray,
    sums: np.ndarray,
    amounts: np.ndarray,
    model: np.ndarray,
    size: int,
) -> None:
    """Update the `amounts` of the templates that begin at `starts` in the flat `takes`, and fill in the `model`.

    `target` is the patch times the weights, and `room_sum` and `sums` are weighted likewise. `size` is the length of
    a patch. The caller gives it as a constant, so that the loops are compiled for it.
    """
    ratios = np.empty(size, np.float32)
    room_gain = np.float32(1)
    for update in range(UPDATES + 1):
        for i in range(size):
            model[i] = room_gain * room[i]
        for k in range(len(starts)):
            template, amount = takes[starts[k] :], amounts[k]
            for i in range(size):
                model[i] += amount * template[i]
        if update == UPDATES:
            break
        gain = np.float32(0)
        for i in range(size):
            ratios[i] = target[i] / model[i]
            gain += ratios[i] * room[i]
        room_gain = min(max(room_gain * gain / room_sum, LEAST_ROOM), MOST_ROOM)
        for k in range(len(starts)):
            template = takes[starts[k] :]
            gain = np.float32(0)
            for i in range(size):
                gain += ratios[i] * template[i]
            gain /= sums[k]
            amounts[k] = max(amounts[k] * gain * np.sqrt(gain), SMALLEST_ACTIVATION)  # a longer step than the usual
