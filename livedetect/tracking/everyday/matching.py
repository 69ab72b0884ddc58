"""How like each row of the takes the latest spectra are, with what came before it: a cosine of their roots.

There are two views, over the room and over what has been there lately, and a short and a long memory for each.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.takes import BANDS, PATCH, UNLABELLED, Takes
from livedetect.tracking.layers import LINEAR, dense, ready_layers

MEMORIES = (0.55, 0.88)  # the share that lasts until the next step
SCORES = 4
FAINTEST = 0.02  # of its take's loudest, for a patch to count


class Library(NamedTuple):
    spectra: np.ndarray
    roots: np.ndarray  # as a layer
    owners: np.ndarray
    bounds: np.ndarray  # of the groups' rows, from the lowest owner on
    continues: np.ndarray  # 1 where a row follows the one before it
    usable: np.ndarray  # 1 where a patch ends


class Matches(NamedTuple):
    weights: np.ndarray  # of the bands
    sizes: np.ndarray  # each row's weighted sum
    scales: np.ndarray  # by memory and row
    products: np.ndarray  # by the step's parity, score and row
    heard: np.ndarray  # the input's own products
    scores: np.ndarray  # by score and row
    best: np.ndarray  # by score and group,
    rows: np.ndarray  # and where that is


def usable_rows(takes: Takes) -> np.ndarray:
    return (takes.places >= PATCH - 1) & (takes.spectra.sum(axis=1) > FAINTEST)


def library_of(takes: Takes, labels: int) -> Library:
    roots = ready_layers([np.pad(np.sqrt(takes.spectra).T, ((0, 1), (0, 0)))])[0]
    bounds = np.searchsorted(takes.owners, np.arange(-UNLABELLED, labels + 1)).astype(np.int64)
    spectra, flags = np.ascontiguousarray(takes.spectra), (takes.places > 0, usable_rows(takes))
    return Library(spectra, roots, takes.owners, bounds, *(own.astype(np.float32) for own in flags))


def new_matches(library: Library) -> Matches:
    rows, groups = len(library.spectra), len(library.bounds) - 1
    shapes = BANDS, rows, (2, rows), (2, SCORES, rows + 1), SCORES, (SCORES, rows), (SCORES, groups)
    return Matches._make((*(np.zeros(shape, np.float32) for shape in shapes), np.zeros((SCORES, groups), np.int64)))


@kernel
def rescale(library: Library, matches: Matches) -> None:
    """After the weights have changed."""
    spectra, weights, short, long = library.spectra, matches.weights, np.float32(0), np.float32(0)
    for row in range(len(spectra)):
        size = np.float32(1e-9)
        for band in range(BANDS):
            size += spectra[row, band] * weights[band]
        short = size + np.float32(MEMORIES[0]) * library.continues[row] * short
        long = size + np.float32(MEMORIES[1]) * library.continues[row] * long
        matches.sizes[row] = size
        matches.scales[0, row] = library.usable[row] / np.sqrt(short)
        matches.scales[1, row] = library.usable[row] / np.sqrt(long)


@kernel
def match(views: np.ndarray, step: int, library: Library, matches: Matches) -> None:
    queries, sums, continues = np.empty((2, BANDS), np.float32), np.zeros(2), library.continues
    for view in range(2):
        for band in range(BANDS):
            queries[view, band] = np.sqrt(views[view, band]) * matches.weights[band]
            sums[view] += views[view, band] * matches.weights[band]
    dots = dense(queries, library.roots, LINEAR)
    for score in range(SCORES):
        memory, own, scales = np.float32(MEMORIES[score % 2]), dots[score // 2], matches.scales[score % 2]
        matches.heard[score] = sums[score // 2] + memory * matches.heard[score] + 1e-12
        before, now = matches.products[1 - step % 2, score], matches.products[step % 2, score, 1:]
        scores, scale = matches.scores[score], np.float32(1) / np.sqrt(matches.heard[score])
        for row in range(len(scores)):
            now[row] = own[row] + memory * continues[row] * before[row]
            scores[row] = now[row] * scales[row] * scale
        for owner in range(-UNLABELLED, len(library.bounds) - 1 - UNLABELLED):
            best, at = np.float32(0), 0
            for row in range(library.bounds[owner + UNLABELLED], library.bounds[owner + UNLABELLED + 1]):
                if scores[np.uint64(row)] > best:
                    best, at = scores[np.uint64(row)], row
            matches.best[score, owner], matches.rows[score, owner] = best, at
