"""PLCA with a hidden Markov model for each class. Equation numbers are those of Benetos et al."""

from typing import NamedTuple

import numpy as np

from livedetect.offline.measures import as_spectrogram, beta_divergence

TINY = 1e-30
LEAST_LOG_LIKELIHOOD = -50  # of a state, against the likeliest


class Posteriors(NamedTuple):
    activations: np.ndarray  # P(s,t): (classes, frames)
    exemplars: np.ndarray  # P(c|s,t): (classes, exemplars, frames)
    states: np.ndarray  # P(q|s,t): (classes, states, frames)
    priors: np.ndarray
    transitions: np.ndarray  # (classes, from, to)
    cost: float  # Kullback-Leibler


def _normalised(values: np.ndarray, axis: int | tuple[int, ...] = -1) -> np.ndarray:
    return (values + TINY) / (values + TINY).sum(axis=axis, keepdims=True)


def forward_backward(
    likelihoods: np.ndarray, priors: np.ndarray, transitions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return eq. 7's posteriors and each transition's expected count, for likelihoods (frames, classes, states)."""
    forward, backward = np.empty_like(likelihoods), np.ones_like(likelihoods)
    forward[0] = _normalised(priors * likelihoods[0])
    for t in range(1, len(likelihoods)):
        forward[t] = _normalised(np.einsum("si,sij->sj", forward[t - 1], transitions) * likelihoods[t])
    for t in reversed(range(len(likelihoods) - 1)):
        backward[t] = _normalised(np.einsum("sij,sj->si", transitions, likelihoods[t + 1] * backward[t + 1]))
    pairs = forward[:-1, :, :, None] * transitions * (likelihoods * backward)[1:, :, None, :]
    return _normalised(forward * backward), _normalised(pairs, (2, 3)).sum(axis=0)


def plca_hmm(spectrogram: np.ndarray, templates: np.ndarray, iterations: int = 30) -> Posteriors:
    """Explain a spectrogram by fixed templates (classes, exemplars, states, bands), with eq. 1-9.

    Eq. 6 reads the magnitudes as counts, so their scale sets how far the frames outweigh the transitions.
    """
    v = as_spectrogram(spectrogram).T
    w = _normalised(np.asarray(templates, np.float64))
    frames = len(v)
    class_count, exemplar_count, state_count, _ = w.shape
    classes = np.full((frames, class_count), 1 / class_count)
    exemplars = np.full((frames, class_count, exemplar_count), 1 / exemplar_count)
    states = np.full((frames, class_count, state_count), 1 / state_count)
    priors = states[0].copy()
    transitions = np.full((class_count, state_count, state_count), 1 / state_count)
    flat = w.reshape(-1, w.shape[3])

    def weights() -> np.ndarray:
        return classes[:, :, None, None] * exemplars[..., None] * states[:, :, None, :]

    for _ in range(iterations):
        joint = weights()
        joint = joint * ((v / (joint.reshape(frames, -1) @ flat + TINY)) @ flat.T).reshape(joint.shape)  # eq. 2
        evidence = np.empty_like(states)
        for s, q in np.ndindex(class_count, state_count):  # eq. 6
            evidence[:, s, q] = np.sum(v * np.log(exemplars[:, s] @ w[s, :, q]), axis=1)
        likelihoods = np.exp(np.maximum(evidence - evidence.max(axis=2, keepdims=True), LEAST_LOG_LIKELIHOOD))
        states, pairs = forward_backward(likelihoods, priors, transitions)  # eq. 5, 7
        classes = _normalised(joint.sum(axis=(2, 3)))  # eq. 3
        exemplars = _normalised(joint.sum(axis=3))  # eq. 4
        priors = states[0]  # eq. 8
        transitions = _normalised(pairs)  # eq. 9
    totals = v.sum(axis=1, keepdims=True)
    cost = beta_divergence(v, totals * (weights().reshape(frames, -1) @ flat), 1)
    return Posteriors(
        (totals * classes).T, exemplars.transpose(1, 2, 0), states.transpose(1, 2, 0), priors, transitions, cost
    )
