"""A recurrent network, the same for every label, says whether it sounds and since when. That opens and ends events."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.cues import EverydayCues, hear, height_of
from livedetect.tracking.everyday.room import SETTLING
from livedetect.tracking.everyday.takes import BANDS
from livedetect.tracking.layers import LINEAR, Layers, dense
from livedetect.tracking.rules import OFFSET, ONSET, SENSITIVITY_RANGE, TrackerSettings, add_change, room_for_changes

AGES = 24  # in steps; the last stands for any more
SURE, DOUBTFUL = 1.5, 0.25  # the log odds that an event needs at `wait`, and at the end of `patience`
LASTING = 2.5  # it lasts while they are at most this much lower,
GAP = 16  # or return within so many steps
FAINT, DOUBT = 0.65, 6.0  # under this height over the room, each step down costs so many log odds
LABEL = np.dtype([(name, float) for name in ("is_open", "onset", "last_heard", "peak", "height")], align=True)


class EverydayState(NamedTuple):
    cues: EverydayCues
    network: Layers  # to the inputs of a gated recurrent unit, its two halves, and from it to the answers
    memory: np.ndarray
    powers: np.ndarray  # of this step's frames so far
    frames_a_step: int
    labels: np.ndarray

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return follow_sounds(short, first, self, rules)


@kernel
def _logistic(x: float) -> float:
    return 1 / (1 + np.exp(-min(max(x, -30.0), 30.0)))


@kernel
def answer(inputs: np.ndarray, network: Layers, memory: np.ndarray) -> np.ndarray:
    """For each label, the log odds that it sounds, and then those of its ages."""
    new, old = dense(dense(inputs, network[0], 0.0), network[1], LINEAR), dense(memory, network[2], LINEAR)
    size = memory.shape[1]
    for label in range(len(memory)):
        for i in range(size):
            reset, kept = (
                _logistic(new[label, i] + old[label, i]),
                _logistic(new[label, size + i] + old[label, size + i]),
            )
            value = 2 * _logistic(2 * (new[label, 2 * size + i] + reset * old[label, 2 * size + i])) - 1
            memory[label, i] = kept * memory[label, i] + (1 - kept) * value
    return dense(memory, network[3], LINEAR)


@kernel
def _age(odds: np.ndarray) -> float:
    """The middle of the likeliest five."""
    best, age = 0.0, 0.0
    for middle in range(AGES):
        total = moment = 0.0
        for own in range(max(middle - 2, 0), min(middle + 3, AGES)):
            chance = np.exp(min(np.float64(odds[own]), 100.0))
            total, moment = total + chance, moment + chance * own
        if total > best:
            best, age = total, moment / total
    return age


@kernel
def decide(
    answers: np.ndarray, now: int, state: EverydayState, rules: TrackerSettings, out: np.ndarray, count: int
) -> int:
    for label in range(len(state.labels)):
        own, level = state.labels[label], state.cues.levels[label]
        own.peak, own.height = max(0.9 * own.peak, level), max(own.height - 0.05, height_of(state.cues, label))
        odds = answers[label, 0] + SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5)
        odds -= DOUBT * max(FAINT - own.height, 0)  # the network cannot rule out a steady sound that nothing shows
        if own.is_open:
            if odds > DOUBTFUL - LASTING and own.peak >= rules.floor / 10:
                own.last_heard = now
            elif now - own.last_heard > GAP * state.frames_a_step and now - own.onset >= rules.min_duration:
                own.is_open, own.last_heard = 0, max(own.last_heard, own.onset + rules.min_duration)
                count = add_change(out, count, (float(now), float(label), OFFSET, own.last_heard, 0.0, 0.0))
        elif odds > DOUBTFUL and own.peak >= rules.floor:
            onset = max(now + 1 - (_age(answers[label, 1:]) + 0.5) * state.frames_a_step, own.last_heard)
            waited = now + 1 - onset - min(rules.wait, (AGES - 2) * state.frames_a_step)
            needed = SURE + (DOUBTFUL - SURE) * min(waited / (rules.patience + 1e-9), 1)
            if waited >= 0 and odds > needed and onset >= own.onset + rules.lockout:
                own.is_open, own.onset, own.last_heard = 1, onset, now
                count = add_change(
                    out,
                    count,
                    (
                        float(now),
                        float(label),
                        ONSET,
                        onset,
                        own.peak / rules.loudness[label],
                        np.float64(answers[label, 0]),
                    ),
                )
    return count


@kernel
def follow_sounds(frames: np.ndarray, first: int, state: EverydayState, rules: TrackerSettings) -> np.ndarray:
    out, count, powers, length = room_for_changes(len(frames), len(state.labels)), 0, state.powers, state.frames_a_step
    for now in range(first, first + len(frames)):
        for band in range(BANDS):
            powers[band] = frames[now - first, band] ** 2 / length + powers[band] * (now % length > 0)
        if (now + 1) % length == 0:
            for band in range(BANDS):
                powers[band] = np.sqrt(powers[band])
            hear(powers, now // length, state.cues)
            if now // length >= SETTLING:
                count = decide(answer(state.cues.inputs, state.network, state.memory), now, state, rules, out, count)
    return out[:count]
