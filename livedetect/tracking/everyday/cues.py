"""What the network is told of each label in a step. None of it depends on the gain, or on which label it is."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.decomposition import SIZE, PatchDecomposition, decompose, new_decomposition
from livedetect.tracking.everyday.matching import MEMORIES, SCORES, Library, Matches, match, new_matches, rescale
from livedetect.tracking.everyday.room import MARGIN, SETTLING, RoomSpectra, follow, new_room, settle, weigh
from livedetect.tracking.everyday.takes import BACKGROUND, BANDS, OTHER, PATCH, TALK, UNLABELLED

SHARES, DETAILS, FACTS = 8, 5, 7
INPUTS = SHARES + 2 * DETAILS + 4 * SCORES + FACTS + 9
REWEIGHING, OWN_DISTANCE = 16, 20  # steps


class EverydayCues(NamedTuple):
    library: Library
    facts: np.ndarray
    room: RoomSpectra
    matches: Matches
    decomposition: PatchDecomposition
    patch: np.ndarray
    shares: np.ndarray  # by group
    claims: np.ndarray  # each label's share, smoothed
    levels: np.ndarray  # each label's RMS level
    inputs: np.ndarray


def facts_of(library: Library) -> np.ndarray:
    """Of each label: how like each other its takes are, how like anything else, how steady, how tonal, and how long."""
    roots, facts = np.sqrt(library.spectra), []
    roots = np.hstack([np.roll(roots, lag, axis=0) * MEMORIES[0] ** (lag / 2) for lag in range(PATCH)])
    roots /= np.linalg.norm(roots, axis=1, keepdims=True) + 1e-9
    stretches, others = np.cumsum(1 - library.continues), roots[(library.owners < 0) & (library.usable > 0)]
    for label in range(len(library.bounds) - 1 - UNLABELLED):
        rows = np.flatnonzero((library.owners == label) & (library.usable > 0))
        asked = rows[:: len(rows) // 64 + 1]
        spectra, takes = library.spectra[asked], len(set(stretches[rows]))
        apart = (stretches[asked, None] != stretches[rows]) | (np.abs(asked[:, None] - rows) >= OWN_DISTANCE)
        own, other = (
            (roots[asked] @ roots[rows].T * apart).max(axis=1),
            (roots[asked] @ others.T).max(axis=1, initial=0),
        )
        weights, ripple = spectra.sum(axis=1), np.abs(np.diff(spectra)).sum(axis=1)
        means = [np.average(values, weights=weights) for values in (own, other, weights, ripple / weights)]
        distances = [np.log(1.01 - mean) for mean in means[:2]]
        facts.append([*distances, *means[2:], np.log(len(rows) / takes) / 2, 1 / takes, float(apart.any())])
    return np.array(facts, np.float32)


def new_cues(library: Library, facts: np.ndarray, background: np.ndarray) -> EverydayCues:
    labels, groups = len(facts), len(facts) + UNLABELLED
    arrays = (np.zeros(shape, np.float32) for shape in (SIZE, (groups, SHARES), labels, labels, (labels, INPUTS)))
    return EverydayCues(library, facts, new_room(background), new_matches(library), new_decomposition(groups), *arrays)


@kernel
def _share_out(cues: EverydayCues, views: np.ndarray, heights: np.ndarray) -> None:
    """A group's shares of each view, of the bands that stand out, and of the patch; its level; how well it fits."""
    model, weights, room, newest = cues.decomposition.model, cues.matches.weights, cues.room.spectra[0], SIZE - BANDS
    for group in range(len(cues.shares)):
        part, sums, power = cues.decomposition.parts[group], np.zeros((2, SHARES)), 0.0
        for band in range(BANDS):
            share, weight = part[newest + band] / model[newest + band], weights[band]
            heard, own = cues.patch[newest + band], part[newest + band] * weight
            for k, size in enumerate((views[0, band] * weight, views[1, band] * weight, heights[band])):
                sums[0, k], sums[1, k] = sums[0, k] + share * size, sums[1, k] + size
            sums[0, 3], sums[1, 3] = sums[0, 3] + own, sums[1, 3] + room[band] * weight
            sums[0, 4], sums[1, 4] = sums[0, 4] + own * share, sums[1, 4] + own
            sums[0, 5] += own * abs(heard - model[newest + band]) / (heard + model[newest + band])
            sums[0, 6] += own * part[newest + band] / (part[newest + band] + room[band])
            sums[1, 5], sums[1, 6], power = sums[1, 4], sums[1, 4], power + (share * heard) ** 2
            for i in range(band, SIZE, BANDS):
                sums[0, 7], sums[1, 7] = sums[0, 7] + part[i] * weight, sums[1, 7] + model[i] * weight
        for k in range(SHARES):
            cues.shares[group, k] = sums[0, k] / (sums[1, k] + 1e-20)
        cues.shares[group, 3] = np.log(min(cues.shares[group, 3], 100) + 0.02) / 2
        if group < len(cues.levels):
            cues.levels[group] = np.sqrt(power)


@kernel
def _compare(cues: EverydayCues, view: int, row: int, heard: np.ndarray, out: np.ndarray) -> None:
    """With the best patch, as loud as it matches: how its shape, its partials and its movement agree with the sound."""
    matches, floor = cues.matches, cues.room.spectra[view]
    template = cues.library.spectra.reshape(-1)[max((row + 1) * BANDS - SIZE, 0) :]
    gain = matches.heard[2 * view] * (matches.scales[0, row] * matches.scores[2 * view, row]) ** 2
    own, sums = np.empty(SIZE, np.float32), np.zeros((3, 3))
    for lag in range(0, SIZE, BANDS):
        for band in range(BANDS):
            ratio = np.float32(1) + gain * template[lag + band] / (floor[band] + np.float32(1e-9))
            own[lag + band] = (np.sqrt(np.sqrt(ratio)) - np.float32(1)) * cues.room.audible[band]
    for k, apart in enumerate((0, 1, BANDS)):
        both = first = second = np.float32(0)
        earlier, later, sign = heard[apart:], own[apart:], np.float32(apart > 0)
        for i in range(SIZE - apart):
            a, b = earlier[i] - sign * heard[i], later[i] - sign * own[i]
            both, first, second = both + a * b, first + a * a, second + b * b
        sums[k, 0], sums[k, 1], sums[k, 2] = both, first, second
        out[k] = both / np.sqrt(np.float64(first) * second + 1e-6)
    out[3] = np.log((sums[1, 1] + 0.01) / (sums[1, 2] + 0.01)) / 2
    out[4] = np.sqrt(matches.sizes[row] * min(matches.scales[0, row] ** 2, 1e9))  # it is high where a take begins


@kernel
def _describe(cues: EverydayCues, views: np.ndarray, heights: np.ndarray) -> None:
    matches, shares, labels, room = cues.matches, cues.shares, len(cues.inputs), cues.room
    heard, common = np.empty((2, SIZE), np.float32), np.zeros(5)
    for view in range(2):
        for i in range(SIZE):
            ratio = max(cues.patch[i] / (room.spectra[view, i % BANDS] + np.float32(1e-9)), np.float32(1))
            heard[view, i] = (np.sqrt(np.sqrt(ratio)) - np.float32(1)) * room.audible[i % BANDS]
    for band in range(BANDS):
        for k, value in enumerate((views[0, band], views[1, band], room.spectra[0, band])):
            common[k] += value * matches.weights[band]
        common[3] += heights[band] / BANDS
    for label in range(labels):
        out, at, rival = cues.inputs[label], SHARES + 2 * DETAILS, 0.0
        copy(shares[label], out)
        for view in range(2):
            _compare(cues, view, matches.rows[2 * view, label], heard[view], out[SHARES + view * DETAILS :])
        for score in range(SCORES):
            best, other = matches.best[score], np.float32(0)
            for group in range(labels):
                other = max(other, best[group] * (group != label))
                rival = max(rival, shares[group, 0] * (group != label))
            for value in (best[label], other, max(best[TALK], best[OTHER]), best[BACKGROUND]):
                out[at], at = np.log(max(1.01 - value, 0.01)), at + 1
        copy(cues.facts[label], out[at:])
        at += FACTS
        for value in (common[0], common[1]):
            out[at], at = np.log(min(value / (common[2] + 1e-20), 100) + 0.02) / 2, at + 1
        out[at], out[at + 1], out[at + 2] = min(common[3], 2), rival, matches.best[0, TALK] - matches.best[0, OTHER]
        out[at + 3], out[at + 4], out[at + 5] = shares[TALK, 0], shares[OTHER, 0], shares[BACKGROUND, 0]
        out[at + 6] = np.log(common[0] / matches.heard[1] + 0.01) / 2


@kernel
def height_of(cues: EverydayCues, label: int) -> float:
    """How far its part stands over the room, on a log scale: 0 for not at all, and about 2 for as loud."""
    return cues.shares[label, 3] - np.log(0.02) / 2


@kernel
def hear(spectrum: np.ndarray, step: int, cues: EverydayCues) -> None:
    """Fills `inputs` and `levels`, once the room has settled."""
    room, patch, views, heights = cues.room, cues.patch, np.empty((2, BANDS), np.float32), np.empty(BANDS, np.float32)
    copy(patch[BANDS:], patch)
    copy(spectrum, patch[SIZE - BANDS :])
    if step < SETTLING:
        settle(spectrum, step, room)
        return
    if (step - SETTLING) % REWEIGHING == 0:
        weigh(room, cues.matches.weights)
        rescale(cues.library, cues.matches)
    for band in range(BANDS):
        for view in range(2):
            views[view, band] = max(spectrum[band] - MARGIN * room.spectra[view, band], 0)
        heights[band] = room.audible[band] * np.log1p(views[0, band] / (room.spectra[0, band] + 1e-7))
    match(views, step, cues.library, cues.matches)
    decompose(patch, room.spectra[0], cues.library, cues.matches, cues.decomposition)
    _share_out(cues, views, heights)
    _describe(cues, views, heights)
    claimed = np.zeros(BANDS, np.float32)
    for label in range(len(cues.claims)):
        cues.claims[label] += 0.05 * (cues.shares[label, 0] - cues.claims[label])
        sure = min(max(8 * cues.claims[label] - 1, 0), 1)
        for band in range(BANDS):
            claimed[band] += sure * cues.decomposition.parts[label, SIZE - BANDS + band]
    follow(spectrum, claimed, room)
