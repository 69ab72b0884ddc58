"""Learn where in two beats each kind of stroke falls: python -m bundle.beat TRAINING.

Passages of the Groove performances are clustered into a few patterns, as a mixture of multinomials.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from bundle.beat.grooves import grooves
from livedetect.core.events import Event
from livedetect.features.pulse import PATTERNS_FILE, PLACES
from livedetect.features.strokes import KINDS, OTHER, StrokeSorter

PATTERNS = 8
PASSAGE_BEATS = 16
MOST_PASSAGES = 6  # of one performance, so that the long ones do not decide
BLUR = 1.0  # places
STRAY = 0.1  # the share of strokes that fall anywhere
MISTAKEN = 0.15  # and that are taken for another kind


def passages(groove):
    """Count the strokes by passage, kind and place. Each also counts as one of an unknown sound."""
    counts = np.zeros((MOST_PASSAGES, KINDS, PLACES))
    as_drums, as_unknown = StrokeSorter(), StrokeSorter()
    for onset in groove.onsets:
        beats = onset.onset * groove.tempo / 60
        unknown = Event(onset.onset, None, "", onset.velocity)
        for kind in (as_drums.kind_of(onset), as_unknown.kind_of(unknown)):
            if kind is not None and beats < MOST_PASSAGES * PASSAGE_BEATS:
                counts[int(beats / PASSAGE_BEATS), kind, round(beats * PLACES / 2) % PLACES] += 1
    return [passage for passage in counts if passage.sum() > PASSAGE_BEATS]


def densities(counts):
    """Turn counts by pattern, kind and place into how much likelier than by chance each place is."""
    counts = gaussian_filter1d(counts, BLUR, axis=2, mode="wrap")
    pooled = counts.sum(axis=1, keepdims=True) + 1e-6
    pooled /= pooled.mean(axis=2, keepdims=True)
    counts = counts + pooled  # a rare kind falls where the others do
    shaped = counts / counts.mean(axis=2, keepdims=True)
    return (1 - STRAY - MISTAKEN) * shaped + MISTAKEN * pooled + STRAY


def learn(counts, patterns=PATTERNS, seed=0):
    """Return the patterns by kind, pattern and place: the best of several starts."""
    random = np.random.default_rng(seed)
    flat = counts.reshape(len(counts), -1)
    trials = []
    for _ in range(8):
        shares = random.dirichlet(np.full(patterns, 0.1), len(counts))
        for _ in range(30):
            table = densities((shares.T @ flat).reshape(patterns, KINDS, PLACES))
            fits = flat @ np.log(table).reshape(patterns, -1).T
            shares = softmax(fits / 4, axis=1)
        trials.append((fits.max(axis=1).sum(), table))
    table = max(trials, key=lambda trial: trial[0])[1]
    # Nothing tells an unknown sound's first beat from its second.
    table[:, 2 * OTHER :] = (table[:, 2 * OTHER :] + np.roll(table[:, 2 * OTHER :], PLACES // 2, axis=2)) / 2
    return np.ascontiguousarray(table.transpose(1, 0, 2))


if __name__ == "__main__":
    found = np.array([passage for groove in grooves(Path(sys.argv[1]), held_out=False) for passage in passages(groove)])
    np.savez_compressed(PATTERNS_FILE, patterns=learn(found).astype(np.float16))
    print(f"Learned {PATTERNS} patterns from {len(found)} passages.")
