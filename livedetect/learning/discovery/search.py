"""Finds the recurring sounds in unlabelled audio."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.sparse.csgraph import connected_components

from livedetect.core.errors import UserError
from livedetect.core.settings import Settings
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary import Dictionary
from livedetect.offline import convolutive_nmf, nmf, reconstruct, source_filter_nmf
from livedetect.spectrum.transform import main_transform

MOST_SOUNDS = 16
WORTHWHILE_SHARE = 0.025  # of the first sound's cost, and
WORTHWHILE_GAIN = 0.08  # of the cost so far, must be saved by one sound more
TOGETHER = 0.7  # the correlation of two parts' blurred levels, for them to be one sound
BLUR_MS = 250
SURVEY_FRAMES = 1500  # are enough to count the sounds in,
SURVEY_STRETCHES = 15  # and are taken from so many places
PEAK_PERCENTILE = 99.5
STEADY = 0.35  # a sound whose usual level is this near to its peaks is the background


class _Fit(NamedTuple):
    templates: np.ndarray  # (sounds, rows, bands), as loud as each sound's peaks
    component: Callable[[int], np.ndarray]  # a sound's magnitudes (bands, frames)
    cost: float


@dataclass(frozen=True)
class DiscoveredSounds:
    dictionary: Dictionary
    sounds: dict[str, Callable[[], np.ndarray]]
    """Each label's share (frames, bands) of every band."""
    frames: np.ndarray


def _fit(frames: np.ndarray, count: int, settings: Settings, starts: int, iterations: int) -> _Fit:
    """Factorise the frames into `count` parts by the settings' model, and keep the best of several starts."""
    data = frames.T.astype(np.float64)
    seeds = range(settings.seed, settings.seed + starts)
    if settings.model == "source-filter":
        orders = settings.ar_order, settings.ma_order
        found = source_filter_nmf(
            data**2, count, *orders, settings.beta, iterations, starts, settings.pole_radius, settings.seed
        )
        shapes = np.sqrt(found.templates.T)[:, None]
        peaks = [np.percentile(np.sqrt(found.component(i).sum(axis=0)), PEAK_PERCENTILE) for i in range(count)]
        return _Fit(shapes * np.array(peaks)[:, None, None], lambda i: np.sqrt(found.component(i)), found.cost)
    if settings.model == "convolutive":
        attempts = (convolutive_nmf(data, count, settings.span, "kl", 0, iterations, seed) for seed in seeds)
    else:
        attempts = (nmf(data, count, beta=1, iterations=iterations, seed=seed) for seed in seeds)
    w, h, cost = min(attempts, key=lambda factors: factors.cost)
    w = w.reshape(-1, len(data), count)
    # A patch may be started over several frames in a row; its activation is their sum.
    peaks = [np.percentile(np.convolve(row, np.ones(len(w))), PEAK_PERCENTILE) for row in h]
    return _Fit((w * peaks).transpose(2, 0, 1), lambda i: reconstruct(w[:, :, [i]], h[[i]]), cost)


def _choose_count(frames: np.ndarray, settings: Settings, progress: Callable[[str, float], None]) -> int:
    """Count the sounds, by adding one more while it still explains a good part of what is left."""
    if len(frames) > SURVEY_FRAMES:
        length = SURVEY_FRAMES // SURVEY_STRETCHES
        starts = np.linspace(0, len(frames) - length, SURVEY_STRETCHES).astype(int)
        frames = np.concatenate([frames[start : start + length] for start in starts])
    costs = [_fit(frames, 1, settings, starts=1, iterations=40).cost]
    chosen = 1
    for count in range(2, MOST_SOUNDS + 1):
        progress("counting the sounds", count / MOST_SOUNDS)
        costs.append(min(costs[-1], _fit(frames, count, settings, starts=2, iterations=60).cost))
        if costs[-2] - costs[-1] > max(WORTHWHILE_SHARE * costs[0], WORTHWHILE_GAIN * costs[-2]):
            chosen = count
        elif count >= chosen + 2:
            break
    return chosen


def _sort_out(levels: np.ndarray, settings: Settings) -> tuple[list[list[int]], list[int]]:
    """Return the parts of each sound, and those of the background, which are the steady ones.

    Parts that come together, such as an attack and its ring, are one sound.
    """
    peaks = np.median(maximum_filter1d(levels, levels.shape[1] // 4 + 1), axis=1)
    steady = np.percentile(levels, 30, axis=1) > STEADY * peaks
    backgrounds = [] if steady.all() else np.flatnonzero(steady).tolist()
    parts = [index for index in range(len(levels)) if index not in backgrounds]
    blurred = uniform_filter1d(levels[parts], 1 + round(settings.frames(BLUR_MS)))
    sound_of = connected_components(np.atleast_2d(np.corrcoef(blurred)) > TOGETHER)[1]
    groups = [np.array(parts)[sound_of == sound].tolist() for sound in np.unique(sound_of)]
    return groups, backgrounds


def discover(
    samples: np.ndarray, settings: Settings, count: int | None, progress: Callable[[str, float], None]
) -> DiscoveredSounds:
    """Find `count` recurring sounds, or as many as there seem to be. They are numbered from the lowest up."""
    transform = main_transform(settings)
    frames = transform.of_clip(samples, settings.hop)
    if len(frames) < max(2 * settings.span, count or 0) or frames.max() < 1e-6:
        raise UserError(
            "The recording is silent, or too short to find sounds in. Record some seconds in which they recur."
        )
    chosen = count or _choose_count(frames, settings, progress)
    progress("separating them", 0)
    fit = _fit(frames, chosen, settings, starts=3, iterations=120)
    total = np.full(frames.T.shape, 1e-20)
    levels = np.zeros((chosen, len(frames)))
    for index in range(chosen):
        part = fit.component(index)
        total += part**2
        levels[index] = np.linalg.norm(part, axis=0)
    groups, backgrounds = ([[index] for index in range(chosen)], []) if count else _sort_out(levels, settings)
    spectra = [fit.templates[group].sum(axis=(0, 1)) ** 2 + 1e-30 for group in groups]
    centroids = [np.average(np.log(transform.centres + 1), weights=spectrum) for spectrum in spectra]
    groups = [groups[i] for i in np.argsort(centroids)]
    labels = tuple(f"sound-{number}" for number in range(1, len(groups) + 1))
    members = [*(index for group in groups for index in group), *backgrounds]
    rows = [len(group) * fit.templates.shape[1] for group in (*groups, backgrounds)]
    owners = np.repeat([*range(len(groups)), NO_LABEL], rows)
    templates = Templates(np.concatenate(list(fit.templates[members])).astype(np.float32), owners.astype(np.int64))

    def share_of(group: list[int]) -> Callable[[], np.ndarray]:
        return lambda: np.transpose(sum(fit.component(index) ** 2 for index in group) / total)

    shares = {label: share_of(group) for label, group in zip(labels, groups, strict=True)}
    return DiscoveredSounds(Dictionary(labels, settings, templates), shares, frames)
