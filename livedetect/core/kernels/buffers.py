"""Kernels that keep the end of one block for the next. They are plain loops, because numba's copies are slow."""

import numpy as np

from livedetect.core.kernels.compiled import kernel


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def joined(kept: np.ndarray, new: np.ndarray) -> np.ndarray:
    out = np.empty(len(kept) + len(new), kept.dtype)
    copy(kept, out)
    copy(new, out[len(kept) :])
    return out


@kernel
def slide(kept: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the rows of `kept` followed by those of `new`, and leave the last of them in `kept`."""
    rows = joined(kept.reshape(-1), new.reshape(-1))
    copy(rows[new.size :], kept.reshape(-1))
    return rows.reshape(len(kept) + len(new), kept.shape[1])
