"""A patch sums up the frames since an onset: 24 groups of bands, each with seven levels in dB.

They are the peaks of two main bands in either half of that time, and of one short band in each third.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.matching.attacks import BEFORE, Attacks
from livedetect.tracking.matching.rows import MAIN, SHORT

GROUPS, PER_GROUP = SHORT, 7
SIZE = GROUPS * PER_GROUP
DEPTH = np.float32(55)  # dB below a patch's peak, past which nothing counts
SHIFTS = 3  # each example is also tried half a frame earlier and later


@kernel
def cut_patch(rows: np.ndarray, onset: int, age: int, out: np.ndarray) -> None:
    out[:] = -1000
    for half in range(2):
        for t in range(onset + half * age // 2, onset + (half + 1) * age // 2):
            for group in range(GROUPS):
                for j in range(2):
                    at = group * PER_GROUP + 2 * half + j
                    out[at] = max(out[at], rows[t, 2 * group + j])
    for third in range(3):
        for t in range(onset + third * age // 3, onset + max((third + 1) * age // 3, third * age // 3 + 1)):
            for group in range(GROUPS):
                at = group * PER_GROUP + 4 + third
                out[at] = max(out[at], rows[t, MAIN + group])


@kernel
def cut_background(rows: np.ndarray, onset: int, out: np.ndarray) -> None:
    """Write the patch that would have come with no onset."""
    for group in range(GROUPS):
        short = np.float32(-1000)
        for t in range(onset - BEFORE + 1, onset - 1):
            short = max(short, rows[t, MAIN + group])
        for j in range(PER_GROUP):
            out[group * PER_GROUP + j] = rows[onset - 2, 2 * group + j % 2] if j < 4 else short


@kernel
def _cut_examples(attacks: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Cut the attacks' patches, as (ages, examples, shifts, SIZE)."""
    out = np.empty((len(ages), len(attacks), SHIFTS, SIZE), np.float32)
    for a in range(len(ages)):
        for n in range(len(attacks)):
            shifted = out[a, n]
            for shift, onset in enumerate((1, 0, 2)):
                cut_patch(attacks[n], onset, ages[a], shifted[shift])
            for shift in range(1, SHIFTS):
                for i in range(SIZE):
                    moved, plain = shifted[shift, i], shifted[0, i]
                    shifted[shift, i] = max(moved, plain) - min(abs(moved - plain) / 2, 4)  # near to their mean power
    return out


def _usual_whitening() -> np.ndarray:
    """Make the matrix that whitens how strokes usually vary.

    Strokes of one sound differ in level, smoothly in colour and in envelope, and a little in every band.
    """
    group, part = np.divmod(np.arange(SIZE), PER_GROUP)
    time = np.array([0, 0, 1, 1, 2, 3, 4])[part]
    near = np.exp(-((np.subtract.outer(group, group) / 3) ** 2))
    same_time = np.equal.outer(time, time)
    covariance = (
        6 * np.eye(SIZE) + 6 * near + 2 * near * same_time + 4 * same_time + 2 * np.equal.outer(group, group) + 100
    )
    values, vectors = np.linalg.eigh(covariance)
    return np.ascontiguousarray(vectors / np.sqrt(values) @ vectors.T, np.float32)


WHITENING = _usual_whitening()
PRIOR_EXAMPLES = 25  # the usual variation counts as much as so many examples' own
MOST_AXES = 32
FARTHEST_INNER_DB, FARTHEST_OUTER_DB = 12, 25  # to an example of the same class, and of another


class Examples(NamedTuple):
    """The examples' patches at each age, with a peak of 0 dB. A class is a label, or the sounds to ignore."""

    ages: np.ndarray
    bounds: np.ndarray  # each class's first example, and the end
    patches: np.ndarray  # (ages, examples * SHIFTS, SIZE)
    peaks: np.ndarray  # (ages, examples * SHIFTS): the dB that were taken off
    levels: np.ndarray  # (examples,): the dB that each reaches in the end
    means: np.ndarray  # (ages, examples, SIZE): of each one's cluster
    deviations: np.ndarray  # (ages, classes, SIZE)
    facts: np.ndarray  # (ages, classes, CLASS_FACTS)
    whitening: np.ndarray
    axes: np.ndarray  # (ages, axes, SIZE): along which these examples vary, after whitening
    labels: int  # classes after these are never reported


class ClassFacts(NamedTuple):
    """The network's inputs that describe a class, in their stored order. Distances are logarithms."""

    inner_distance: np.ndarray  # from each of its examples to the nearest other
    usual_inner_distance: np.ndarray  # the same, over all labels
    outer_distance: np.ndarray  # from each of its examples to the nearest of another label
    examples: np.ndarray
    is_single: np.ndarray
    is_ignored: np.ndarray


CLASS_FACTS = len(ClassFacts._fields)


def _clusters(distances: np.ndarray, nearest: np.ndarray, owners: np.ndarray, apart_db: float) -> np.ndarray:
    """Say which examples belong together. A label that is played in two quite different ways has no useful mean."""
    usual = np.array([np.median(nearest[owners == owner]) if owner >= 0 else np.inf for owner in owners])
    linked = np.equal.outer(owners, owners) & (distances < np.maximum(apart_db, 2.5 * usual))
    for _ in range(4):
        linked = linked.astype(np.float32) @ linked > 0
    return linked


def _distances(centred: np.ndarray) -> np.ndarray:
    """Measure the RMS distance between each two patches, at each age."""
    squares = np.square(centred).sum(axis=2)
    return np.sqrt((squares[:, :, None] + squares[:, None] - 2 * centred @ centred.swapaxes(1, 2)).clip(0) / SIZE)


def _axes(residuals: np.ndarray) -> np.ndarray:
    """Find the axes along which the examples differ from their classes' means, after whitening."""
    whitened = residuals @ WHITENING
    values, vectors = np.linalg.eigh(whitened @ whitened.swapaxes(1, 2))
    shrunk = vectors / np.sqrt(values.clip(0) + PRIOR_EXAMPLES)[:, None]
    return shrunk.swapaxes(1, 2)[:, -MOST_AXES:] @ whitened


def prepare_examples(attacks: Attacks, ages: np.ndarray, apart_db: float = np.inf) -> Examples:
    patches = _cut_examples(attacks.frames, ages)
    peaks = patches.max(axis=3)
    patches = np.maximum(patches - peaks[..., None], -DEPTH)
    plain = patches[:, :, 0]

    owners = attacks.owners
    is_label = owners >= 0
    bounds = np.append(np.flatnonzero(np.diff(owners, prepend=-2)), len(owners))
    counts = np.diff(bounds)
    classes = np.repeat(np.arange(len(counts)), counts)
    averaging = ((classes == np.arange(len(counts))[:, None]) / counts[:, None]).astype(np.float32)

    centred = plain - plain.mean(axis=2, keepdims=True)
    residuals = centred - (averaging @ centred)[:, classes]
    distances = _distances(centred)
    same = np.equal.outer(classes, classes)
    inner = np.where(same & ~np.eye(len(classes), dtype=bool), distances, FARTHEST_INNER_DB).min(axis=2)
    outer = np.where(~same & is_label, distances, FARTHEST_OUTER_DB).min(axis=2)
    facts = ClassFacts(
        inner_distance=np.log(1 + inner) @ averaging.T - 1.5,
        usual_inner_distance=np.log(1 + inner[:, is_label]).mean(axis=1, keepdims=True) - 1.5,
        outer_distance=np.log(1 + outer) @ averaging.T - 2,
        examples=np.log(counts) - 1.5,
        is_single=counts == 1,
        is_ignored=owners[bounds[:-1]] < 0,
    )
    clusters = _clusters(distances[-1], inner[-1], owners, apart_db)
    return Examples(
        ages=ages,
        bounds=bounds,
        patches=patches.reshape(len(ages), -1, SIZE),
        peaks=peaks.reshape(len(ages), -1),
        levels=attacks.levels,
        means=(clusters / clusters.sum(axis=1, keepdims=True)).astype(np.float32) @ plain,
        deviations=np.sqrt((averaging * counts[:, None] @ residuals**2 + 9) / counts[:, None]).astype(np.float32),
        facts=np.stack(np.broadcast_arrays(*facts), axis=2).astype(np.float32),
        whitening=WHITENING,
        axes=np.ascontiguousarray(_axes(residuals[:, is_label]), np.float32),
        labels=int(owners.max()) + 1,
    )


def margins(examples: Examples) -> np.ndarray:
    """Measure how much farther each label's examples are from another label's than from each other, as a logarithm."""
    facts = ClassFacts(*examples.facts[-1, : examples.labels].T)
    return facts.outer_distance + 0.5 - facts.inner_distance  # the two are centred 0.5 apart
