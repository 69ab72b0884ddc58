"""PLCA with a hidden Markov model for each class (Benetos, Lafay, Lagrange and Plumbley), frame by frame.

Equation numbers are that paper's. Where it smooths forwards and backwards and learns the transitions from the whole
recording, this filters forwards only, with transitions learned from the examples.
"""

import numpy as np

from livedetect.compiled import kernel

STATES = 3
DRAWS = 10.0  # eq. 6 reads a frame as so many draws of a frequency; fixing their number makes the level irrelevant
WAKING_SHARE = 0.05  # of a uniform distribution is mixed into the warm start
SILENCE = 1e-9
TINY = np.float32(1e-12)


@kernel
def _state_spectra(w: np.ndarray, bounds: np.ndarray, exemplars: np.ndarray, out: np.ndarray) -> None:
    """P(f|q,s): the exemplars' mixture."""
    out[:] = TINY
    for s in range(len(out)):
        for c in range(bounds[s], bounds[s + 1]):
            share = np.float32(exemplars[c])
            for q in range(STATES):
                for f in range(w.shape[2]):
                    out[s, q, f] += share * w[c, q, f]


@kernel
def _filter_states(v: np.ndarray, spectra: np.ndarray, predicted: np.ndarray, states: np.ndarray) -> None:
    """Eq. 5-7 with the forward variable alone."""
    for s in range(len(states)):
        for q in range(STATES):
            evidence = np.float32(0)
            for f in range(len(v)):
                evidence += v[f] * np.log(spectra[s, q, f])
            states[s, q] = DRAWS * evidence + np.log(predicted[s, q] + 1e-300)
        largest, total = states[s].max(), 0.0
        for q in range(STATES):
            states[s, q] = np.exp(max(states[s, q] - largest, -30.0))
            total += states[s, q]
        for q in range(STATES):
            states[s, q] /= total


@kernel
def _maximise(
    v: np.ndarray,
    w: np.ndarray,
    bounds: np.ndarray,
    spectra: np.ndarray,
    classes: np.ndarray,
    exemplars: np.ndarray,
    states: np.ndarray,
    ratio: np.ndarray,
) -> float:
    """Eq. 2-4. Returns how far P(s|t) has moved."""
    ratio[:] = TINY
    for s in range(len(classes)):
        for q in range(STATES):
            share = np.float32(classes[s] * states[s, q] + 1e-15)
            for f in range(len(v)):
                ratio[f] += share * spectra[s, q, f]
    for f in range(len(v)):
        ratio[f] = v[f] / ratio[f]
    change = 0.0
    for s in range(len(classes)):
        total = 1e-300
        for c in range(bounds[s], bounds[s + 1]):
            gain = 0.0
            for q in range(STATES):
                fit = np.float32(0)
                for f in range(len(v)):
                    fit += w[c, q, f] * ratio[f]
                gain += states[s, q] * fit
            exemplars[c] *= gain
            total += exemplars[c]
        for c in range(bounds[s], bounds[s + 1]):
            exemplars[c] = max(exemplars[c] / total, 1e-12)
        change += classes[s] * abs(total - 1)
        classes[s] *= total
    return change


@kernel
def _decompose(frames: np.ndarray, model: tuple, state: tuple, updates: int, tolerance: float, out: np.ndarray) -> int:
    w, bounds, transitions, inverse_sums = model
    classes, exemplars, states, predicted, spectra, work = state
    v, done = work[0], 0
    for t in range(len(frames)):
        total = frames[t].sum()
        for f in range(len(v)):
            v[f] = frames[t, f] / max(total, SILENCE)
        for s in range(len(classes)):
            classes[s] += WAKING_SHARE * (1 / len(classes) - classes[s])
            for c in range(bounds[s], bounds[s + 1]):
                exemplars[c] += WAKING_SHARE * (1 / (bounds[s + 1] - bounds[s]) - exemplars[c])
            for q in range(STATES):
                predicted[s, q] = 0
                for before in range(STATES):
                    predicted[s, q] += states[s, before] * transitions[s, before, q]
        for _ in range(updates if total > SILENCE else 0):
            _state_spectra(w, bounds, exemplars, spectra)
            _filter_states(v, spectra, predicted, states)
            done += 1
            if _maximise(v, w, bounds, spectra, classes, exemplars, states, work[1]) < tolerance:
                break
        for s in range(len(classes)):
            for c in range(bounds[s], bounds[s + 1]):
                for q in range(STATES):
                    out[t, STATES * c + q] = total * classes[s] * exemplars[c] * states[s, q] * inverse_sums[c, q]
    return done


def class_bounds(owners: np.ndarray) -> np.ndarray:
    """Each run of one owner is a class, the background too. These are their first exemplars, and the end."""
    firsts = np.flatnonzero(np.diff(owners[::STATES], prepend=-2))
    return np.append(firsts, len(owners) // STATES)


class PlcaDecomposer:
    """Templates come in threes: an exemplar's states in order. `transitions` is (classes, from, to)."""

    def __init__(
        self, templates: np.ndarray, owners: np.ndarray, transitions: np.ndarray, tolerance: float = 0
    ) -> None:
        self.updates_done, self._tolerance = 0, float(tolerance)
        w = templates.reshape(-1, STATES, templates.shape[1]) + TINY
        bounds, sums = class_bounds(owners), w.sum(axis=2)
        sizes = np.diff(bounds)
        self._model = w / sums[..., None], bounds, transitions.astype(np.float64), 1 / sums
        states = np.full((len(sizes), STATES), 1 / STATES)
        work = np.zeros((*states.shape, w.shape[2]), np.float32), np.zeros((2, w.shape[2]), np.float32)
        self._state = np.full(len(sizes), 1 / len(sizes)), np.repeat(1 / sizes, sizes), states, states.copy(), *work

    def process(self, frames: np.ndarray, updates: int) -> np.ndarray:
        out = np.empty((len(frames), self._model[3].size), np.float32)
        self.updates_done += _decompose(frames, self._model, self._state, updates, self._tolerance, out)
        return out
