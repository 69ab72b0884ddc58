"""The learned tracker's decisions: from the network's beliefs to onsets and offsets.

A clear onset is sent when it is `wait` old. The belief that it takes then falls over `patience`, so a doubtful sound
is heard out for longer rather than guessed at.
"""

from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel
from livedetect.tracking.cues import LOWEST_DB, STEPS_PER_DB
from livedetect.tracking.network import LEVEL, PRESENCE
from livedetect.tracking.rules import OFFSET, ONSET, Rules, room_for_changes

SENSITIVITY_RANGE = 8.0  # in log odds, from sensitivity 0 to 1
START_FLOOR = 10 ** (-36 / 20)  # anything quieter that is there as the stream opens is taken for the room
_OPEN, _LAST_ONSET, _ABSENT = range(3)


class Habits(NamedTuple):
    """What is fixed for a kind of sound. Times are in frames."""

    age_edges: np.ndarray
    hindsight: int  # presence speaks of this long ago, when the end of a sound has become plain
    gap: int  # an absence must last this long to end an event
    settling: int  # how long after the stream opens the window and the room are still filling
    sure: float  # the log odds that an onset needs at `wait`
    doubtful: float  # and those that it needs at the end of `patience`
    present: float  # the belief below which a sound is absent


@kernel
def _recent_onset(belief: np.ndarray, edges: np.ndarray, oldest: float) -> tuple[float, float]:
    """The belief in an onset no older than `oldest`, and its expected age."""
    mass = age = 0.0
    for k in range(len(edges) - 1):
        middle = (edges[k] + edges[k + 1]) / 2
        if middle <= oldest:
            mass += belief[k]
            age += belief[k] * middle
    return mass, age / max(mass, 1e-9)


@kernel
def _decide(
    beliefs: np.ndarray,
    references: np.ndarray,
    first: int,
    habits: Habits,
    rules: Rules,
    state: np.ndarray,
    out: np.ndarray,
) -> int:
    count = 0
    earliest = min(rules.wait, habits.age_edges[-3]) - 1
    latest = min(earliest + rules.patience, habits.age_edges[-3])
    for t in range(first, first + len(beliefs)):
        now = t + 1.0
        for label in range(len(state)):
            belief, own = beliefs[t - first, label], state[label]
            oldest = min(now - own[_LAST_ONSET] - max(rules.lockout, 1.0), 1.25 * latest + 3)
            mass, age = _recent_onset(belief, habits.age_edges, oldest)
            if mass > 1e-3 and age >= earliest:
                waited = 1.0 if age >= latest else (age - earliest) / (latest - earliest)
                needed = habits.sure + waited * (habits.doubtful - habits.sure)
                needed -= SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5)
                level = 10 ** ((references[t - first] / STEPS_PER_DB + LOWEST_DB) / 20 + belief[LEVEL])
                floor = max(rules.floor, START_FLOOR) if now - age < habits.settling else rules.floor
                if mass > 1 / (1 + np.exp(-needed)) and level >= floor:
                    if own[_OPEN]:
                        out[count] = float(t), float(label), OFFSET, now - age, 0.0
                        count += 1
                    own[_OPEN], own[_LAST_ONSET], own[_ABSENT] = 1, now - age, 0
                    out[count] = float(t), float(label), ONSET, now - age, level / rules.loudness[label]
                    count += 1
                    continue
            if own[_OPEN]:
                own[_ABSENT] = own[_ABSENT] + 1 if belief[PRESENCE] < habits.present else 0
                shortest = own[_LAST_ONSET] + max(rules.min_duration, 1.0)
                if own[_ABSENT] >= habits.gap and now >= shortest:
                    own[_OPEN] = 0
                    ended = max(now - own[_ABSENT] + 0.5 - habits.hindsight, shortest)
                    out[count] = float(t), float(label), OFFSET, ended, 0.0
                    count += 1
    return count


class Decisions:
    def __init__(self, labels: int, habits: Habits) -> None:
        self._habits = habits
        self._state = np.zeros((labels, 3))
        self._state[:, _LAST_ONSET] = -1e9

    def process(self, beliefs: np.ndarray, references: np.ndarray, first: int, rules: Rules) -> np.ndarray:
        out = room_for_changes(len(beliefs), len(self._state))
        return out[: _decide(beliefs, references, first, self._habits, rules, self._state, out)]
