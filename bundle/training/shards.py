"""Makes training samples on every core, and keeps them in build/, so that a run that is stopped goes on from there."""

import argparse
import multiprocessing
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from bundle.training.sounds.library import BUILD, SEED, sized

SCENES_A_SHARD = 250
STEPS = 32  # of a byte to 1. Inputs lie within ±4, and are kept as bytes
_job = {}  # what forked workers inherit


def begin(description):
    """Returns the command line's `corpus` and `training`. Each forked worker is to have one thread."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("training", type=Path)
    options = parser.parse_args()
    threadpool_limits(1)
    torch.set_num_threads(1)
    torch.manual_seed(SEED)
    return options


def as_bytes(values):
    return np.rint(values * STEPS).clip(-127, 127).astype(np.int8)


def _shard(number):
    path = BUILD / f"{_job['name']}-{number}.npz"
    if not path.exists():
        seeds = ([SEED, _job["stage"], number, index] for index in range(sized(SCENES_A_SHARD, 8)))
        parts = [_job["make"](np.random.default_rng(seed)) for seed in seeds]
        np.savez(path.with_suffix(".partial.npz"), *map(np.concatenate, zip(*filter(None, parts), strict=True)))
        path.with_suffix(".partial.npz").rename(path)
    return path


def samples(name, stage, shards, make):
    """`stage` is part of the seed. `make` takes a generator, and returns None or arrays, which are joined."""
    _job.update(name=f"{name}-{stage}", stage=stage, make=make)
    BUILD.mkdir(exist_ok=True)
    with multiprocessing.get_context("fork").Pool() as pool:
        files = [np.load(path) for path in pool.map(_shard, range(sized(shards)), 1)]
    return [torch.from_numpy(np.concatenate([file[key] for file in files])) for key in files[0].files]
