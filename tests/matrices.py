"""What the tests of live and off-line models share."""

from itertools import pairwise, product

import numpy as np


def random(seed, *shape):
    return (np.random.default_rng(seed).random(shape) ** 2 + 0.02).astype(np.float32)


def falls(costs):
    return np.all(np.diff(costs) <= 1e-6 * np.array(costs[:-1])) and costs[-1] < costs[0]


def plca_by_the_paper(v, w, iterations, learn_hmm=True):
    """Benetos's eq. 2-9, with eq. 7 as a sum over every path. Returns P(t)·P(s|t) and the transitions."""
    (count, exemplar_count, state_count, _), frames = w.shape, len(v)
    classes, exemplars = (
        np.full((frames, count), 1 / count),
        np.full((frames, count, exemplar_count), 1 / exemplar_count),
    )
    states = np.full((frames, count, state_count), 1 / state_count)
    priors, moves = states[0].copy(), np.full((count, state_count, state_count), 1 / state_count)
    for _ in range(iterations):
        posterior = np.einsum("scqf,ts,tsc,tsq->tscqf", w, classes, exemplars, states)
        counts = np.einsum("tscqf,tf->tsc", posterior / posterior.sum(axis=(1, 2, 3), keepdims=True), v)
        evidence = np.einsum("tsqf,tf->tsq", np.log(np.einsum("tsc,scqf->tsqf", exemplars, w)), v)
        observed = np.exp(evidence - evidence.max(axis=2, keepdims=True))
        states, pairs = np.zeros_like(states), np.zeros_like(moves)
        for s, path in product(range(count), product(range(state_count), repeat=frames)):
            chance = priors[s, path[0]] * np.prod([moves[s, a, b] for a, b in pairwise(path)])
            chance *= observed[range(frames), s, path].prod()
            states[range(frames), s, path] += chance
            for a, b in pairwise(path):
                pairs[s, a, b] += chance
        states /= states.sum(axis=2, keepdims=True)
        classes, exemplars = (
            counts.sum(axis=2) / v.sum(axis=1, keepdims=True),
            counts / counts.sum(axis=2, keepdims=True),
        )
        if learn_hmm:
            priors, moves = states[0], pairs / pairs.sum(axis=2, keepdims=True)
    return v.sum(axis=1, keepdims=True) * classes, moves
