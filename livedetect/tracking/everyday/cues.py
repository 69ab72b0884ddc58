"""What the network is told of each label in a step. None of it depends on the gain, or on which label it is."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday import inputs
from livedetect.tracking.everyday.decomposition import SIZE, PatchDecomposition, decompose, new_decomposition
from livedetect.tracking.everyday.inputs import INPUTS, SHARES, LabelFacts
from livedetect.tracking.everyday.matching import MEMORIES, SCORES, Library, Matches, match, new_matches, rescale
from livedetect.tracking.everyday.room import (
    MARGIN,
    RECENT,
    SETTLING,
    STEADY,
    RoomSpectra,
    follow,
    new_room,
    settle,
    weigh,
)
from livedetect.tracking.everyday.takes import BACKGROUND, BANDS, OTHER, PATCH, TALK, UNLABELLED

REWEIGHING = 16  # steps from one weighing of the bands to the next
FAR_IN_TAKE = 20  # steps from which two moments of one take are compared as if they were of two
MOST_ROWS_ASKED = 64  # of a label, for its facts
LEAST_RATIO, MOST_RATIO = 0.02, 100  # of a level to the room's
CLAIM_SPEED = 0.05  # the share of the way that a label's claim moves in a step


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
    """Work out a row of `LabelFacts` for each label."""
    roots = np.sqrt(library.spectra)
    patches = np.hstack([np.roll(roots, lag, axis=0) * MEMORIES[0] ** (lag / 2) for lag in range(PATCH)])
    patches /= np.linalg.norm(patches, axis=1, keepdims=True) + 1e-9
    stretches = np.cumsum(1 - library.continues)
    unlabelled = patches[(library.owners < 0) & (library.usable > 0)]
    facts = []
    for label in range(len(library.bounds) - 1 - UNLABELLED):
        rows = np.flatnonzero((library.owners == label) & (library.usable > 0))
        asked = rows[:: len(rows) // MOST_ROWS_ASKED + 1]
        apart = (stretches[asked, None] != stretches[rows]) | (np.abs(asked[:, None] - rows) >= FAR_IN_TAKE)
        inner_likeness = np.where(apart, patches[asked] @ patches[rows].T, 0).max(axis=1)
        outer_likeness = (patches[asked] @ unlabelled.T).max(axis=1, initial=0)
        spectra = library.spectra[asked]
        levels = spectra.sum(axis=1)
        takes = len(set(stretches[rows]))
        facts.append(
            LabelFacts(
                inner_distance=np.log(1.01 - np.average(inner_likeness, weights=levels)),
                outer_distance=np.log(1.01 - np.average(outer_likeness, weights=levels)),
                steadiness=np.average(levels, weights=levels),
                ripple=np.average(np.abs(np.diff(spectra)).sum(axis=1) / levels, weights=levels),
                length=np.log(len(rows) / takes) / 2,
                rarity=1 / takes,
                has_inner_distance=float(apart.any()),
            )
        )
    return np.array(facts, np.float32)


def new_cues(library: Library, facts: np.ndarray, background: np.ndarray) -> EverydayCues:
    labels = len(facts)
    groups = labels + UNLABELLED
    return EverydayCues(
        library=library,
        facts=facts,
        room=new_room(background),
        matches=new_matches(library),
        decomposition=new_decomposition(groups),
        patch=np.zeros(SIZE, np.float32),
        shares=np.zeros((groups, SHARES), np.float32),
        claims=np.zeros(labels, np.float32),
        levels=np.zeros(labels, np.float32),
        inputs=np.zeros((labels, INPUTS), np.float32),
    )


@kernel
def _log_ratio(ratio: float) -> float:
    return np.log(min(ratio, MOST_RATIO) + LEAST_RATIO) / 2


@kernel
def _share_out(cues: EverydayCues, views: np.ndarray, heights: np.ndarray) -> None:
    """Write each group's `shares`, all of which are ratios of sums over the bands, and each label's level."""
    model, weights, room = cues.decomposition.model, cues.matches.weights, cues.room.spectra[STEADY]
    for group in range(len(cues.shares)):
        part = cues.decomposition.parts[group]
        sums = np.zeros((2, SHARES))
        above, below = sums[0], sums[1]
        power = 0.0
        for band in range(BANDS):
            newest = SIZE - BANDS + band
            heard, weight = cues.patch[newest], weights[band]
            share = part[newest] / model[newest]
            weighted = part[newest] * weight
            for index, size in (
                (inputs.SHARE_OVER_ROOM, views[STEADY, band] * weight),
                (inputs.SHARE_OVER_RECENT, views[RECENT, band] * weight),
                (inputs.SHARE_OF_HEIGHTS, heights[band]),
            ):
                above[index] += share * size
                below[index] += size
            above[inputs.HEIGHT] += weighted
            below[inputs.HEIGHT] += room[band] * weight
            above[inputs.DOMINANCE] += weighted * share
            above[inputs.MISFIT] += weighted * abs(heard - model[newest]) / (heard + model[newest])
            above[inputs.CLEARNESS] += weighted * part[newest] / (part[newest] + room[band])
            for i in range(band, SIZE, BANDS):
                above[inputs.SHARE_OF_PATCH] += part[i] * weight
                below[inputs.SHARE_OF_PATCH] += model[i] * weight
            power += (share * heard) ** 2
        below[inputs.DOMINANCE] = below[inputs.MISFIT] = below[inputs.CLEARNESS] = above[inputs.HEIGHT]
        for k in range(SHARES):
            cues.shares[group, k] = above[k] / (below[k] + 1e-20)
        cues.shares[group, inputs.HEIGHT] = _log_ratio(cues.shares[group, inputs.HEIGHT])
        if group < len(cues.levels):
            cues.levels[group] = np.sqrt(power)


@kernel
def _compare(cues: EverydayCues, view: int, row: int, heard: np.ndarray, out: np.ndarray) -> None:
    """Write the details of how the patch that ends in `row`, as loud as it matches, agrees with what is `heard`."""
    matches, floor = cues.matches, cues.room.spectra[view]
    template = cues.library.spectra.reshape(-1)[max((row + 1) * BANDS - SIZE, 0) :]
    gain = matches.heard[2 * view] * (matches.scales[0, row] * matches.scores[2 * view, row]) ** 2
    expected = np.empty(SIZE, np.float32)
    for lag in range(0, SIZE, BANDS):
        for band in range(BANDS):
            ratio = np.float32(1) + gain * template[lag + band] / (floor[band] + np.float32(1e-9))
            expected[lag + band] = (np.sqrt(np.sqrt(ratio)) - np.float32(1)) * cues.room.audible[band]
    for detail, apart in ((inputs.SHAPE, 0), (inputs.PARTIALS, 1), (inputs.MOVEMENT, BANDS)):
        product = heard_squares = expected_squares = np.float32(0)
        later_heard, later_expected = heard[apart:], expected[apart:]
        taken_off = np.float32(1) if apart else np.float32(0)
        for i in range(SIZE - apart):
            a = later_heard[i] - taken_off * heard[i]
            b = later_expected[i] - taken_off * expected[i]
            product += a * b
            heard_squares += a * a
            expected_squares += b * b
        out[detail] = product / np.sqrt(np.float64(heard_squares) * expected_squares + 1e-6)
        if detail == inputs.PARTIALS:
            out[inputs.RIPPLE] = np.log((heard_squares + 0.01) / (expected_squares + 0.01)) / 2
    out[inputs.BEGINNING] = np.sqrt(matches.sizes[row] * min(matches.scales[0, row] ** 2, 1e9))


@kernel
def _distance(likeness: Any) -> float:
    return np.log(max(1.01 - likeness, 0.01))


@kernel
def _best_rival(values: np.ndarray, label: int, labels: int) -> np.float32:
    best = np.float32(0)
    for other in range(labels):
        if other != label:
            best = max(best, values[other])
    return best


@kernel
def _describe(cues: EverydayCues, views: np.ndarray, heights: np.ndarray) -> None:
    """Write every label's inputs."""
    matches, shares, room = cues.matches, cues.shares, cues.room
    heard = np.empty((2, SIZE), np.float32)
    for view in range(2):
        for i in range(SIZE):
            ratio = max(cues.patch[i] / (room.spectra[view, i % BANDS] + np.float32(1e-9)), np.float32(1))
            heard[view, i] = (np.sqrt(np.sqrt(ratio)) - np.float32(1)) * room.audible[i % BANDS]
    over_room = over_recent = room_level = mean_height = 0.0
    for band in range(BANDS):
        over_room += views[STEADY, band] * matches.weights[band]
        over_recent += views[RECENT, band] * matches.weights[band]
        room_level += room.spectra[STEADY, band] * matches.weights[band]
        mean_height += heights[band] / BANDS

    labels = len(cues.inputs)
    for label in range(labels):
        out = cues.inputs[label]
        copy(shares[label], out[inputs.OF_SHARES :])
        for view in range(2):
            details = out[inputs.OF_DETAILS + view * inputs.DETAILS :]
            _compare(cues, view, matches.rows[2 * view, label], heard[view], details)
        for score in range(SCORES):
            best = matches.best[score]
            distances = out[inputs.OF_DISTANCES + score * inputs.DISTANCES :]
            distances[inputs.TO_LABEL] = _distance(best[label])
            distances[inputs.TO_RIVAL] = _distance(_best_rival(best, label, labels))
            distances[inputs.TO_ANYTHING_ELSE] = _distance(max(best[TALK], best[OTHER]))
            distances[inputs.TO_BACKGROUND] = _distance(best[BACKGROUND])
        copy(cues.facts[label], out[inputs.OF_FACTS :])
        out[inputs.LEVEL_OVER_ROOM] = _log_ratio(over_room / (room_level + 1e-20))
        out[inputs.LEVEL_OVER_RECENT] = _log_ratio(over_recent / (room_level + 1e-20))
        out[inputs.MEAN_HEIGHT] = min(mean_height, 2)
        out[inputs.RIVAL_SHARE] = _best_rival(shares[:, inputs.SHARE_OVER_ROOM], label, labels)
        out[inputs.TALK_OVER_OTHER] = matches.best[0, TALK] - matches.best[0, OTHER]
        out[inputs.TALK_SHARE] = shares[TALK, inputs.SHARE_OVER_ROOM]
        out[inputs.OTHER_SHARE] = shares[OTHER, inputs.SHARE_OVER_ROOM]
        out[inputs.BACKGROUND_SHARE] = shares[BACKGROUND, inputs.SHARE_OVER_ROOM]
        out[inputs.GROWTH] = np.log(over_room / matches.heard[1] + 0.01) / 2


@kernel
def height_of(cues: EverydayCues, label: int) -> float:
    """Say how far a label's part stands over the room, on a log scale: 0 for not at all, and about 2 for as loud."""
    return cues.shares[label, inputs.HEIGHT] - np.log(LEAST_RATIO) / 2


@kernel
def hear(spectrum: np.ndarray, step: int, cues: EverydayCues) -> None:
    """Take a step's spectrum, and fill `inputs` and `levels` once the room has settled."""
    room, patch = cues.room, cues.patch
    copy(patch[BANDS:], patch)
    copy(spectrum, patch[SIZE - BANDS :])
    if step < SETTLING:
        settle(spectrum, step, room)
        return
    if (step - SETTLING) % REWEIGHING == 0:
        weigh(room, cues.matches.weights)
        rescale(cues.library, cues.matches)

    views = np.empty((2, BANDS), np.float32)
    heights = np.empty(BANDS, np.float32)
    for band in range(BANDS):
        for view in range(2):
            views[view, band] = max(spectrum[band] - MARGIN * room.spectra[view, band], 0)
        heights[band] = room.audible[band] * np.log1p(views[STEADY, band] / (room.spectra[STEADY, band] + 1e-7))
    match(views, step, cues.library, cues.matches)
    decompose(patch, room.spectra[STEADY], cues.library, cues.matches, cues.decomposition)
    _share_out(cues, views, heights)
    _describe(cues, views, heights)

    claimed = np.zeros(BANDS, np.float32)
    for label in range(len(cues.claims)):
        cues.claims[label] += CLAIM_SPEED * (cues.shares[label, inputs.SHARE_OVER_ROOM] - cues.claims[label])
        sureness = min(max(8 * cues.claims[label] - 1, 0), 1)  # from 0 at a share of an eighth, to 1 at a quarter
        for band in range(BANDS):
            claimed[band] += sureness * cues.decomposition.parts[label, SIZE - BANDS + band]
    follow(spectrum, claimed, room)
