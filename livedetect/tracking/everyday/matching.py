"""Scores how like the latest spectra each row of the takes is, with the rows before it, by a cosine of their roots.

There are two views, over the room and over what has been there lately, and a short and a long memory for each.
"""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.takes import BANDS, PATCH, UNLABELLED, Takes
from livedetect.tracking.layers import LINEAR, dense, ready_layers

MEMORIES = (0.55, 0.88)  # the share that lasts until the next step
SCORES = 4  # score 2 * view + memory is for that view and memory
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
    return Library(
        spectra=np.ascontiguousarray(takes.spectra),
        roots=roots,
        owners=takes.owners,
        bounds=bounds,
        continues=(takes.places > 0).astype(np.float32),
        usable=usable_rows(takes).astype(np.float32),
    )


def new_matches(library: Library) -> Matches:
    rows, groups = len(library.spectra), len(library.bounds) - 1
    return Matches(
        weights=np.zeros(BANDS, np.float32),
        sizes=np.zeros(rows, np.float32),
        scales=np.zeros((len(MEMORIES), rows), np.float32),
        products=np.zeros((2, SCORES, rows + 1), np.float32),
        heard=np.zeros(SCORES, np.float32),
        scores=np.zeros((SCORES, rows), np.float32),
        best=np.zeros((SCORES, groups), np.float32),
        rows=np.zeros((SCORES, groups), np.int64),
    )


@kernel
def rescale(library: Library, matches: Matches) -> None:
    """Work out each row's size and scales anew, after the weights have changed."""
    spectra, weights = library.spectra, matches.weights
    short = long = np.float32(0)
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
def best_between(scores: np.ndarray, start: int, end: int) -> tuple[np.float32, int]:
    """Find the best score in these rows, and its row. Both are 0 if no score is positive."""
    best, at = np.float32(0), 0
    for row in range(start, end):
        if scores[np.uint64(row)] > best:
            best, at = scores[np.uint64(row)], row
    return best, at


@kernel
def match(views: np.ndarray, step: int, library: Library, matches: Matches) -> None:
    """Score every row against this step's two views, and find each group's best."""
    queries = np.empty((2, BANDS), np.float32)
    sums = np.zeros(2)
    for view in range(2):
        for band in range(BANDS):
            queries[view, band] = np.sqrt(views[view, band]) * matches.weights[band]
            sums[view] += views[view, band] * matches.weights[band]
    all_dots = dense(queries, library.roots, LINEAR)
    continues, bounds = library.continues, library.bounds
    for score in range(SCORES):
        view, memory = divmod(score, 2)
        kept = np.float32(MEMORIES[memory])
        matches.heard[score] = sums[view] + kept * matches.heard[score] + 1e-12
        scale = np.float32(1) / np.sqrt(matches.heard[score])
        dots, scales, scores = all_dots[view], matches.scales[memory], matches.scores[score]
        # A row's product is written one place on, where the next row finds it in the next step.
        before, now = matches.products[1 - step % 2, score], matches.products[step % 2, score, 1:]
        for row in range(len(scores)):
            now[row] = dots[row] + kept * continues[row] * before[row]
            scores[row] = now[row] * scales[row] * scale
        for run in range(len(bounds) - 1):
            owner = run - UNLABELLED
            matches.best[score, owner], matches.rows[score, owner] = best_between(scores, bounds[run], bounds[run + 1])
