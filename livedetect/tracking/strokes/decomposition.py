"""Decomposes the last frames onto each label's attacks, at every moment in them at which it may have been struck.

It goes on from the frame before. The divergence is Itakura and Saito's, to which every band counts alike: a second
stroke shows in the bands that the first leaves faint.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import LANES, aligned_zeros, filled, load, store, total
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.rows import MAIN, SPECTRA

SPAN, TEMPLATES, UPDATES = 16, 3, 3  # frames; for each label; in each frame
CELLS = SPAN * SPECTRA
PADDED, YOUNG = CELLS + 16, 6  # a vector may reach past the last cell; ages
EARLIER = 4  # templates for what was sounding already
FLOOR, SEED = np.float32(10 ** (-50 / 20)), np.float32(2e-3)  # shares of the peak
DECAY = np.float32(0.93)  # a frame
_NEPERS = np.float32(np.log(10) / 20)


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
    peak: np.ndarray  # in dB


def templates_of(attacks: Attacks) -> np.ndarray:
    """A label's attacks are sorted along the way in which they differ most, and neighbours are averaged."""
    levels = attacks.frames[:, np.arange(1, SPAN + 1).clip(max=attacks.frames.shape[1] - 1)].reshape(-1, CELLS)
    levels = np.maximum(levels - levels.max(axis=1, keepdims=True), -60)
    templates = aligned_zeros(attacks.owners.max() + 1, TEMPLATES, CELLS)
    for label, own in enumerate(templates):
        group = levels[attacks.owners == label]
        group = group + (group.mean() - group.mean(axis=1, keepdims=True))
        centred = group - group.mean(axis=0)
        order = np.argsort(np.linalg.eigh(centred @ centred.T)[1][:, -1])
        for template, chosen in zip(own, cycle(np.array_split(order, min(TEMPLATES, len(order))))):
            template[:] = np.mean(10 ** (group[chosen] / 20), axis=0)
            template /= template.max()
    return templates


def new_decomposition(templates: np.ndarray) -> StrokeDecomposition:
    labels = len(templates)
    shapes = (labels, TEMPLATES, SPAN), (labels, SPAN), (labels, PADDED), (EARLIER, CELLS), (EARLIER,)
    sizes = CELLS, CELLS, PADDED, PADDED, 1
    return StrokeDecomposition(templates, *(aligned_zeros(*shape) for shape in shapes), *map(aligned_zeros, sizes))


@kernel
def _magnitudes(levels: np.ndarray, peak: float, out: np.ndarray) -> None:
    for i in range(SPECTRA):
        x = max(levels[i] - np.float32(peak), np.float32(-80)) * _NEPERS / np.float32(64)
        x = np.float32(1) + x * (np.float32(1) + x * (np.float32(0.5) + x / np.float32(6)))
        for _ in range(6):  # the exponential by squaring, which is vectorised
            x *= x
        out[i] = x


@kernel
def _listen(rows: np.ndarray, row: int, heard: np.ndarray, earlier: np.ndarray) -> float:
    """What sounded just before, and at the start, may hold or decay. Returns the peak."""
    start, peak, before = row - SPAN + 1, np.float32(-1000), np.empty((6, SPECTRA), np.float32)
    for t in range(start - 4, row + 1):
        for i in range(SPECTRA):
            peak = max(peak, rows[t, i])
    for t in range(SPAN):
        _magnitudes(rows[start + t], peak, heard[t * SPECTRA :])
    for t in range(len(before)):
        _magnitudes(rows[start - 4 + t], peak, before[t])
    for i in range(SPECTRA):
        for k in range(2):
            last = 3 + 2 * k
            mean = (before[last, i] + before[last - 1, i] + before[last - 2, i] + before[last - 3, i]) / np.float32(4)
            earlier[2 * k, i] = earlier[2 * k + 1, i] = before[last, i] if i < MAIN else mean
    for k in range(EARLIER):
        own, kept = earlier[k], DECAY if k % 2 else np.float32(1)
        for t in range(1, SPAN):
            now, last_frame = own[t * SPECTRA :], own[(t - 1) * SPECTRA :]
            for i in range(SPECTRA):
                now[i] = kept * last_frame[i]
    return float(peak)


@kernel
def _build(templates: np.ndarray, amounts: np.ndarray, parts: np.ndarray, label: int) -> None:
    """A label's part of the model."""
    first, zero = label * TEMPLATES * CELLS, filled(0.0)
    for i in range(0, CELLS, LANES):
        store(parts, label * PADDED + i, zero)
    for age in range(SPAN):
        if amounts[label, 0, age] > 0:
            a, b, c = filled(amounts[label, 0, age]), filled(amounts[label, 1, age]), filled(amounts[label, 2, age])
            shift = label * PADDED + (SPAN - 1 - age) * SPECTRA - first
            for i in range(first, first + (age + 1) * SPECTRA, LANES):
                added = a * load(templates, i) + b * load(templates, i + CELLS) + c * load(templates, i + 2 * CELLS)
                store(parts, shift + i, load(parts, shift + i) + added)


@kernel
def _factor(above: float, below: float) -> float:
    """A longer step than the usual one, which needs fewer."""
    return min(above / below, 20.0) * np.sqrt(min(above / below, 2.0))


@kernel
def _update(
    templates: np.ndarray, above: np.ndarray, below: np.ndarray, amounts: np.ndarray, shares: np.ndarray, label: int
) -> None:
    first = label * TEMPLATES * CELLS
    for age in range(SPAN):
        shares[label, age], shift = 0, (SPAN - 1 - age) * SPECTRA - first
        if amounts[label, 0, age] > 0:
            a0 = a1 = a2 = b0 = b1 = b2 = filled(1e-12)
            for i in range(first, first + (age + 1) * SPECTRA, LANES):
                a, b = load(above, shift + i), load(below, shift + i)
                w0, w1, w2 = load(templates, i), load(templates, i + CELLS), load(templates, i + 2 * CELLS)
                a0, a1, a2, b0, b1, b2 = a0 + a * w0, a1 + a * w1, a2 + a * w2, b0 + b * w0, b1 + b * w1, b2 + b * w2
            for k, (up, down) in enumerate(((total(a0), total(b0)), (total(a1), total(b1)), (total(a2), total(b2)))):
                amounts[label, k, age] = max(amounts[label, k, age] * _factor(up, down), 1e-7)
                shares[label, age] += amounts[label, k, age] * down / ((age + 1) * SPECTRA)


@kernel
def _grow_older(amounts: np.ndarray, asked: np.ndarray, scale: float) -> None:
    """Every young age gets a new chance. The others are given up when they explain nothing, to save time."""
    for label in range(len(asked)):
        for age in range(SPAN - 1, -1, -1):
            kept, least = scale * (age > 0), SEED * (16 if age < (1 if scale else 4) else 1)
            whole = kept * (amounts[label, 0, age - 1] + amounts[label, 1, age - 1] + amounts[label, 2, age - 1])
            is_alive = asked[label] and (age < YOUNG or whole > 3 * SEED)
            for k in range(TEMPLATES):
                amounts[label, k, age] = max(amounts[label, k, age - 1] * kept, least) if is_alive else 0


@kernel
def decompose_strokes(
    rows: np.ndarray, row: int, asked: np.ndarray, is_fresh: bool, state: StrokeDecomposition
) -> None:
    """Onto the templates of the labels that are `asked`. With `is_fresh`, the frame before was left out."""
    templates, amounts, shares, parts, earlier, earlier_amounts, heard, model, above, below, peaks = state
    peak = _listen(rows, row, heard, earlier)
    _grow_older(amounts, asked, 0.0 if is_fresh else 10 ** (min(peaks[0] - peak, 20) / 20))
    peaks[0] = peak
    for k in range(EARLIER):
        earlier_amounts[k] = 0.25 if is_fresh else max(earlier_amounts[k], np.float32(0.05))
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
                up, down = up + earlier[k, i] * above[i], down + earlier[k, i] * below[i]
            earlier_amounts[k] *= _factor(up, down)
        for label in range(len(asked)):
            _update(templates, above, below, amounts, shares, label)
