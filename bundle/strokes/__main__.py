"""Trains the strokes tracker's network: python -m bundle.strokes CORPUS TRAINING

It reads what `bundle.hits` finds, so train that first. The sources of `bundle.strokes.validation` are left out.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.strokes.samples import stroke_samples
from bundle.strokes.tones import with_tones
from bundle.strokes.validation import SOURCES
from bundle.training.conversion import stored
from bundle.training.loop import Muon, random_batches, train
from bundle.training.shards import STEPS, begin, samples
from bundle.training.sounds.episodes import make_episode
from bundle.training.sounds.library import CREDITS, load_library
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.matching.listener import listener_for
from livedetect.learning.strokes.fit import WEIGHTS
from livedetect.tracking.strokes.cues import INPUTS
from livedetect.tracking.strokes.decisions import AGES

SHARDS, SECONDS, TRAINING_STEPS, HIDDEN = 28, 7.0, 18000, (128, 64)
LEANING = -0.2  # log odds that are added to every stroke. The weight of bounces makes the network too eager


class StrokeNetwork(nn.Sequential):
    """Its inputs are standardised while it trains."""

    def __init__(self, some_inputs):
        first, second = HIDDEN
        super().__init__(
            nn.Linear(INPUTS, first), nn.ReLU(), nn.Linear(first, second), nn.ReLU(), nn.Linear(second, AGES + 1)
        )
        self.mean, self.scale = some_inputs.mean(0), 1 / some_inputs.std(0).clamp(min=0.25)

    def loss(self, data, chosen):
        inputs, ages, weights = (part[chosen] for part in data)
        with torch.autocast("cpu", enabled=False):
            logits = self((inputs / STEPS - self.mean) * self.scale)
        return (functional.cross_entropy(logits, ages, reduction="none") * weights).mean()

    def stored(self):
        first, *others = stored(self)
        first[:-1] *= self.scale.numpy()[:, None]
        first[-1] -= self.mean.numpy() @ first[:-1]
        others[-1][-1, AGES] -= LEANING
        return first, *others


def main():
    options = begin(__doc__)
    library, listener = load_library(options.corpus, options.training), listener_for(load_preset("drums"))
    families = {name: sounds for name, sounds in library.families.items() if name not in SOURCES}

    def rehearsed(rng):
        episode = with_tones(make_episode(library, families, rng, SECONDS), rng)
        return stroke_samples(listener, episode, rng)

    data = samples("strokes", 4, SHARDS, rehearsed)
    network = StrokeNetwork(data[0][::50] / STEPS)
    train(network, Muon(network), random_batches(network, data, 2048), TRAINING_STEPS, rate=5e-3)
    layers = {f"layer_{index}": layer for index, layer in enumerate(network.stored())}
    np.savez_compressed(BUNDLED_FOLDER / WEIGHTS, credits=CREDITS, **layers)


if __name__ == "__main__":
    main()
