"""Trains the networks that find and compare strokes: python -m bundle.hits CORPUS TRAINING [--hold-out]

With --hold-out, some sources are left out, and the loss on them is printed.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from bundle.hits.networks import MatchNetwork, OnsetNetwork
from bundle.hits.samples import comparison_samples, onset_samples
from bundle.training.conversion import stored
from bundle.training.loop import HALF, Muon, random_batches, train
from bundle.training.shards import samples
from bundle.training.sounds.episodes import make_episode
from bundle.training.sounds.library import BUILD, CREDITS, HELD_OUT, SEED, load_library
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.matching.listener import MATCHING_WEIGHTS, Listener
from livedetect.tracking.layers import ready_layers

ONSET_SHARDS, ONSET_STEPS = 8, 10000
MATCH_SHARDS, MATCH_STEPS = 30, 24000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("training", type=Path)
    parser.add_argument("--hold-out", action="store_true")
    options = parser.parse_args()
    settings = load_preset("drums")
    name = "hits-held-out" if options.hold_out else "hits"
    threadpool_limits(1)
    torch.set_num_threads(1)
    torch.manual_seed(SEED)
    onsets, matcher = OnsetNetwork(), MatchNetwork()
    library = load_library(options.corpus, options.training, 1000)
    held = {source: library.families.pop(source) for source in HELD_OUT * options.hold_out}

    def made(stage, shards, make, listener, families=library.families):
        return samples(name, stage, shards, lambda rng: make(listener, make_episode(library, families, rng), rng))

    def compared(*how):
        contexts, counts, *by_class = made(*how)
        return contexts, counts, counts.cumsum(0) - counts, *by_class

    data = made(1, ONSET_SHARDS, onset_samples, Listener(settings, None))
    train(onsets, Muon(onsets), random_batches(onsets, data, 1024), ONSET_STEPS, rate=4e-3)
    listener = Listener(settings, ready_layers(stored(onsets)))
    data = compared(2, MATCH_SHARDS, comparison_samples, listener)
    train(matcher, Muon(matcher), random_batches(matcher, data, 256), MATCH_STEPS, rate=3e-3)
    if held:
        data = compared(3, 1, comparison_samples, listener, held)
        with torch.autocast("cpu", torch.bfloat16, enabled=HALF):
            print("loss on held-out sources:", matcher.loss(data, torch.arange(len(data[0]))).item())
    layers = {f"layer_{index}": layer for index, layer in enumerate(stored(onsets) + stored(matcher))}
    np.savez_compressed((BUILD if held else BUNDLED_FOLDER) / MATCHING_WEIGHTS, credits=CREDITS, **layers)


if __name__ == "__main__":
    main()
