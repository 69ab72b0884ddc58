"""The learned tracker's decisions: from the network's beliefs to onsets and offsets.

A clear onset is sent when it is `wait` old. The belief that it takes then falls over `patience`, so a doubtful sound
is heard out for longer rather than guessed at.
"""

from typing import NamedTuple

import numpy as np

from livedetect.compiled import kernel, linking_kernel
from livedetect.tracking.network import LEVEL, PRESENCE
from livedetect.tracking.rules import OFFSET, ONSET, Rules, add_change, room_for_changes

SENSITIVITY_RANGE = 8.0  # in log odds, from sensitivity 0 to 1
START_FLOOR = 10 ** (-36 / 20)  # anything quieter that is there as the stream opens is taken for the room
_OPEN, _LAST_ONSET, _ABSENT, _EVIDENCE, _HEARD, _STIRRED = range(6)


class Habits(NamedTuple):
    """What is fixed for a kind of sound. Times are in frames."""

    age_edges: np.ndarray
    hindsight: int  # presence speaks of this long ago, when the end of a sound has become plain
    gap: int  # an absence must last this long to end an event
    settling: int  # how long after the stream opens the window and the room are still filling
    sure: float  # the log odds that an onset needs at `wait`
    haste: float  # how fast those fall with a shorter wait
    doubtful: float  # and those that it needs at the end of `patience`
    again: float  # more log odds for an onset while the label is still sounding
    memory: float  # the share of a frame's belief in an onset that is carried to the next
    present: float  # the belief below which a sound is absent
    unannounced: float  # this much presence, summed over frames, opens an event whose onset was not heard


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


@linking_kernel
def decide(beliefs: np.ndarray, first: int, decisions: tuple, plain_rules: tuple) -> np.ndarray:
    """The changes in these frames, the first of which is frame `first`."""
    state, habits, rules = decisions[0], Habits(*decisions[1]), Rules(*plain_rules)
    out, count = room_for_changes(len(beliefs), len(state)), 0
    earliest = min(rules.wait, habits.age_edges[-3]) - 1
    latest = min(earliest + rules.patience, habits.age_edges[-3])
    # Beliefs are weaker early on, and a short wait must still be met by most sounds.
    sure = max(habits.sure * min(1.0, 4 * rules.wait / habits.age_edges[-1]) ** habits.haste, habits.doubtful)
    for t in range(first, first + len(beliefs)):
        now = t + 1.0
        for label in range(len(state)):
            belief, own = beliefs[t - first, label], state[label]
            oldest = min(now - own[_LAST_ONSET] - max(rules.lockout, 1.0), 1.25 * latest + 3)
            mass, age = _recent_onset(belief, habits.age_edges, oldest)
            own[_EVIDENCE] = max(habits.memory * own[_EVIDENCE] + (1 - habits.memory) * mass, 1e-9)
            presence = belief[PRESENCE]
            own[_HEARD] = 0 if own[_OPEN] else max(0.0, own[_HEARD] + 2 * presence - 1)
            own[_STIRRED] = own[_STIRRED] + 1 if presence > habits.present else 0
            struck = False
            if mass > 1e-3 and age >= earliest:
                waited = 1.0 if age >= latest else (age - earliest) / (latest - earliest)
                needed = sure + waited * (habits.doubtful - sure) + own[_OPEN] * habits.again
                needed -= SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5)
                struck = min(mass, own[_EVIDENCE] + (1 - waited) * habits.memory) > 1 / (1 + np.exp(-needed))
            late = own[_HEARD] > habits.unannounced * 20 ** (1 - 2 * rules.sensitivity[label])
            if late and not struck:
                age = min(own[_STIRRED] + 3, now - own[_LAST_ONSET] - max(rules.lockout, 1.0))
            if struck or (late and age > 0):
                level = 10.0 ** belief[LEVEL]
                if level >= (max(rules.floor, START_FLOOR) if now - age < habits.settling else rules.floor):
                    if own[_OPEN]:
                        count = add_change(out, count, (float(t), float(label), OFFSET, now - age, 0.0))
                    own[:] = 0
                    own[_OPEN], own[_LAST_ONSET] = 1, now - age
                    count = add_change(
                        out, count, (float(t), float(label), ONSET, now - age, level / rules.loudness[label])
                    )
                    continue
            if own[_OPEN]:
                own[_ABSENT] = own[_ABSENT] + 1 if belief[PRESENCE] < habits.present else 0
                shortest = own[_LAST_ONSET] + max(rules.min_duration, 1.0)
                if own[_ABSENT] >= habits.gap and now >= shortest:
                    own[_OPEN] = 0
                    ended = max(now - own[_ABSENT] + 0.5 - habits.hindsight, shortest)
                    count = add_change(out, count, (float(t), float(label), OFFSET, ended, 0.0))
    return out[:count]


def decisions_state(labels: int, habits: Habits) -> tuple:
    state = np.zeros((labels, 6))
    state[:, _LAST_ONSET] = -1e9
    return state, tuple(habits)
