"""Runs episodes through the strokes tracker's own kernels, and keeps its network's inputs with the right answers."""

import numba
import numpy as np

from bundle.training.shards import as_bytes
from bundle.training.sounds.rolls import weights_of_frames
from livedetect.learning.matching.listener import shipped
from livedetect.tracking.layers import forward
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.comparison import HISTORY
from livedetect.tracking.matching.matcher import matcher_state
from livedetect.tracking.matching.network import ready_networks
from livedetect.tracking.matching.onsets import onset_inputs
from livedetect.tracking.matching.patches import prepare_examples
from livedetect.tracking.strokes.cues import INPUTS, ODDS, new_cues, next_cues
from livedetect.tracking.strokes.decisions import AGES
from livedetect.tracking.strokes.decomposition import SPAN, templates_of


@numba.njit
def _all_cues(rows, matcher, cues):
    logits, most = forward(onset_inputs(rows, HISTORY), matcher.networks.onsets), len(rows) * min(len(cues.asked), 12)
    inputs, places, count = np.empty((most, INPUTS), np.float32), np.empty((most, 2), np.int64), 0
    for now in range(SPAN, len(logits)):
        found, labels = next_cues(rows, -HISTORY, now, logits[now], matcher, cues), np.flatnonzero(cues.asked)
        for n in range(len(found)):
            for i in range(INPUTS):
                inputs[count, i] = found[n, i]
            places[count, 0], places[count, 1], count = now, labels[n], count + 1
    return inputs[:count], places[:count]


def all_cues(listener, attacks, samples):
    """Rows of inputs, and the frame and the label of each."""
    networks, examples = ready_networks(shipped("hits.npz")[0]), prepare_examples(attacks, listener.ages)
    unused = np.zeros(examples.labels)
    matcher = matcher_state(networks, examples, 0, 0, 0, unused, unused)
    return _all_cues(listener.rows(samples), matcher, new_cues(templates_of(attacks), len(matcher.candidates)))


def stroke_samples(listener, episode, rng):
    """Inputs, ages and weights. Of the labels that plainly were not struck, few are kept."""
    listener = listener.narrowed(episode.top)
    found = [listener.of_examples(examples) for examples in episode.examples]
    parts = [part for label, (own, inner) in enumerate(found) for part in (own.owned_by(label), inner)]
    attacks = Attacks.joined(parts)
    attacks = attacks[np.arange(len(attacks.owners)) < np.sum(attacks.owners >= 0) + 12]
    inputs, places = all_cues(listener, attacks, episode.samples)
    table = np.full((len(episode.samples) // listener.settings.hop + SPAN, len(found)), AGES)
    for event in sorted(episode.events, key=lambda event: event.onset):
        if event.label:
            table[int(event.onset / listener.settings.hop_seconds) :][:AGES, int(event.label)] = np.arange(AGES)
    ages = table[places[:, 0], places[:, 1]]
    chances = np.where(ages < AGES, 0.7, np.where(inputs[:, ODDS : ODDS + SPAN].max(axis=1) > 0.9, 0.5, 0.15))
    kept = rng.random(len(ages)) < chances
    of_frames = weights_of_frames(episode.events, listener.settings.hop_seconds, len(table), AGES)
    weights = 0.5 / chances * np.where(ages < AGES, of_frames[places[:, 0]], 1)
    return as_bytes(inputs[kept]), ages[kept], weights[kept].astype(np.float32)
