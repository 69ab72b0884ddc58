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
from livedetect.tracking.learned.wiring import Wiring

OVERSTAY = 61  # frames for which a note's unit runs on after the note should have ended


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
    """Return the cues that the engine would give its tracker. `busy` says in which frames an event is open."""
    settings, tracker = plan.dictionary.settings, plan.tracker
    assert isinstance(tracker, LearnedTracker)
    front = plan.front_end(settings.rate)
    decomposition = StreamDecomposition(plan, settings)
    state = tracker.start_cues(plan.parts, settings, decomposition.room.spectrum)
    size = decomposition.room.frames_to_change
    parts = []
    for first in range(0, len(busy), size):
        frames, short = front.process(samples[first * settings.hop : (first + size) * settings.hop])
        activations = decomposition.decomposer.process(frames, settings.updates)
        parts.append(cues_from(frames, short, activations, settings.updates, state))
        decomposition.follow_room(frames, busy[first + len(frames) - 1])
    return np.concatenate(parts)


def training_set_of(plan: Plan, scene: Recording, wanted: np.ndarray, rng: np.random.Generator) -> TrainingSet:
    """Return a scene's cues, and the right answers for some of its frames in the `wanted` units."""
    settings, labels = plan.dictionary.settings, plan.dictionary.labels
    wiring = plan.parts.wiring
    count = len(scene.samples) // settings.hop
    edges = np.array(wiring.design.age_edges, float)
    no_onset = len(edges) - 1  # the class after those of the ages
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
    ages = np.full(present.shape, no_onset, np.uint8)
    levels = np.zeros(present.shape, np.int16)
    least_level = -255 if wiring.design.follows_notes else 0  # only a true velocity can lie under what is heard
    heard = label_levels(cues, wiring.taps).astype(np.int16)
    peak_frames = round(settings.kind.time_to_peak / settings.hop_seconds) + 1
    for onset, _, index, velocity in marks:
        if 0 <= onset < count:
            frames = np.arange(int(onset), min(count, int(onset + edges[-1])))
            ages[frames, index] = np.searchsorted(edges, frames + 1 - onset) - 1
            peak = heard[int(onset) : int(onset) + peak_frames, index].max()
            if scene.touch:
                peak = round(STEPS_PER_DB * (20 * math.log10(scene.touch * velocity**2) - LOWEST_DB))
            levels[frames, index] = (peak - heard[frames, index]).clip(least_level)

    shape = count, -1, wiring.labels_per_unit
    ages, present, levels = ages.reshape(shape), present.reshape(shape), levels.reshape(shape)
    chances = _chances_of_keeping(wiring, cues, ages, present, no_onset)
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


def _chances_of_keeping(
    wiring: Wiring, cues: np.ndarray, ages: np.ndarray, present: np.ndarray, no_onset: int
) -> np.ndarray:
    """Return how likely each frame and unit is to be trained on.

    Most frames are easy. The hard ones are the onsets, the rises that might be taken for one, and the ends of sounds.
    """
    rise = maximum_filter1d(cues[:, wiring.taps.gates[:, 1]].astype(np.int16), 9, axis=0, origin=4)
    least_rise = np.maximum(rise.max(axis=1) - 14 * STEPS_PER_DB, cues[:, REFERENCE] - 32.0 * STEPS_PER_DB)
    tempting = rise > least_rise[:, None]
    ending = maximum_filter1d((present != np.roll(present, 1, axis=0)).any(axis=2), 13, axis=0)
    is_hard = tempting | ending | (ages < no_onset).any(axis=2)
    easy_chance = 0.07 if wiring.labels_per_unit == 1 else 0.2
    chances = np.where(is_hard, 0.4, easy_chance)
    chances[(ages < no_onset - 3).any(axis=2)] = 1
    return chances


def rows_of_scene(plan: Plan, seconds: float) -> int:
    """Return how many rows of cues a scene takes, with the silence that it follows as a stream does."""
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
    """Make and analyse some minutes of scenes, and return one training set of all. `units` marks those to train."""
    count = max(2, round(60 * minutes / scenes.seconds))
    history = plan.parts.wiring.history
    stride = rows_of_scene(plan, scenes.seconds)
    cues = np.zeros((count * stride, len(plan.parts.wiring.steps)), np.uint8)

    def rehearse_scene(index: int) -> tuple[np.ndarray, ...]:
        rng = np.random.default_rng([*seed, index])
        training_set = training_set_of(plan, scenes.make(rng), units, rng)
        cues[index * stride + history : (index + 1) * stride] = training_set.cues
        return (training_set.rows + index * stride + history, *training_set[2:])

    parts = []
    for part in pool.map(rehearse_scene, range(count)):
        parts.append(part)
        progress(len(parts) / count)
    return TrainingSet(cues, *map(np.concatenate, zip(*parts, strict=True)))
