"""Trains a shared tracker: python -m bundle.shared hits|events CORPUS TRAINING [--hold-out]

That for events starts from that for hits. With --hold-out, some sources are left out, and the loss on them is printed.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from bundle import episodes, scene_episodes
from bundle.library import BUILD, CREDITS, HELD_OUT, SEED, load_library
from bundle.shards import samples
from bundle.shared_data import comparison_samples, onset_samples
from bundle.shared_networks import MatchNetwork, OnsetNetwork, restore, stored, train
from livedetect.core.settings.kinds import KINDS
from livedetect.core.settings.presets import load_preset
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.shared.listener import Listener, shipped
from livedetect.tracking.layers import ready_layers

# Shards and steps, for the onsets and for the comparisons.
EFFORT = {"hits": (6, 6000, 26, 11000), "events": (2, 2500, 64, 22000)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sounds", choices=EFFORT)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("training", type=Path)
    parser.add_argument("--hold-out", action="store_true")
    options = parser.parse_args()
    settings, name = load_preset(KINDS[options.sounds].preset), options.sounds + "-held-out" * options.hold_out
    onset_shards, onset_steps, match_shards, match_steps = EFFORT[options.sounds]
    threadpool_limits(1)
    torch.set_num_threads(1)
    torch.manual_seed(SEED)
    hits, onsets, matcher = options.sounds == "hits", OnsetNetwork(), MatchNetwork()
    library = load_library(options.corpus, options.training, 1000 if hits else 100)
    held = {source: library.families.pop(source) for source in HELD_OUT * options.hold_out}
    families, make_episode = library.families, episodes.make_episode
    if not hits:
        families, make_episode = scene_episodes.scene_families(library), scene_episodes.make_episode
        restore(onsets, shipped("hits.npz")[0][:3])
        restore(matcher, shipped("hits.npz")[0][3:])

    def made(stage, shards, make, listener, families=families):
        return samples(name, stage, shards, lambda rng: make(listener, make_episode(library, families, rng), rng))

    def compared(*how):
        contexts, counts, *by_class = made(*how)
        return contexts, counts, counts.cumsum(0) - counts, *by_class

    train(onsets, made(1, onset_shards, onset_samples, Listener(settings, None)), onset_steps, 1024, 4e-3, SEED)
    listener = Listener(settings, ready_layers(stored(onsets)))
    train(matcher, compared(2, match_shards, comparison_samples, listener), match_steps, 256, 3e-3, SEED)
    if held and hits:
        data = compared(3, 1, comparison_samples, listener, held)
        with torch.autocast("cpu", torch.bfloat16):
            print("loss on held-out sources:", matcher.loss(data, torch.arange(len(data[0]))).item())
    layers = {f"layer_{index}": layer for index, layer in enumerate(stored(onsets) + stored(matcher))}
    np.savez_compressed((BUILD if held else BUNDLED_FOLDER) / settings.kind.matching.weights, credits=CREDITS, **layers)


if __name__ == "__main__":
    main()
