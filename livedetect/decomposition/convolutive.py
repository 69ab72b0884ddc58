"""Convolutive decomposition (Wang, eq. 11) onto fixed patches of several frames, in a sliding window.

The starts H of the last `span` frames are still open to change, and older ones are fixed. Each update takes all lags
at once (eq. 19, for any β), with the sparsity weight of eq. 21 in the denominator.
"""

import numpy as np

from livedetect.compiled import kernel
from livedetect.decomposition.beta import step_exponent

WAKING_SHARE = np.float32(0.02)  # of the newest frame's length, for each patch that might start in it
FLOOR_SHARE = np.float32(1e-5)  # of the window's longest frame
SILENCE = np.float32(1e-9)


@kernel
def _shift(rows: np.ndarray) -> None:
    for t in range(len(rows) - 1):
        for i in range(rows.shape[1]):
            rows[t, i] = rows[t + 1, i]
    rows[-1] = 0


@kernel
def _add_patch(w: np.ndarray, gain: float, first_lag: int, rows: np.ndarray) -> None:
    for lag in range(first_lag, min(len(w), first_lag + len(rows))):
        for f in range(w.shape[1]):
            rows[lag - first_lag, f] += np.float32(gain) * w[lag, f]


@kernel
def _update(
    w: np.ndarray, h: np.ndarray, work: np.ndarray, scale: float, rule: tuple[float, float, float, float]
) -> float:
    seen, settled, above, below = work[0], work[1], work[2], work[3]
    beta, exponent, penalty, _ = rule
    span, bands = seen.shape
    for t in range(span):
        for f in range(bands):
            below[t, f] = settled[t, f]
    for t in range(span):
        for k in range(len(w)):
            _add_patch(w[k], h[t, k], 0, below[t:])
    inverse = np.float32(1 / scale)
    for t in range(span):
        for f in range(bands):
            model = below[t, f] * inverse + FLOOR_SHARE
            weight = model if beta == 2 else np.float32(1) if beta == 1 else model ** np.float32(beta - 1)
            above[t, f], below[t, f] = weight * (seen[t, f] * inverse + FLOOR_SHARE) / model, weight
    change = total = 0.0
    for t in range(span):
        for k in range(len(w)):
            a = b = np.float32(0)
            for lag in range(span - t):
                for f in range(bands):
                    a += w[k, lag, f] * above[t + lag, f]
                    b += w[k, lag, f] * below[t + lag, f]
            updated = max(h[t, k] * (a / (b + penalty + 1e-30)) ** exponent, 1e-8 * scale)
            change += abs(updated - h[t, k])
            total += updated
            h[t, k] = updated
    return change / total


@kernel
def _decompose(
    frames: np.ndarray,
    w: np.ndarray,
    gains: np.ndarray,
    h: np.ndarray,
    work: np.ndarray,
    rule: tuple,
    updates: int,
    out: np.ndarray,
) -> int:
    seen, settled = work[0], work[1]
    span, done = len(seen), 0
    for t in range(len(frames)):
        _shift(seen)
        _shift(settled)
        for k in range(len(w)):  # the oldest start leaves the window, and the rest of its patch is settled
            _add_patch(w[k], h[0, k], 1, settled)
        _shift(h)
        length = scale = np.float32(0)
        for row in range(span):
            length = np.float32(0)
            for f in range(seen.shape[1]):
                seen[row, f] = frames[t, f] if row == span - 1 else seen[row, f]
                length += seen[row, f] * seen[row, f]
            scale = max(scale, np.sqrt(length))
        h[-1] = WAKING_SHARE * np.sqrt(length)
        if scale < SILENCE:
            h[:] = 0
        for _ in range(updates if scale >= SILENCE else 0):
            done += 1
            if _update(w, h, work, scale, rule) < rule[3]:
                break
        for k in range(len(w)):
            for lag in range(span):
                out[t, k * span + lag] = h[span - 1 - lag, k] * gains[k, lag]
    return done


class ConvolutiveDecomposer:
    """Templates come in runs of `span`: a patch's frames in order. Each is as active as its patch was at its start.

    A start counts in full only once the patch's loudest frame has been heard: a faint beginning fits any click.
    """

    def __init__(
        self, templates: np.ndarray, span: int, beta: float, sparsity: float = 0, tolerance: float = 0
    ) -> None:
        self.updates_done = 0
        patches = templates.reshape(-1, span, templates.shape[1])
        loudest_so_far = np.maximum.accumulate(np.linalg.norm(patches, axis=2), axis=1)
        inverse_lengths = 1 / np.maximum(loudest_so_far[:, -1:], np.float32(1e-12))
        self._gains = loudest_so_far * inverse_lengths * inverse_lengths
        self._w = np.maximum(patches * inverse_lengths[..., None], np.float32(1e-7))
        self._h = np.zeros((span, len(patches)), np.float32)
        self._work = np.zeros((4, span, templates.shape[1]), np.float32)
        self._rule = float(beta), step_exponent(beta), float(sparsity), float(tolerance)

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        out = np.empty((len(frames), self._h.size), np.float32)
        self.updates_done += _decompose(frames, self._w, self._gains, self._h, self._work, self._rule, updates, out)
        return out
