"""A recurrent network, the same for every label, says whether it sounds and since when. That opens and ends events."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.changes import Changes, close_event, label_records, new_changes, open_event, written
from livedetect.tracking.everyday.bouts import FIELDS, begin_sound, is_back
from livedetect.tracking.everyday.cues import EverydayCues, hear, height_of
from livedetect.tracking.everyday.room import SETTLING
from livedetect.tracking.everyday.takes import BANDS
from livedetect.tracking.layers import LINEAR, Layers, dense
from livedetect.tracking.rules import TrackerSettings, sensitivity_odds

AGES = 24  # in steps; the last stands for any more
SURE, DOUBTFUL = 1.5, 0.25  # the log odds that an event needs at `wait`, and at the end of `patience`
LASTING = 2.5  # it lasts while they are at most this much lower,
GAP = 16  # or return within so many steps
FAINT, DOUBT = 0.65, 6.0  # under this height over the room, each step down costs so many log odds
PEAK_KEPT, HEIGHT_FALL = 0.9, 0.05  # a step
SOUNDING, FIRST_AGE = 0, 1  # in the network's answers


class EverydayState(NamedTuple):
    cues: EverydayCues
    network: Layers  # to the inputs of a gated recurrent unit, its two halves, and from it to the answers
    memory: np.ndarray
    powers: np.ndarray  # of this step's frames so far
    frames_a_step: int
    labels: np.ndarray
    pauses: np.ndarray  # for each label, in steps: a sound after so long a one is another event

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        return follow_sounds(short, first, self, rules)


def everyday_records(labels: int) -> np.ndarray:
    return label_records(
        labels,
        "last_heard",  # the last frame in which it surely sounded
        "peak",  # of its level, falling
        "height",  # over the room, likewise
        *FIELDS,
    )


@kernel
def _logistic(x: float) -> float:
    return 1 / (1 + np.exp(-min(max(x, -30.0), 30.0)))


@kernel
def answer(inputs: np.ndarray, network: Layers, memory: np.ndarray) -> np.ndarray:
    """Run the network for a step. It gives each label the log odds that it sounds, and then the logits of its ages."""
    new = dense(dense(inputs, network[0], 0.0), network[1], LINEAR)
    old = dense(memory, network[2], LINEAR)
    size = memory.shape[1]
    for label in range(len(memory)):
        for i in range(size):
            reset = _logistic(new[label, i] + old[label, i])
            kept = _logistic(new[label, size + i] + old[label, size + i])
            value = 2 * _logistic(2 * (new[label, 2 * size + i] + reset * old[label, 2 * size + i])) - 1  # tanh
            memory[label, i] = kept * memory[label, i] + (1 - kept) * value
    return dense(memory, network[3], LINEAR)


@kernel
def _age(logits: np.ndarray) -> float:
    """Find the five neighbouring ages that are likeliest together, and give their weighted mean."""
    best = mean = 0.0
    for middle in range(AGES):
        total = moment = 0.0
        for age in range(max(middle - 2, 0), min(middle + 3, AGES)):
            chance = np.exp(min(np.float64(logits[age]), 100.0))
            total += chance
            moment += chance * age
        if total > best:
            best, mean = total, moment / total
    return mean


@kernel
def decide(answers: np.ndarray, now: int, state: EverydayState, rules: TrackerSettings, changes: Changes) -> None:
    """Open and close events by the network's answers for one step."""
    step = state.frames_a_step
    for label in range(len(state.labels)):
        record = state.labels[label]
        record.peak = max(PEAK_KEPT * record.peak, state.cues.levels[label])
        record.height = max(record.height - HEIGHT_FALL, height_of(state.cues, label))
        plain_odds = np.float64(answers[label, SOUNDING])
        odds = plain_odds + sensitivity_odds(rules.sensitivity[label])
        odds -= DOUBT * max(FAINT - record.height, 0)  # the network cannot rule out a steady sound that nothing shows
        activation = record.peak / rules.loudness[label]
        if record.is_open:
            level = state.cues.levels[label]
            is_again = is_back(record, level, now, step, state.pauses[label]) and odds > SURE and level >= rules.floor
            onset = record.first_loud
            if is_again and onset >= record.last_onset + rules.lockout:  # the label is known, so it need not wait
                end = max(record.last_loud, record.last_onset + rules.min_duration)
                close_event(changes, record, label, now, min(end, onset))
                open_event(changes, record, label, now, onset, activation, plain_odds, plain_odds)
                record.last_heard = now
                begin_sound(record, level, now)
            elif odds > DOUBTFUL - LASTING and record.peak >= rules.floor / 10:
                record.last_heard = now
            elif now - record.last_heard > GAP * step and now - record.last_onset >= rules.min_duration:
                record.last_heard = max(record.last_heard, record.last_onset + rules.min_duration)
                close_event(changes, record, label, now, record.last_heard)
        elif odds > DOUBTFUL and record.peak >= rules.floor:
            onset = max(now + 1 - (_age(answers[label, FIRST_AGE:]) + 0.5) * step, record.last_heard)
            waited = now + 1 - onset - min(rules.wait, (AGES - 2) * step)
            needed = SURE + (DOUBTFUL - SURE) * min(waited / (rules.patience + 1e-9), 1)
            if waited >= 0 and odds > needed and onset >= record.last_onset + rules.lockout:
                record.last_heard = now
                open_event(changes, record, label, now, onset, activation, plain_odds, plain_odds)
                begin_sound(record, record.peak, now)


@kernel
def follow_sounds(frames: np.ndarray, first: int, state: EverydayState, rules: TrackerSettings) -> np.ndarray:
    """Gather frames into steps, and return their changes. The first of them is frame `first`."""
    powers, length = state.powers, state.frames_a_step
    changes = new_changes(len(frames), len(state.labels))
    for now in range(first, first + len(frames)):
        if now % length == 0:
            powers[:] = 0
        for band in range(BANDS):
            powers[band] += frames[now - first, band] ** 2 / length
        if (now + 1) % length == 0:
            for band in range(BANDS):
                powers[band] = np.sqrt(powers[band])
            hear(powers, now // length, state.cues)
            if now // length >= SETTLING:
                decide(answer(state.cues.inputs, state.network, state.memory), now, state, rules, changes)
    return written(changes)
