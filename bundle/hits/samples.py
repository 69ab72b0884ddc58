"""Runs episodes through matching's own kernels, and keeps their inputs with the right answers."""

import numpy as np

from bundle.hits.comparisons import comparisons
from bundle.training.shards import as_bytes
from bundle.training.sounds.rolls import weights_of_frames
from livedetect.learning.examples.material import Recording
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.comparison import HISTORY
from livedetect.tracking.matching.onsets import AGES, onset_inputs
from livedetect.tracking.matching.patches import prepare_examples


def onset_samples(listener, episode, rng):
    """Inputs, age classes and weights of some frames. Among distractors, an onset that is not labelled costs little."""
    rows = listener.narrowed(episode.top).rows(episode.samples)
    inputs = onset_inputs(rows, HISTORY)
    ages, near = np.full(len(inputs), AGES), np.zeros(len(inputs), bool)
    for frame in sorted(int(event.onset / listener.settings.hop_seconds) for event in episode.events):
        if ages[frame] == AGES or ages[frame] == AGES - 1:
            ages[frame : frame + AGES] = np.arange(AGES)[: len(ages) - frame]
        near[max(0, frame - 1) : frame + 12] = True
    chances = np.where(ages < AGES, 1, np.where(near | (inputs[:, :24].max(axis=1) > 0.5), 0.3, 0.06))
    kept = rng.random(len(inputs)) < chances
    weights = np.where((ages == AGES) & ~near & episode.cluttered, 0.25, 1) / chances
    weights *= weights_of_frames(episode.events, listener.settings.hop_seconds, len(inputs), AGES)
    return as_bytes(inputs[kept]), ages[kept], weights[kept].astype(np.float32)


def examples_of(listener, episode):
    found = [listener.of_examples(examples) for examples in episode.examples]
    attacks = Attacks.joined(
        [part for label, (own, inner) in enumerate(found) for part in (own.owned_by(label), inner)]
    )
    return prepare_examples(attacks[np.arange(len(attacks.owners)) < np.sum(attacks.owners >= 0) + 12], listener.ages)


def comparison_samples(listener, episode, rng):
    """For each comparison: its context and its number of classes. For each class: maps, facts and answer."""
    listener = listener.narrowed(episode.top)
    labels, scene = list(map(str, range(len(episode.examples)))), Recording(episode.samples, episode.events)
    found = [
        (
            work.context[None].copy(),
            [len(answers)],
            work.maps[: len(answers)].copy(),
            work.facts[: len(answers)].copy(),
            answers,
        )
        for work, answers in comparisons(listener, scene, labels, examples_of(listener, episode), rng)
    ]
    if not found:
        return None
    contexts, counts, maps, facts, answers = map(np.concatenate, zip(*found, strict=True))
    return as_bytes(contexts), counts, as_bytes(maps), as_bytes(facts), answers
