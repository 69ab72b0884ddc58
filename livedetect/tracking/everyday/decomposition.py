"""The latest patch as a sum of the room and of those patches that match best, by the weighted Kullback-Leibler cost."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.matching import Library, Matches
from livedetect.tracking.everyday.takes import BANDS, PATCH, UNLABELLED

SIZE = PATCH * BANDS
SECTIONS, OWN_SECTIONS = 10, 2  # of a group's rows: the best of each takes part, so that they differ
SURVIVORS, UPDATES = 16, 14


class PatchDecomposition(NamedTuple):
    rows: np.ndarray  # the patches that counted in the last step,
    amounts: np.ndarray  # and their activations
    parts: np.ndarray  # each group's part of the model
    model: np.ndarray  # all of it, with the room


def new_decomposition(groups: int) -> PatchDecomposition:
    floats = (np.zeros(shape, np.float32) for shape in (SURVIVORS, (groups, SIZE), SIZE))
    return PatchDecomposition(np.zeros(SURVIVORS, np.int64), *floats)


@kernel
def _add(row: int, amount: float, rows: np.ndarray, amounts: np.ndarray, count: int) -> int:
    at = 0
    while at < count and rows[at] != row:
        at += 1
    rows[at], amounts[at] = row, max(amounts[at], amount)
    return max(count, at + 1)


@kernel
def _choose(library: Library, matches: Matches, last: PatchDecomposition, rows: np.ndarray, amounts: np.ndarray) -> int:
    """The last step's patches go on from where they were. The others start by how well they match."""
    count = 0
    for i in range(SURVIVORS):
        row = last.rows[i] + (last.rows[i] + 1 < len(library.usable) and library.usable[last.rows[i] + 1] > 0)
        if last.amounts[i] > 0:
            count = _add(row, 0.5 * last.amounts[i], rows, amounts, count)
    for group in range(len(library.bounds) - 1):
        first, length = library.bounds[group], library.bounds[group + 1] - library.bounds[group]
        sections = SECTIONS if group < UNLABELLED - 1 else OWN_SECTIONS
        for section in range(2 * sections):
            scores, best, at = matches.scores[2 * (section % 2)], np.float32(0), 0
            start, end = section // 2 * length // sections, (section // 2 + 1) * length // sections
            for row in range(first + start, first + end):
                if scores[np.uint64(row)] > best:
                    best, at = scores[np.uint64(row)], row
            if best > 0:
                amount = 0.1 * (best**8 + 1e-4) * matches.heard[2 * (section % 2)] * matches.scales[0, at] ** 2
                count = _add(at, amount, rows, amounts, count)
    return count


@kernel
def decompose(patch: np.ndarray, room: np.ndarray, library: Library, matches: Matches, out: PatchDecomposition) -> None:
    most = SURVIVORS + 2 * SECTIONS * 2 + 2 * OWN_SECTIONS * len(out.parts)
    rows, amounts, sizes = np.zeros(most, np.int64), np.zeros(most, np.float32), np.zeros(most, np.float32)
    count, flat, model = _choose(library, matches, out, rows, amounts), library.spectra.reshape(-1), out.model
    steady, target, ratios = np.empty(SIZE, np.float32), np.empty(SIZE, np.float32), np.empty(SIZE, np.float32)
    room_size, room_gain = np.float32(1e-20), np.float32(1)
    for i in range(SIZE):
        steady[i], target[i] = room[i % BANDS] + 1e-9, patch[i] * matches.weights[i % BANDS]
        room_size += steady[i] * matches.weights[i % BANDS]
    for k in range(count):
        for lag in range(PATCH):
            sizes[k] += matches.sizes[rows[k] - lag]
    for update in range(UPDATES + 1):
        for i in range(SIZE):
            model[i] = room_gain * steady[i]
        for k in range(count):
            template, amount = flat[(rows[k] + 1) * BANDS - SIZE :], amounts[k]
            for i in range(SIZE):
                model[i] += amount * template[i]
        if update == UPDATES:
            break
        gain = np.float32(0)
        for i in range(SIZE):
            ratios[i] = target[i] / model[i]
            gain += ratios[i] * steady[i]
        room_gain = min(max(room_gain * gain / room_size, np.float32(0.7)), np.float32(3))
        for k in range(count):
            template, gain = flat[(rows[k] + 1) * BANDS - SIZE :], np.float32(0)
            for i in range(SIZE):
                gain += ratios[i] * template[i]
            gain /= sizes[k]
            amounts[k] = max(amounts[k] * gain * np.sqrt(gain), np.float32(1e-12))  # a longer step than the usual
    out.parts[:] = 0
    for k in range(count):
        template, part = flat[(rows[k] + 1) * BANDS - SIZE :], out.parts[library.owners[rows[k]]]
        for i in range(SIZE):
            part[i] += amounts[k] * template[i]
    for i in range(SURVIVORS):
        at = 0
        for k in range(count):
            at = k if amounts[k] * sizes[k] > amounts[at] * sizes[at] else at
        out.rows[i], out.amounts[i], amounts[at] = rows[at], amounts[at], 0
