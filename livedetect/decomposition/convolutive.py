"""Convolutive decomposition (Wang, eq. 11) onto fixed patches of several frames, in a sliding window.

The starts H of the last `span` frames are still open to change, and older ones are fixed. Each update takes all lags
at once (eq. 19, for any β), with the sparsity weight of eq. 21 in the denominator. That is as in SNMF2D, and not by
ConvNMF-ED's eq. 15 and 16. The patches are k-means centres of the examples' first frames, and not learned by eq. 14.
"""

from typing import NamedTuple, Self

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.decomposition.beta import step_exponent
from livedetect.decomposition.factorise import clusters
from livedetect.decomposition.model import Bands, Decomposer, counter
from livedetect.decomposition.templates import Templates

START_SHARE = np.float32(0.02)  # of the newest frame's length, for each patch that might start in it
FLOOR_SHARE = np.float32(1e-5)  # of the window's longest frame
SILENCE = np.float32(1e-9)


class ConvolutiveState(NamedTuple):
    w: np.ndarray  # (patches, lags, bands)
    gains: np.ndarray  # (patches, lags): from a start to an activation
    beta: float
    exponent: float
    penalty: float
    tolerance: float
    h: np.ndarray  # (frames of the window, patches)
    seen: np.ndarray  # the window
    settled: np.ndarray  # what older starts explain of it
    above: np.ndarray
    below: np.ndarray
    done: np.ndarray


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
def _update(state: ConvolutiveState, scale: float) -> float:
    """Update every start in the window, and return their relative change. `scale` is the longest frame's length."""
    w, h, seen, settled, above, below = state.w, state.h, state.seen, state.settled, state.above, state.below
    beta, exponent, penalty = state.beta, state.exponent, state.penalty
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
            if beta == 2:
                weight = model
            elif beta == 1:
                weight = np.float32(1)
            else:
                weight = model ** np.float32(beta - 1)
            above[t, f] = weight * (seen[t, f] * inverse + FLOOR_SHARE) / model
            below[t, f] = weight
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
def decompose_convolutive(frames: np.ndarray, state: ConvolutiveState, updates: int) -> np.ndarray:
    w, gains, h, seen, settled = state.w, state.gains, state.h, state.seen, state.settled
    span = len(seen)
    out = np.empty((len(frames), h.size), np.float32)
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
        h[-1] = START_SHARE * np.sqrt(length)
        if scale < SILENCE:
            h[:] = 0
            out[t] = 0
            continue
        for _ in range(updates):
            state.done[0] += 1
            if _update(state, scale) < state.tolerance:
                break
        for k in range(len(w)):
            for lag in range(span):
                out[t, k * span + lag] = h[span - 1 - lag, k] * gains[k, lag]
    return out


class ConvolutiveDecomposer(Decomposer):
    """Templates come in runs of `span`: a patch's frames in order. Each is as active as its patch was at its start.

    A start counts in full only once the patch's loudest frame has been heard: a faint beginning fits any click.
    """

    State = ConvolutiveState
    kernel = decompose_convolutive
    unfolds_in_time = True

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        return cls(templates.spectra, settings.span, settings.beta, settings.sparsity, settings.tolerance)

    @staticmethod
    def rows_a_template(settings: Settings) -> int:
        return settings.span

    @staticmethod
    def from_examples(
        spectrograms: list[np.ndarray], count: int, settings: Settings, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find typical shapes of the examples' first frames, by k-means."""
        span, bands = settings.span, spectrograms[0].shape[1]
        starts = [np.pad(frames[:span], ((0, max(0, span - len(frames))), (0, 0))).ravel() for frames in spectrograms]
        patches = clusters(np.array(starts), np.ones(len(starts)), min(count, len(starts)), rng).reshape(
            -1, span, bands
        )
        loudness = np.percentile([np.linalg.norm(frames, axis=1).max() for frames in spectrograms], 90)
        patches = loudness * patches / (np.linalg.norm(patches, axis=2).max(axis=1)[:, None, None] + 1e-12)
        return patches.reshape(-1, bands), np.zeros((0, 0))

    def __init__(
        self, templates: np.ndarray, span: int, beta: float, sparsity: float = 0, tolerance: float = 0
    ) -> None:
        patches = templates.reshape(-1, span, templates.shape[1])
        loudest_so_far = np.maximum.accumulate(np.linalg.norm(patches, axis=2), axis=1)
        inverse_lengths = 1 / np.maximum(loudest_so_far[:, -1:], np.float32(1e-12))
        seen, settled, above, below = np.zeros((4, span, templates.shape[1]), np.float32)
        self.state = ConvolutiveState(
            w=np.maximum(patches * inverse_lengths[..., None], np.float32(1e-7)),
            gains=loudest_so_far * inverse_lengths * inverse_lengths,
            beta=float(beta),
            exponent=step_exponent(beta),
            penalty=float(sparsity),
            tolerance=float(tolerance),
            h=np.zeros((span, len(patches)), np.float32),
            seen=seen,
            settled=settled,
            above=above,
            below=below,
            done=counter(),
        )
