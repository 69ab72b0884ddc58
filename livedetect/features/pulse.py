"""How likely each tempo is, and each place in a pair of beats, given the onsets so far.

This is the forward pass of a bar-pointer model (Whiteley, Cemgil and Godsill, 2006). It has several rhythmic patterns,
each of which says where in two beats each kind of stroke tends to fall. `bundle/beat` learns those.
"""

from functools import cache
from pathlib import Path

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.vectors import LANES, filled, load, store, total

PATTERNS_FILE = Path(__file__).parents[1] / "bundled" / "beat.npz"
STEP_SECONDS = 0.1
PLACES = 96  # in two beats, which is whole vectors
TEMPI = np.geomspace(56, 208, 88)
SPEEDS = TEMPI / 60 * PLACES / 2  # places a second
DRIFT = 0.02  # the chance, in a step, of moving to each neighbouring tempo
LEAP = 1e-4  # and of moving to any tempo and place,
NEW_PATTERN = 0.003  # or to any pattern, on either beat
TRUST = 0.85  # the power of a stroke's likelihood: strokes are not independent
USUAL_TEMPO = 104.0
TEMPO_PULL = 0.3  # log odds a stroke, an octave away. A rhythm fits at half and twice its tempo, and this decides
LOYALTY = 5.0  # or in even eighths, each would make the one before it the off-beat, and no beat would ever come
NEAR_TEMPI, NEAR_PLACES = 3, 5  # on each side of the likeliest, which are averaged


@cache
def _patterns() -> np.ndarray:
    """Return how much likelier than by chance a stroke is, by its kind, the pattern and the place."""
    with np.load(PATTERNS_FILE) as file:
        return file["patterns"].astype(np.float32)


@kernel
def _move_on(chances: np.ndarray, moved: np.ndarray, shifts: np.ndarray, drift: float, leap: float, new: float) -> None:
    """Let a step pass. `moved` is scratch space of the same shape as the chances."""
    tempi, patterns, places = chances.shape
    twice = np.empty(2 * places, np.float32)
    for tempo in range(tempi):
        whole = int(shifts[tempo])
        part = np.float32(shifts[tempo] - whole)
        for pattern in range(patterns):
            source, target = chances[tempo, pattern], moved[tempo, pattern]
            second = twice[places:]
            for place in range(places):
                twice[place] = second[place] = source[place]
            near, far = twice[places - whole :], twice[places - whole - 1 :]
            for place in range(places):
                target[place] = near[place] + part * (far[place] - near[place])
    stay, aside, floor = np.float32(1 - 2 * drift - new), np.float32(drift), np.float32(leap / chances.size)
    for tempo in range(tempi):
        twice[:] = 0
        for pattern in range(patterns):
            source = moved[tempo, pattern]
            for place in range(places):
                twice[place] += source[place]
        half = places // 2
        for place in range(half):
            twice[place] = twice[place + half] = (twice[place] + twice[place + half]) * new / (2 * patterns) + floor
        for pattern in range(patterns):
            source, target = moved[tempo, pattern], chances[tempo, pattern]
            slower, faster = moved[max(tempo - 1, 0), pattern], moved[min(tempo + 1, tempi - 1), pattern]
            for place in range(places):
                target[place] = stay * source[place] + aside * (slower[place] + faster[place]) + twice[place]


@kernel
def _weigh(chances: np.ndarray, likelihoods: np.ndarray, shifts: np.ndarray, pulls: np.ndarray) -> float:
    """Weigh the chances by a stroke that fell `shifts` places ago. Return how likely it was, without the pulls."""
    tempi, patterns, places = chances.shape
    before = expected = after = filled(0)
    for tempo in range(tempi):
        start = places - int(shifts[tempo] + 0.5) % places
        pull = filled(pulls[tempo])
        for pattern in range(patterns):
            for place in range(0, places, LANES):
                at = (tempo * patterns + pattern) * places + place
                prior = load(chances, at)
                posterior = prior * load(likelihoods, 2 * places * pattern + start + place)
                store(chances, at, posterior * pull)
                before = before + prior
                expected = expected + posterior
                after = after + posterior * pull
    scale = filled(1 / total(after))
    for at in range(0, chances.size, LANES):
        store(chances, at, load(chances, at) * scale)
    return total(expected) / total(before)


@kernel
def _likeliest(chances: np.ndarray, held_tempo: float, held_share: float, loyalty: float) -> tuple[float, float]:
    """Return the index of the likeliest tempo, and the share of a beat that has passed. Both have fractions.

    Those near the held ones count `loyalty` times.
    """
    tempi, patterns, places = chances.shape
    half = places // 2
    in_beat = np.zeros((tempi, half), np.float32)
    for tempo in range(tempi):
        target = in_beat[tempo]
        for pattern in range(patterns):
            first, second = chances[tempo, pattern], chances[tempo, pattern, half:]
            for place in range(half):
                target[place] += first[place] + second[place]
    best_tempo, best_place = divmod(np.argmax(in_beat), half)
    best = in_beat[best_tempo, best_place]
    for tempo in range(max(round(held_tempo) - NEAR_TEMPI, 0), min(round(held_tempo) + NEAR_TEMPI + 1, tempi)):
        for place in range(round(held_share * half) - NEAR_PLACES, round(held_share * half) + NEAR_PLACES + 1):
            if loyalty * in_beat[tempo, place % half] > best:
                best = loyalty * in_beat[tempo, place % half]
                best_tempo = tempo
                best_place = place % half
    weight = tempo_sum = place_sum = 0.0
    for tempo in range(max(best_tempo - NEAR_TEMPI, 0), min(best_tempo + NEAR_TEMPI + 1, tempi)):
        for place in range(best_place - NEAR_PLACES, best_place + NEAR_PLACES + 1):
            chance = in_beat[tempo, place % half]
            weight += chance
            tempo_sum += chance * tempo
            place_sum += chance * place
    return tempo_sum / weight, place_sum / weight / half % 1


class Pulse:
    """The chances of each tempo, pattern and place. They begin even."""

    def __init__(self) -> None:
        likelihoods = _patterns() ** TRUST
        likelihoods /= likelihoods.mean(axis=2, keepdims=True)
        self._likelihoods = np.tile(likelihoods, 2)  # twice round, so that any shift is a slice
        self._pulls = np.exp(-TEMPO_PULL * np.log2(TEMPI / USUAL_TEMPO) ** 2).astype(np.float32)
        self._chances = np.empty((len(TEMPI), likelihoods.shape[1], PLACES), np.float32)
        self._scratch = np.empty_like(self._chances)
        self.forget()

    def forget(self) -> None:
        self._chances[:] = 1 / self._chances.size
        self._index = self._share = 0.0  # of the tempo and the beat that were last the likeliest

    def move_on(self) -> None:
        """Let STEP_SECONDS pass."""
        _move_on(self._chances, self._scratch, SPEEDS * STEP_SECONDS, DRIFT, LEAP, NEW_PATTERN)
        self._share = (self._share + STEP_SECONDS * self._tempo / 60) % 1

    @property
    def _tempo(self) -> float:
        return float(TEMPI[0] * (TEMPI[1] / TEMPI[0]) ** self._index)

    def hear(self, kind: int, age: float) -> float:
        """Take in a stroke that fell `age` seconds ago. Return how much likelier it was than one at a random time."""
        return _weigh(self._chances, self._likelihoods[kind], SPEEDS * age, self._pulls)

    def likeliest(self) -> tuple[float, float]:
        """Return the tempo in beats a minute, and the share of the present beat that has passed."""
        self._index, self._share = _likeliest(self._chances, self._index, self._share, LOYALTY)
        return self._tempo, self._share
