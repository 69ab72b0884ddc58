"""Fits the learned tracker: rounds of rehearsal and training, with a trial half way."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from livedetect.dictionary import Dictionary
from livedetect.engine.analysis import Plan
from livedetect.errors import UserError
from livedetect.labels import transposed_label
from livedetect.learning.augment.envelopes import envelopes_by_label, sound_of
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.pitches import FARTHEST_NEIGHBOUR
from livedetect.learning.rehearsal import rehearse
from livedetect.learning.report import Progress, Report
from livedetect.learning.training import SHARDS, Held, Trainer, first_layers
from livedetect.settings import Settings
from livedetect.tracking.network import NO_ONSET

USUAL_RATE = 3e-3
GENTLE_RATE = 1e-3  # for a tracker that starts from another, and has no new labels to learn
MOST_MINUTES_AT_ONCE = 90  # of rehearsal in memory
# In log odds. Rehearsed takes hide more strokes under others than drummers do, and `drums` leans to kits it doubts.
OWN_KIT_CAUTION = 1.0


def starting_point(settings: Settings, base: Dictionary | None) -> Dictionary | None:
    start = base or (Dictionary.load(settings.start_from) if settings.start_from else None)
    if start and (start.settings.tracker != "learned" or start.settings.sounds != settings.sounds):
        raise UserError(
            f"'start_from' must name a dictionary with a learned tracker for {settings.sounds}. "
            "Leave it empty to start afresh."
        )
    return start


def _units_rehearsed(material: Material, labels: tuple[str, ...]) -> np.ndarray:
    """Notes near those that the material has. The others are never played, and must not learn that they never are."""
    shifts = range(-FARTHEST_NEIGHBOUR, FARTHEST_NEIGHBOUR + 1)
    near = {transposed_label(label, shift) for label in material.labels for shift in shifts}
    return np.array([label in near for label in labels])


def leaning(dictionary: Dictionary, odds: Sequence[float]) -> Dictionary:
    """With more log odds for each label's onsets; for a shared network, one value."""
    last = dictionary.layers[-1].copy()
    last[-1].reshape(len(odds), -1)[:, NO_ONSET] -= odds
    return replace(dictionary, layers=(*dictionary.layers[:-1], last))


def without_training(dictionary: Dictionary, start: Dictionary | None) -> Dictionary:
    """For a network that all labels share, and that therefore fits any templates."""
    if not start:
        raise UserError("--quick needs a tracker to start from. Leave 'start_from' as the preset has it.")
    return replace(dictionary, layers=start.layers, credits=start.credits)


def with_tracker(
    dictionary: Dictionary,
    material: Material,
    parts: tuple[Material, Material],
    base: Dictionary | None,
    start: Dictionary | None,
    report: Report,
    progress: Progress,
) -> Dictionary:
    """`parts` are what was kept of the material and what was held back. The trial comes before the rest is used."""
    settings, labels, plan = dictionary.settings, dictionary.labels, Plan(dictionary)
    assert plan.wiring
    rng, (kept, held) = np.random.default_rng(settings.seed), parts
    units, rate, envelopes = np.ones(1, bool), USUAL_RATE, {}
    if dictionary.design.shared:
        units = _units_rehearsed(material, labels)
        rate = GENTLE_RATE * units.mean() ** 2 if start else rate  # a few notes must not undo what all share
    else:
        envelopes = envelopes_by_label(material, labels, settings.rate)
        rate = GENTLE_RATE / 2 if start and set(labels) <= set(start.labels) else rate
    older = [(base.labels[owner], bands) for owner, bands in base.envelopes] if base else []
    remembered = [(label, bands) for label, bands in older if label in labels and label not in envelopes]
    reminders = [Example(label, sound_of(bands, settings.rate, rng)) for label, bands in remembered]
    # No example says how hard it was struck, and guessed labels do not know where notes end.
    rated = bool(material.recordings) and all(take.touch for take in material.recordings) and not material.examples
    unchanged = Held(start.layers, material.guessed, not rated) if start and start.design.follows_notes else Held()
    first = first_layers(plan.wiring, labels, start, rng)
    trainer = Trainer(first, plan.wiring, settings.training_steps, float(rate), rng, unchanged)
    rounds = 2 * math.ceil(settings.rehearsal_minutes / MOST_MINUTES_AT_ONCE / 2)

    def trained() -> Dictionary:
        own_kit = settings.kind.rehearsal.percussive and material.recordings and not base
        so_far = replace(dictionary, layers=trainer.layers)
        return leaning(so_far, [-OWN_KIT_CAUTION] * len(labels)) if own_kit else so_far

    def play_round(index: int, source: Material) -> None:
        scenes = Scenes(replace(source, examples=source.examples + reminders), labels, settings)
        stage, seed, minutes = f"{index + 1}/{rounds}", [settings.seed, 1, index], settings.rehearsal_minutes / rounds
        training_set = rehearse(plan, scenes, units, minutes, seed, pool, partial(progress, f"rehearsing {stage}"))
        trainer.train(training_set, settings.training_steps // rounds, pool, partial(progress, f"training {stage}"))

    pool = ThreadPoolExecutor(SHARDS)
    try:
        for index, source in enumerate([kept] * (rounds // 2) + [material] * (rounds // 2)):
            if index == rounds // 2 and not material.guessed:
                progress("trying it out", 0)
                report.try_out(trained(), kept, held)
            if source.labels or reminders:
                play_round(index, source)
    finally:
        pool.shutdown(cancel_futures=True)
    everything = [*remembered, *((label, bands) for label, group in envelopes.items() for bands in group)]
    stored = tuple((labels.index(label), bands) for label, bands in everything)
    return replace(trained(), envelopes=stored, credits=start.credits if start else "")
