"""Trains the everyday tracker, and chooses its takes of anything else: python -m bundle.everyday CORPUS TRAINING

It learns from all sources. Designs are chosen with those left out that `bundle.everyday.sites` holds out.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.everyday.sites import Source, load_sources, make_site
from bundle.training.conversion import stored
from bundle.training.loop import ClippedAdam, train
from bundle.training.shards import begin, samples
from bundle.training.sounds.distractors import talk
from bundle.training.sounds.library import CREDITS, SEED, load_library
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.everyday.fit import WEIGHTS, takes_of
from livedetect.learning.everyday.takes import Cutter
from livedetect.tracking.everyday.cues import INPUTS, facts_of, hear, new_cues
from livedetect.tracking.everyday.decisions import AGES
from livedetect.tracking.everyday.matching import library_of
from livedetect.tracking.everyday.takes import BANDS, OTHER, PATCH, STEP_MS, TALK, Takes

SHARDS, TRAINING_STEPS, BATCH, LENGTH, HIDDEN = 12, 6000, 96, 200, 64
SNIPPETS, SNIPPET = {TALK: 200, OTHER: 500}, 7
OFFICE = (
    "DCASE 2016 task 2 by G. Lafay, E. Benetos and M. Lagrange (CC BY 3.0); "
    "backgrounds by gezortenplotz and alex36917 (CC BY) and stephan (public domain)."
)


def anything_else(sources, cutter, rng):
    """Of many snippets, those that are nearest to the middles of their clusters."""
    parts = []
    for owner, count in SNIPPETS.items():
        pool = []
        while len(pool) < 20 * count:
            if owner == TALK:
                clip = talk(sources.library, rng, 3 * RATE, None)
            else:
                clip = Source(sources, rng, rng.random() < 0.25).take(rng, 2)
            steps = np.pad(cutter.steps(clip), ((PATCH - 1, SNIPPET), (0, 0)))
            chances = np.convolve(steps.sum(axis=1), np.ones(SNIPPET - PATCH + 1), "valid")[PATCH - 1 :].astype(float)
            pool += [steps[start : start + SNIPPET] for start in rng.choice(len(chances), 3, p=chances / chances.sum())]
        pool = np.array([snippet / snippet[PATCH - 1 :].sum(axis=1).max() for snippet in pool]).clip(0, 1)
        roots = np.sqrt(pool.reshape(len(pool), -1))
        roots /= np.linalg.norm(roots, axis=1, keepdims=True)
        middles = roots[rng.choice(len(roots), count, replace=False)]
        for _ in range(15):
            sums = np.eye(count, dtype=np.float32)[(roots @ middles.T).argmax(axis=1)].T @ roots + 1e-3 * middles
            middles = sums / np.linalg.norm(sums, axis=1, keepdims=True)
        parts += [Takes.stretch(pool[index], owner) for index in np.unique((roots @ middles.T).argmax(axis=0))]
    return Takes.joined(parts)


def site_samples(site, cutter, others, rng):
    """For each label and step: the cues, and the age of its sound or -1. Some inputs have a narrow band."""
    labels = tuple(sorted(site.material.labels))
    takes, room = takes_of(site.material, labels, cutter)
    library = library_of(Takes.joined([others, takes]), len(labels))
    cues, steps = new_cues(library, facts_of(library), room), cutter.steps(site.samples)
    cues.room.audible[rng.choice([BANDS, 70, 58], p=[0.8, 0.15, 0.05]) :] = 0
    inputs, ages = np.zeros((len(labels), len(steps), INPUTS), np.float16), np.full((len(labels), len(steps)), -1)
    for step, spectrum in enumerate(steps):
        hear(spectrum, step, cues)
        inputs[:, step] = cues.inputs
    for event in (event for event in site.events if event.label in labels):
        first, last = (int(1000 * time / STEP_MS) for time in (event.onset, event.end + 0.1))
        own = ages[labels.index(event.label), first : last + 1]
        own[:] = np.arange(len(own))
    return inputs, ages.astype(np.int16)


class EverydayNetwork(nn.Module):
    """Its inputs are standardised while it trains."""

    def __init__(self, some_inputs):
        super().__init__()
        self.first, self.last = nn.Linear(INPUTS, 96), nn.Linear(HIDDEN, AGES + 1)
        self.unit = nn.GRU(96, HIDDEN, batch_first=True)
        self.mean, self.scale = some_inputs.mean(0), 1 / some_inputs.std(0).clamp(min=0.05)

    def forward(self, inputs):
        return self.last(self.unit(self.first((inputs - self.mean) * self.scale).relu())[0])

    def loss(self, inputs, ages):
        """A sound's first second counts most. So do false peaks, since the briefest makes an event."""
        answers, sounds = self(inputs), ages >= 0
        weights = torch.where(ages > 30, 0.4, torch.where(sounds, (ages / 3).clamp(max=1.5), 1.0))
        presence = functional.binary_cross_entropy_with_logits(answers[..., 0], sounds.float(), weights)
        young = sounds & (ages < 2 * AGES)
        age = functional.cross_entropy(answers[young][:, 1:], ages[young].clamp(max=AGES - 1), reduction="sum")
        near = functional.max_pool1d(sounds.float()[:, None], 13, 1, 6)[:, 0] > 0
        peaks = functional.max_pool1d(answers[..., 0].masked_fill(near, -20)[:, None], 25)
        return presence + 0.15 * age / ages.numel() + 0.4 * functional.softplus(peaks).mean()

    def stored(self):
        (first, last), unit = stored(self), self.unit
        first[:-1] *= self.scale.numpy()[:, None]
        first[-1] -= self.mean.numpy() @ first[:-1]
        halves = (unit.weight_ih_l0, unit.bias_ih_l0), (unit.weight_hh_l0, unit.bias_hh_l0)
        return first, *(torch.cat((weight.T, bias[None])).detach().numpy() for weight, bias in halves), last


def trained(inputs, ages):
    network = EverydayNetwork(inputs[::5, 20::10].flatten(0, 1).float())

    def next_loss():
        rows = torch.randint(len(inputs), (BATCH, 1))
        span = torch.randint(inputs.shape[1] - LENGTH, (BATCH, 1)) + torch.arange(LENGTH)
        return network.loss(inputs[rows, span].float(), ages[rows, span].long())

    train(network, ClippedAdam(network, weight_decay=0.05, longest_gradient=0.3), next_loss, TRAINING_STEPS, rate=8e-3)
    return network


def main():
    options = begin(__doc__)
    sources = load_sources(load_library(options.corpus, options.training, 100), options.corpus, None)
    cutter = Cutter(load_preset("scene"))
    others = anything_else(sources, cutter, np.random.default_rng(SEED))
    network = trained(
        *samples("everyday", 5, SHARDS, lambda rng: site_samples(make_site(sources, rng), cutter, others, rng))
    )
    layers = {f"layer_{index}": layer for index, layer in enumerate(network.stored())}
    takes = vars(others) | {"spectra": others.spectra.astype(np.float16)}
    np.savez_compressed(BUNDLED_FOLDER / WEIGHTS, credits=f"{CREDITS} {OFFICE}", **layers, **takes)


if __name__ == "__main__":
    main()
