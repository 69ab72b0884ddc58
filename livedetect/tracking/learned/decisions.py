"""The learned tracker's decisions: from the network's predictions to onsets and offsets.

A clear onset is sent when it is `wait` old. The probability that it takes then falls over `patience`, so a doubtful
sound is heard out for longer rather than guessed at.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.labels import pitch_of
from livedetect.tracking.designs.parts import DecisionConstants, TrackerDesign
from livedetect.tracking.learned.network import LEVEL, PRESENCE
from livedetect.tracking.rules import (
    OFFSET,
    ONSET,
    SENSITIVITY_RANGE,
    START_FLOOR,
    TrackerSettings,
    add_change,
    room_for_changes,
)

RECOVERY = 0.1  # a faded level comes back by this share a frame, so that it does not flutter
_LABEL = np.dtype(
    [
        ("is_open", float),
        ("last_onset", float),
        ("absent", float),  # frames in a row
        ("present", float),  # likewise
        ("evidence", float),  # the smoothed probability of an onset
        ("heard", float),  # presence summed while no event is open
        ("share", float),  # of its level that is sent
    ],
    align=True,
)


class DecisionState(NamedTuple):
    labels: np.ndarray
    age_edges: np.ndarray
    constants: DecisionConstants
    neighbours: np.ndarray  # (labels, 2): those a semitone below and above, or -1


@kernel
def _recent_onset(prediction: np.ndarray, edges: np.ndarray, oldest: float) -> tuple[float, float]:
    """The probability of an onset no older than `oldest`, and its expected age."""
    mass = age = 0.0
    for k in range(len(edges) - 1):
        middle = (edges[k] + edges[k + 1]) / 2
        if middle <= oldest:
            mass += prediction[k]
            age += prediction[k] * middle
    return mass, age / max(mass, 1e-9)


@kernel
def decide(predictions: np.ndarray, first: int, decisions: DecisionState, rules: TrackerSettings) -> np.ndarray:
    """The changes in these frames, the first of which is frame `first`."""
    state, edges, constants = decisions.labels, decisions.age_edges, decisions.constants
    out, count = room_for_changes(len(predictions), len(state)), 0
    earliest = min(rules.wait, edges[-3]) - 1
    latest = min(earliest + rules.patience, edges[-3])
    # Probabilities are weaker early on, and a short wait must still be met by most sounds.
    sure = max(constants.sure * min(1.0, 4 * rules.wait / edges[-1]) ** constants.haste, constants.doubtful)
    for t in range(first, first + len(predictions)):
        now = t + 1.0
        for label in range(len(state)):
            own = state[label]
            if not (
                own.is_open or own.heard or own.present or own.evidence > 1e-9 or predictions[t - first, label, LEVEL]
            ):
                continue  # its unit is too quiet to be run, and nothing is left of its past
            prediction = predictions[t - first, label]
            oldest = min(now - own.last_onset - max(rules.lockout, 1.0), 1.25 * latest + 3)
            mass, age = _recent_onset(prediction, edges, oldest)
            own.evidence = max(constants.memory * own.evidence + (1 - constants.memory) * mass, 1e-9)
            presence = prediction[PRESENCE]
            rival = 0.0
            for other in decisions.neighbours[label]:
                if other >= 0 and state[other].is_open:
                    rival = max(rival, constants.beside * predictions[t - first, other, PRESENCE])
            own.heard = 0 if own.is_open or rival > 1 else max(0.0, own.heard + 2 * presence - 1)
            own.present = own.present + 1 if presence > constants.present else 0
            struck = False
            if mass > 1e-3 and age >= earliest:
                waited = 1.0 if age >= latest else (age - earliest) / (latest - earliest)
                needed = sure + waited * (constants.doubtful - sure) + own.is_open * constants.again + rival
                needed -= SENSITIVITY_RANGE * (rules.sensitivity[label] - 0.5)
                struck = min(mass, own.evidence + (1 - waited) * constants.memory) > 1 / (1 + np.exp(-needed))
            late = own.heard > constants.unannounced * 20 ** (1 - 2 * rules.sensitivity[label])
            if late and not struck:
                age = min(own.present + 3, now - own.last_onset - max(rules.lockout, 1.0))
            if struck or (late and age > 0):
                level = 10.0 ** prediction[LEVEL]
                if level >= (max(rules.floor, START_FLOOR) if now - age < constants.settling else rules.floor):
                    if own.is_open:
                        count = add_change(out, count, (float(t), float(label), OFFSET, now - age, 0.0, 0.0))
                    odds = np.log((mass + 1e-3) / (max(1 - mass, 0) + 1e-3)) if struck else 0.0
                    own.absent = own.present = own.evidence = own.heard = 0
                    own.is_open, own.last_onset, own.share = 1, now - age, 1
                    count = add_change(
                        out, count, (float(t), float(label), ONSET, now - age, level / rules.loudness[label], odds)
                    )
                    continue
            if own.is_open:
                share = min(max((presence - constants.faded) / (constants.fading - constants.faded), 0.0), 1.0)
                own.share = min(share, own.share + RECOVERY * (share - own.share))
                own.absent = own.absent + 1 if presence < constants.present else 0
                shortest = own.last_onset + max(rules.min_duration, 1.0)
                if own.absent >= constants.gap and now >= shortest:
                    own.is_open = 0
                    ended = max(now - own.absent + 0.5 - constants.hindsight, shortest)
                    count = add_change(out, count, (float(t), float(label), OFFSET, ended, 0.0, 0.0))
    return out[:count]


def decisions_state(labels: Sequence[str], design: TrackerDesign) -> DecisionState:
    state, pitches = np.zeros(len(labels), _LABEL), [pitch_of(label) for label in labels]
    indices = {pitch: index for index, pitch in enumerate(pitches) if pitch is not None}
    neighbours = [[-1 if pitch is None else indices.get(pitch + step, -1) for step in (-1, 1)] for pitch in pitches]
    state["last_onset"] = -1e9
    return DecisionState(state, np.array(design.age_edges, float), design.decisions, np.array(neighbours, np.int64))
