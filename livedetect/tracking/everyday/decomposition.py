"""Explains the latest patch as a sum of the room and of those patches of the takes that match best."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.decomposition.patches.weighted import decompose_weighted
from livedetect.tracking.everyday.matching import SCORES, Library, Matches, best_between
from livedetect.tracking.everyday.takes import BANDS, PATCH, UNLABELLED

SIZE = PATCH * BANDS
# A group's rows are cut into sections. The best of each takes part, so that they differ.
SHIPPED_GROUPS = UNLABELLED - 1
SHIPPED_SECTIONS, USER_SECTIONS = 10, 2
SURVIVORS = 16  # patches that go on to the next step


class PatchDecomposition(NamedTuple):
    rows: np.ndarray  # the patches that counted in the last step,
    amounts: np.ndarray  # and their activations
    parts: np.ndarray  # each group's part of the model
    model: np.ndarray  # all of it, with the room


def new_decomposition(groups: int) -> PatchDecomposition:
    return PatchDecomposition(
        rows=np.zeros(SURVIVORS, np.int64),
        amounts=np.zeros(SURVIVORS, np.float32),
        parts=np.zeros((groups, SIZE), np.float32),
        model=np.zeros(SIZE, np.float32),
    )


@kernel
def _add(row: int, amount: float, rows: np.ndarray, amounts: np.ndarray, count: int) -> int:
    """Add a patch to the `count` that are chosen, unless it is among them. Return the new count."""
    at = 0
    while at < count and rows[at] != row:
        at += 1
    rows[at] = row
    amounts[at] = max(amounts[at], amount)
    return max(count, at + 1)


@kernel
def _choose(library: Library, matches: Matches, last: PatchDecomposition, rows: np.ndarray, amounts: np.ndarray) -> int:
    """Choose the patches, and count them. The last step's go on, and the others start by how well they match."""
    count = 0
    for i in range(SURVIVORS):
        row = last.rows[i]
        if row + 1 < len(library.usable) and library.usable[row + 1] > 0:
            row += 1
        if last.amounts[i] > 0:
            count = _add(row, 0.5 * last.amounts[i], rows, amounts, count)
    for group in range(len(library.bounds) - 1):
        first = library.bounds[group]
        length = library.bounds[group + 1] - first
        sections = SHIPPED_SECTIONS if group < SHIPPED_GROUPS else USER_SECTIONS
        for section in range(sections):
            start = first + section * length // sections
            end = first + (section + 1) * length // sections
            for score in range(0, SCORES, 2):  # each view's, with the short memory
                best, row = best_between(matches.scores[score], start, end)
                if best > 0:
                    amount = 0.1 * (best**8 + 1e-4) * matches.heard[score] * matches.scales[0, row] ** 2
                    count = _add(row, amount, rows, amounts, count)
    return count


@kernel
def decompose(patch: np.ndarray, room: np.ndarray, library: Library, matches: Matches, out: PatchDecomposition) -> None:
    """Fill `out`, going on from what it holds of the last step."""
    most = SURVIVORS + 2 * (SHIPPED_SECTIONS * SHIPPED_GROUPS + USER_SECTIONS * len(out.parts))
    rows = np.zeros(most, np.int64)
    amounts = np.zeros(most, np.float32)
    count = _choose(library, matches, out, rows, amounts)

    steady = np.empty(SIZE, np.float32)
    target = np.empty(SIZE, np.float32)
    room_size = np.float32(1e-20)
    for i in range(SIZE):
        steady[i] = room[i % BANDS] + 1e-9
        target[i] = patch[i] * matches.weights[i % BANDS]
        room_size += steady[i] * matches.weights[i % BANDS]
    starts = np.empty(count, np.int64)
    sizes = np.zeros(most, np.float32)
    for k in range(count):
        starts[k] = (rows[k] + 1) * BANDS - SIZE
        for lag in range(PATCH):
            sizes[k] += matches.sizes[rows[k] - lag]
    takes = library.spectra.reshape(-1)
    decompose_weighted(target, steady, room_size, takes, starts, sizes, amounts, out.model, SIZE)

    out.parts[:] = 0
    for k in range(count):
        template, part = takes[starts[k] :], out.parts[library.owners[rows[k]]]
        for i in range(SIZE):
            part[i] += amounts[k] * template[i]
    for i in range(SURVIVORS):
        largest = 0
        for k in range(count):
            if amounts[k] * sizes[k] > amounts[largest] * sizes[largest]:
                largest = k
        out.rows[i] = rows[largest]
        out.amounts[i] = amounts[largest]
        amounts[largest] = 0
