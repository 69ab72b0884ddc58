"""Makes the templates and the patch for the decomposition that finds strokes which overlap."""

from itertools import cycle

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import aligned_zeros
from livedetect.decomposition.patches.shifted import (
    BANDS,
    CELLS,
    EARLIER,
    SPAN,
    TEMPLATES,
    StrokeDecomposition,
    decompose_shifted,
)
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.rows import MAIN, SPECTRA, magnitude_of

assert BANDS == SPECTRA
TEMPLATE_DEPTH, HEARD_DEPTH = 60, np.float32(80)  # dB below the peak
LEAD = 4  # frames before the patch that say what was sounding already
DECAY = np.float32(0.93)  # a frame


def templates_of(attacks: Attacks) -> np.ndarray:
    """Make each label's templates: sort its attacks along the way in which they differ most, and average neighbours."""
    frames = np.arange(1, SPAN + 1).clip(max=attacks.frames.shape[1] - 1)
    levels = attacks.frames[:, frames].reshape(-1, CELLS)
    levels = np.maximum(levels - levels.max(axis=1, keepdims=True), -TEMPLATE_DEPTH)
    templates = aligned_zeros(attacks.owners.max() + 1, TEMPLATES, CELLS)
    for label in range(len(templates)):
        group = levels[attacks.owners == label]
        group = group + (group.mean() - group.mean(axis=1, keepdims=True))
        centred = group - group.mean(axis=0)
        order = np.argsort(np.linalg.eigh(centred @ centred.T)[1][:, -1])
        neighbours = np.array_split(order, min(TEMPLATES, len(order)))
        for template, chosen in zip(templates[label], cycle(neighbours)):
            template[:] = np.mean(10 ** (group[chosen] / 20), axis=0)
            template /= template.max()
    return templates


@kernel
def _magnitudes(levels: np.ndarray, peak: float, out: np.ndarray) -> None:
    for i in range(SPECTRA):
        out[i] = magnitude_of(max(levels[i] - np.float32(peak), -HEARD_DEPTH))


@kernel
def _listen(rows: np.ndarray, row: int, heard: np.ndarray, earlier: np.ndarray) -> float:
    """Write the patch that ends in `row`, and the templates of what sounded `earlier`. Return their peak in dB.

    Those are the sound just before the patch and that at its start, each once held and once decaying.
    """
    start = row - SPAN + 1
    peak = np.float32(-1000)
    for t in range(start - LEAD, row + 1):
        for i in range(SPECTRA):
            peak = max(peak, rows[t, i])
    for t in range(SPAN):
        _magnitudes(rows[start + t], peak, heard[t * SPECTRA :])
    before = np.empty((LEAD + 2, SPECTRA), np.float32)
    for t in range(len(before)):
        _magnitudes(rows[start - LEAD + t], peak, before[t])
    for i in range(SPECTRA):
        for k in range(2):
            last = LEAD - 1 + 2 * k
            mean = (before[last, i] + before[last - 1, i] + before[last - 2, i] + before[last - 3, i]) / np.float32(4)
            earlier[2 * k, i] = earlier[2 * k + 1, i] = before[last, i] if i < MAIN else mean  # short bands flutter
    for k in range(EARLIER):
        template = earlier[k]
        kept = DECAY if k % 2 else np.float32(1)
        for t in range(1, SPAN):
            frame, last_frame = template[t * SPECTRA :], template[(t - 1) * SPECTRA :]
            for i in range(SPECTRA):
                frame[i] = kept * last_frame[i]
    return float(peak)


@kernel
def decompose_strokes(
    rows: np.ndarray, row: int, asked: np.ndarray, is_fresh: bool, state: StrokeDecomposition
) -> None:
    """Decompose the frames up to `row` onto the labels that are `asked`. With `is_fresh`, the last was left out."""
    peak = _listen(rows, row, state.heard, state.earlier)
    decompose_shifted(peak, asked, is_fresh, state)
