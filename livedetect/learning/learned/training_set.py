"""Runs the real analysis over random scenes, and keeps what the tracker should have said."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from livedetect.engine.plan import Plan, StreamDecomposition
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples.material import Recording
from livedetect.tracking.learned.cues import LOWEST_DB, REFERENCE, STEPS_PER_DB
from livedetect.tracking.learned.network import active_units, label_levels
from livedetect.tracking.learned.tracker import LearnedTracker, cues_from

OVERSTAY = 61  # frames


class TrainingSet(NamedTuple):
    """Cues, and for some pairs of row and unit the right answers, one column for each of the unit's labels."""

    cues: np.ndarray
    rows: np.ndarray
    units: np.ndarray
    weights: np.ndarray  # 1 over the chance of having been kept; without it the tracker would expect too many onsets
    ages: np.ndarray
    present: np.ndarray
    levels: np.ndarray  # in cue steps, from the present level up to the peak


def cues_of(plan: Plan, samples: np.ndarray, busy: np.ndarray) -> np.ndarray:
    settings, tracker = plan.dictionary.settings, plan.tracker
    assert isinstance(tracker, LearnedTracker)
    front, decomposition, parts = plan.front_end(settings.rate), StreamDecomposition(plan, settings), []
    state, size = (
        tracker.start_cues(plan.parts, settings, decomposition.room.spectrum),
        decomposition.room.frames_to_change,
    )
    for first in range(0, len(busy), size):
        frames, short = front.process(samples[first * settings.hop : (first + size) * settings.hop])
        activations = decomposition.decomposer.process(frames, settings.updates)
        parts.append(cues_from(frames, short, activations, settings.updates, state))
        decomposition.follow_room(frames, busy[first + len(frames) - 1])
    return np.concatenate(parts)


def training_set_of(plan: Plan, scene: Recording, wanted: np.ndarray, rng: np.random.Generator) -> TrainingSet:
    wiring, settings, labels = plan.parts.wiring, plan.dictionary.settings, plan.dictionary.labels
    edges, count = np.array(wiring.design.age_edges, float), len(scene.samples) // settings.hop
    none = len(edges) - 1
    index_of = {label: index for index, label in enumerate(labels)}
    marks = sorted(
        (e.onset / settings.hop_seconds, e.end / settings.hop_seconds, index_of[e.label], e.velocity)
        for e in scene.events
        if e.label in index_of
    )
    present = np.zeros((count, len(labels)), bool)
    for onset, offset, index, _ in marks:
        present[max(0, int(onset)) : max(0, round(offset) + wiring.design.decisions.hindsight), index] = True
    cues = cues_of(plan, scene.samples, np.asarray(present.any(axis=1)))
    ages, levels = np.full(present.shape, none, np.uint8), np.zeros(present.shape, np.int16)
    heard = label_levels(cues, wiring.taps).astype(np.int16)
    peak_frames = round(settings.kind.time_to_peak / settings.hop_seconds) + 1
    for onset, _, index, velocity in marks:
        if 0 <= onset < count:
            frames = np.arange(int(onset), min(count, int(onset + edges[-1])))
            ages[frames, index] = np.searchsorted(edges, frames + 1 - onset) - 1
            peak = heard[int(onset) : int(onset) + peak_frames, index].max()
            if scene.touch:
                peak = round(STEPS_PER_DB * (20 * math.log10(scene.touch * velocity**2) - LOWEST_DB))
            levels[frames, index] = (peak - heard[frames, index]).clip(-255 * wiring.design.follows_notes)

    shape = count, -1, wiring.labels_per_unit
    ages, present, levels = ages.reshape(shape), present.reshape(shape), levels.reshape(shape)
    # Most frames are easy. Keep the onsets, the rises that might be taken for one, and the ends of sounds.
    rise = maximum_filter1d(cues[:, wiring.taps.gates[:, 1]].astype(np.int16), 9, axis=0, origin=4)
    tempting = (
        rise > np.maximum(rise.max(axis=1) - 14 * STEPS_PER_DB, cues[:, REFERENCE] - 32.0 * STEPS_PER_DB)[:, None]
    )
    ending = maximum_filter1d((present != np.roll(present, 1, axis=0)).any(axis=2), 13, axis=0)
    chances = np.where(tempting | ending | (ages < none).any(axis=2), 0.4, 0.07 if wiring.labels_per_unit == 1 else 0.2)
    chances[(ages < none - 3).any(axis=2)] = 1
    running = active_units(cues, wiring.taps.gates)
    if wiring.design.follows_notes:  # an open note's unit runs, also for a while after it should have ended
        running |= maximum_filter1d(present[..., 0], OVERSTAY, axis=0, origin=OVERSTAY // 2, mode="constant")
    kept = running & wanted & (rng.random(chances.shape) < chances)
    kept[: round(scene.trusted_from / settings.hop_seconds)] = False
    rows, units = np.nonzero(kept)
    weights = (1 / chances[kept]).astype(np.float32)
    return TrainingSet(
        cues, rows.astype(np.int32), units.astype(np.int16), weights, ages[kept], present[kept], levels[kept]
    )


def rows_of_scene(plan: Plan, seconds: float) -> int:
    """Each follows silence, as a stream does."""
    return plan.parts.wiring.history + round(seconds * plan.dictionary.settings.rate) // plan.dictionary.settings.hop


def rehearse(
    plan: Plan,
    scenes: Scenes,
    units: np.ndarray,
    minutes: float,
    seed: list[int],
    pool: Executor,
    progress: Callable[[float], None],
) -> TrainingSet:
    """`units` says which of them to train."""
    count, history = max(2, round(60 * minutes / scenes.seconds)), plan.parts.wiring.history
    stride = rows_of_scene(plan, scenes.seconds)
    cues = np.zeros((count * stride, len(plan.parts.wiring.steps)), np.uint8)

    def one(index: int) -> tuple[np.ndarray, ...]:
        rng = np.random.default_rng([*seed, index])
        training_set = training_set_of(plan, scenes.make(rng), units, rng)
        cues[index * stride + history : (index + 1) * stride] = training_set.cues
        return (training_set.rows + index * stride + history, *training_set[2:])

    parts = []
    for part in pool.map(one, range(count)):
        parts.append(part)
        progress(len(parts) / count)
    return TrainingSet(cues, *map(np.concatenate, zip(*parts, strict=True)))
