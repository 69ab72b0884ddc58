"""What the tests of live and off-line models share."""

import numpy as np


def random(seed, *shape):
    return (np.random.default_rng(seed).random(shape) ** 2 + 0.02).astype(np.float32)


def falls(costs):
    return np.all(np.diff(costs) <= 1e-6 * np.array(costs[:-1])) and costs[-1] < costs[0]
