"""PLCA with a hidden Markov model for each class (Benetos, Lafay, Lagrange and Plumbley), frame by frame.

Equation numbers are that paper's. Where it smooths forwards and backwards and learns the transitions from the whole
recording, this filters forwards only, with transitions learned from the examples. It differs in these ways too:

- Each frame starts from the one before, and stops before 30 iterations once it has settled.
- Eq. 6 takes a frame's sum as its number of draws. Here every frame counts as ten, so that the level does not matter.
- The preset's 250 ERB bands are triangles on an STFT with a window of 46 ms, not a bank of filters in time.
- Its median looks back over seven frames, which is 161 ms for the paper's 180.
"""

from typing import NamedTuple, Self

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.decomposition.model import Bands, Decomposer, counter
from livedetect.decomposition.templates import Templates

STATES = 3
DRAWS = 10.0  # eq. 6 reads a frame as so many draws of a frequency; fixing their number makes the level irrelevant
START_SHARE = 0.05  # of a uniform distribution is mixed into the warm start
SILENCE = 1e-9
TINY = np.float32(1e-12)


class PlcaState(NamedTuple):
    w: np.ndarray  # P(f|q,c,s): (exemplars of all classes, states, bands)
    bounds: np.ndarray  # each class's first exemplar, and the end
    transitions: np.ndarray
    inverse_sums: np.ndarray
    tolerance: float
    classes: np.ndarray  # P(s|t)
    exemplars: np.ndarray  # P(c|s,t)
    states: np.ndarray  # P(q|s,t)
    predicted: np.ndarray  # the same, from the frame before
    spectra: np.ndarray  # P(f|q,s)
    frame: np.ndarray
    ratio: np.ndarray
    done: np.ndarray


@kernel
def _state_spectra(w: np.ndarray, bounds: np.ndarray, exemplars: np.ndarray, out: np.ndarray) -> None:
    """Write P(f|q,s), the mixture of each class's exemplars."""
    out[:] = TINY
    for s in range(len(out)):
        for c in range(bounds[s], bounds[s + 1]):
            share = np.float32(exemplars[c])
            for q in range(STATES):
                for f in range(w.shape[2]):
                    out[s, q, f] += share * w[c, q, f]


@kernel
def _filter_states(v: np.ndarray, spectra: np.ndarray, predicted: np.ndarray, states: np.ndarray) -> None:
    """Write P(q|s,t) by eq. 5-7, with the forward variable alone."""
    for s in range(len(states)):
        for q in range(STATES):
            evidence = np.float32(0)
            for f in range(len(v)):
                evidence += v[f] * np.log(spectra[s, q, f])
            states[s, q] = DRAWS * evidence + np.log(predicted[s, q] + 1e-300)
        largest = states[s].max()
        total = 0.0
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
    """Apply eq. 2-4, and return how far P(s|t) has moved."""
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
def decompose_plca(frames: np.ndarray, state: PlcaState, updates: int) -> np.ndarray:
    w, bounds, transitions, inverse_sums = state.w, state.bounds, state.transitions, state.inverse_sums
    classes, exemplars, states, predicted = state.classes, state.exemplars, state.states, state.predicted
    v, spectra = state.frame, state.spectra
    out = np.empty((len(frames), inverse_sums.size), np.float32)
    for t in range(len(frames)):
        total = frames[t].sum()
        for f in range(len(v)):
            v[f] = frames[t, f] / max(total, SILENCE)
        for s in range(len(classes)):
            classes[s] += START_SHARE * (1 / len(classes) - classes[s])
            for c in range(bounds[s], bounds[s + 1]):
                exemplars[c] += START_SHARE * (1 / (bounds[s + 1] - bounds[s]) - exemplars[c])
            for q in range(STATES):
                predicted[s, q] = 0
                for before in range(STATES):
                    predicted[s, q] += states[s, before] * transitions[s, before, q]
        for _ in range(updates if total > SILENCE else 0):
            _state_spectra(w, bounds, exemplars, spectra)
            _filter_states(v, spectra, predicted, states)
            state.done[0] += 1
            if _maximise(v, w, bounds, spectra, classes, exemplars, states, state.ratio) < state.tolerance:
                break
        for s in range(len(classes)):
            for c in range(bounds[s], bounds[s + 1]):
                for q in range(STATES):
                    out[t, STATES * c + q] = total * classes[s] * exemplars[c] * states[s, q] * inverse_sums[c, q]
    return out


def class_bounds(owners: np.ndarray) -> np.ndarray:
    """Find each class's first exemplar, and the end. Each run of one owner is a class, the background too."""
    firsts = np.flatnonzero(np.diff(owners[::STATES], prepend=-2))
    return np.append(firsts, len(owners) // STATES)


class PlcaDecomposer(Decomposer):
    """Templates come in threes: an exemplar's states in order. `transitions` is (classes, from, to)."""

    State = PlcaState
    kernel = decompose_plca
    unfolds_in_time = True
    has_transitions = True

    @classmethod
    def build(cls, templates: Templates, settings: Settings, bands: Bands) -> Self:
        transitions = templates.transitions.reshape(-1, STATES, STATES)
        return cls(templates.spectra, templates.owners, transitions, settings.tolerance)

    @staticmethod
    def rows_a_template(settings: Settings) -> int:
        return STATES

    @staticmethod
    def from_examples(
        spectrograms: list[np.ndarray], count: int, settings: Settings, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Cut each exemplar in three equal parts (section 3.1). PLCA of one component is a part's normalised sum."""
        chosen = np.unique(np.linspace(0, len(spectrograms) - 1, count).round().astype(int))
        exemplars = [spectrograms[i] for i in chosen]
        parts = [np.array_split(np.repeat(frames, STATES, axis=0), STATES) for frames in exemplars]
        spectra = np.array([part.sum(axis=0) + 1e-12 for exemplar in parts for part in exemplar])
        loudness = np.percentile([frames.sum(axis=1).max() for frames in spectrograms], 90)
        # Counted along the exemplars, each followed by a new start; one more of each kind keeps every path open.
        counts = np.ones((STATES, STATES)) + np.roll(np.eye(STATES), 1, axis=1) * len(exemplars)
        counts += np.eye(STATES) * sum(max(len(frames) / STATES - 1, 0) for frames in exemplars)
        return loudness * spectra / spectra.sum(axis=1, keepdims=True), counts / counts.sum(axis=1, keepdims=True)

    def __init__(
        self, templates: np.ndarray, owners: np.ndarray, transitions: np.ndarray, tolerance: float = 0
    ) -> None:
        w = templates.reshape(-1, STATES, templates.shape[1]) + TINY
        sums = w.sum(axis=2)
        bands = w.shape[2]
        bounds = class_bounds(owners)
        sizes = np.diff(bounds)
        self.state = PlcaState(
            w=w / sums[..., None],
            bounds=bounds,
            transitions=transitions.astype(np.float64),
            inverse_sums=1 / sums,
            tolerance=float(tolerance),
            classes=np.full(len(sizes), 1 / len(sizes)),
            exemplars=np.repeat(1 / sizes, sizes),
            states=np.full((len(sizes), STATES), 1 / STATES),
            predicted=np.zeros((len(sizes), STATES)),
            spectra=np.zeros((len(sizes), STATES, bands), np.float32),
            frame=np.zeros(bands, np.float32),
            ratio=np.zeros(bands, np.float32),
            done=counter(),
        )
