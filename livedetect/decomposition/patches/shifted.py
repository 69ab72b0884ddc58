"""Decomposes the last frames onto each label's attacks, at every moment in them at which it may have been struck.

It goes on from the frame before. The divergence is Itakura and Saito's, to which every band counts alike: a second
stroke shows in the bands that the first leaves faint. The sizes are constants, so that the loops are compiled for them.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.vectors import LANES, aligned_zeros, filled, load, store, total

SPAN, BANDS = 16, 72  # a patch's frames, and the values in each
CELLS = SPAN * BANDS
PADDED = CELLS + 16  # a vector may reach past the last cell
TEMPLATES = 3  # for each label
EARLIER = 4  # templates for what was sounding already
UPDATES = 3  # in each frame
YOUNG = 6  # frames after an onset in which it is not given up
FLOOR, SEED = np.float32(10 ** (-50 / 20)), np.float32(2e-3)  # shares of the peak
NEWEST_SEED = 16  # times as much, for the ages that no earlier frame has seen


class StrokeDecomposition(NamedTuple):
    templates: np.ndarray  # (labels, TEMPLATES, CELLS), each with a peak of 1
    amounts: np.ndarray  # (labels, TEMPLATES, SPAN): how much of each began so many frames ago, over the peak
    shares: np.ndarray  # (labels, SPAN): their part of the model, in the mean over their cells
    parts: np.ndarray  # (labels, PADDED): each label's part of the model
    earlier: np.ndarray  # (EARLIER, CELLS)
    earlier_amounts: np.ndarray
    heard: np.ndarray  # the last frames' magnitudes over their peak, the newest last
    model: np.ndarray
    above: np.ndarray  # the two parts of the divergence's gradient
    below: np.ndarray
    peak: np.ndarray  # one number, in dB


def new_decomposition(templates: np.ndarray) -> StrokeDecomposition:
    labels = len(templates)
    return StrokeDecomposition(
        templates=templates,
        amounts=aligned_zeros(labels, TEMPLATES, SPAN),
        shares=aligned_zeros(labels, SPAN),
        parts=aligned_zeros(labels, PADDED),
        earlier=aligned_zeros(EARLIER, CELLS),
        earlier_amounts=aligned_zeros(EARLIER),
        heard=aligned_zeros(CELLS),
        model=aligned_zeros(CELLS),
        above=aligned_zeros(PADDED),
        below=aligned_zeros(PADDED),
        peak=aligned_zeros(1),
    )


@kernel
def _build(templates: np.ndarray, amounts: np.ndarray, parts: np.ndarray, label: int) -> None:
    """Work out a label's part of the model."""
    first = label * TEMPLATES * CELLS
    zero = filled(0.0)
    for i in range(0, CELLS, LANES):
        store(parts, label * PADDED + i, zero)
    for age in range(SPAN):
        if amounts[label, 0, age] > 0:
            a, b, c = filled(amounts[label, 0, age]), filled(amounts[label, 1, age]), filled(amounts[label, 2, age])
            shift = label * PADDED + (SPAN - 1 - age) * BANDS - first
            for i in range(first, first + (age + 1) * BANDS, LANES):
                added = a * load(templates, i) + b * load(templates, i + CELLS) + c * load(templates, i + 2 * CELLS)
                store(parts, shift + i, load(parts, shift + i) + added)


@kernel
def _factor(above: float, below: float) -> float:
    """Give an update's factor. Its step is longer than the usual one, so that fewer are needed."""
    return min(above / below, 20.0) * np.sqrt(min(above / below, 2.0))


@kernel
def _update(
    templates: np.ndarray, above: np.ndarray, below: np.ndarray, amounts: np.ndarray, shares: np.ndarray, label: int
) -> None:
    """Update a label's amounts and shares. Its three templates share each load of the gradient."""
    first = label * TEMPLATES * CELLS
    for age in range(SPAN):
        shares[label, age] = 0
        shift = (SPAN - 1 - age) * BANDS - first
        if amounts[label, 0, age] > 0:
            a0 = a1 = a2 = b0 = b1 = b2 = filled(1e-12)
            for i in range(first, first + (age + 1) * BANDS, LANES):
                a, b = load(above, shift + i), load(below, shift + i)
                w0, w1, w2 = load(templates, i), load(templates, i + CELLS), load(templates, i + 2 * CELLS)
                a0, a1, a2 = a0 + a * w0, a1 + a * w1, a2 + a * w2
                b0, b1, b2 = b0 + b * w0, b1 + b * w1, b2 + b * w2
            for k, (up, down) in enumerate(((total(a0), total(b0)), (total(a1), total(b1)), (total(a2), total(b2)))):
                amounts[label, k, age] = max(amounts[label, k, age] * _factor(up, down), 1e-7)
                shares[label, age] += amounts[label, k, age] * down / ((age + 1) * BANDS)


@kernel
def _grow_older(amounts: np.ndarray, asked: np.ndarray, scale: float) -> None:
    """Move the amounts on by a frame, times `scale`. Old ones that explain nothing are given up, to save time."""
    new_ages = 1 if scale else 4
    for label in range(len(asked)):
        for age in range(SPAN - 1, -1, -1):
            kept = scale if age > 0 else 0.0
            least = SEED * (NEWEST_SEED if age < new_ages else 1)
            whole = kept * (amounts[label, 0, age - 1] + amounts[label, 1, age - 1] + amounts[label, 2, age - 1])
            is_alive = asked[label] and (age < YOUNG or whole > TEMPLATES * SEED)
            for k in range(TEMPLATES):
                amounts[label, k, age] = max(amounts[label, k, age - 1] * kept, least) if is_alive else 0


@inlined_kernel
def decompose_shifted(peak: float, asked: np.ndarray, is_fresh: bool, state: StrokeDecomposition) -> None:
    """Decompose `state.heard`, whose peak is in dB, onto `state.earlier` and the labels that are `asked`.

    With `is_fresh`, the frame before was left out.
    """
    templates, amounts, shares, parts, earlier, earlier_amounts, heard, model, above, below, last_peak = state
    _grow_older(amounts, asked, 0.0 if is_fresh else 10 ** (min(last_peak[0] - peak, 20) / 20))
    last_peak[0] = peak
    for k in range(EARLIER):
        earlier_amounts[k] = 1 / EARLIER if is_fresh else max(earlier_amounts[k], np.float32(0.05))
    for update in range(UPDATES + 1):
        a, b, c, d = earlier_amounts[0], earlier_amounts[1], earlier_amounts[2], earlier_amounts[3]
        for i in range(CELLS):
            model[i] = FLOOR + a * earlier[0, i] + b * earlier[1, i] + c * earlier[2, i] + d * earlier[3, i]
        for label in range(len(asked)):
            if asked[label]:
                _build(templates, amounts, parts, label)
                for i in range(CELLS):
                    model[i] += parts[label, i]
        if update == UPDATES:
            break
        for i in range(CELLS):
            below[i] = np.float32(1) / model[i]
            above[i] = (heard[i] + FLOOR) * below[i] * below[i]
        for k in range(EARLIER):
            up = down = np.float32(1e-12)
            for i in range(CELLS):
                up += earlier[k, i] * above[i]
                down += earlier[k, i] * below[i]
            earlier_amounts[k] *= _factor(up, down)
        for label in range(len(asked)):
            _update(templates, above, below, amounts, shares, label)
