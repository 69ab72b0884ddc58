"""How alike the sounds of a take are, whatever their levels."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

BAND_EDGES = np.geomspace(60, 14000, 25)
PART_SECONDS = (0.0, 0.025, 0.07, 0.2)
DEPTH_DB = 40  # below the strongest band, nothing counts
ODD_RATIO = 2.2  # times the usual distance to the nearest sound,
ODD_DB = 7.0  # and at least this
ALIKE_SHARE = 0.3


def shape_of(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return band levels in dB of the attack, the body and the tail, scaled so that a distance is in dB a band."""
    size = 1 << round(np.log2(rate / 4))
    parts = []
    edges = np.minimum(BAND_EDGES * size / rate, size // 2).astype(int)
    for start, end in pairwise(round(seconds * rate) for seconds in PART_SECONDS):
        part = np.pad(samples[start:end], (0, end - start - len(samples[start:end])))
        ramp = np.arange(len(part)) / len(part)
        fades = np.minimum(1, np.minimum(ramp * (4 if start else 99), ramp[::-1] * 4))
        power = np.cumsum(np.abs(np.fft.rfft(part * fades, size)) ** 2, dtype=float)
        parts.append(np.diff(power[edges]) / len(part))
    levels = 10 * np.log10(np.concatenate(parts) + 1e-20)
    return np.maximum(levels - levels.max(), -DEPTH_DB) / np.sqrt(len(levels))


def distances(shapes: np.ndarray) -> np.ndarray:
    """Return the distance between each two shapes. A sound is infinitely far from itself."""
    squares = np.square(shapes).sum(axis=1)
    result = np.sqrt((squares[:, None] + squares - 2 * shapes @ shapes.T).clip(0))
    np.fill_diagonal(result, np.inf)
    return result


def odd_ones(shapes: Sequence[np.ndarray]) -> list[bool]:
    """Return which of one label's sounds are far from all the others, as the others are not."""
    if len(shapes) < 4:
        return [False] * len(shapes)
    nearest = distances(np.array(shapes)).min(axis=1)
    return (nearest > max(ODD_DB, ODD_RATIO * float(np.median(nearest)))).tolist()


def alike_labels(by_label: Mapping[str, Sequence[np.ndarray]]) -> list[tuple[str, str]]:
    """Return the pairs of labels among whose sounds the nearest one is often the other label's."""
    pairs = []
    for first, second in combinations((label for label, shapes in by_label.items() if len(shapes) >= 2), 2):
        is_first = np.arange(len(by_label[first]) + len(by_label[second])) < len(by_label[first])
        nearest = distances(np.array([*by_label[first], *by_label[second]])).argmin(axis=1)
        if np.mean(is_first[nearest] != is_first) >= ALIKE_SHARE:
            pairs.append((first, second))
    return pairs
