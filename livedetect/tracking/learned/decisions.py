"""The learned tracker's decisions: from the network's predictions to onsets and offsets.

A clear onset is sent when it is `wait` old. The probability that it takes then falls over `patience`, so a doubtful
sound is heard out for longer rather than guessed at.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.labels import pitch_of
from livedetect.tracking.changes import Changes, close_event, label_records, new_changes, open_event, written
from livedetect.tracking.designs.parts import DecisionConstants, TrackerDesign
from livedetect.tracking.learned.network import LEVEL, PRESENCE
from livedetect.tracking.rules import TrackerSettings, least_level, sensitivity_odds

RECOVERY = 0.1  # a faded level comes back by this share a frame, so that it does not flutter
NO_EVIDENCE = 1e-9
LEAST_CHANCE = 1e-3  # of an onset, for it to be weighed at all
UNANNOUNCED_RANGE = 20  # at sensitivity 0 an unannounced event needs so many times more presence, and at 1 less
PRESENCE_LAG = 3  # frames from a sound's onset until it is present
_LABEL_FIELDS = (
    "absent",  # frames in a row
    "present",  # likewise
    "evidence",  # the smoothed probability of an onset
    "heard",  # presence summed while no event is open
    "share",  # of its level that is sent
)


class DecisionState(NamedTuple):
    labels: np.ndarray
    age_edges: np.ndarray
    constants: DecisionConstants
    neighbours: np.ndarray  # (labels, 2): those a semitone below and above, or -1


@kernel
def _recent_onset(prediction: np.ndarray, edges: np.ndarray, oldest: float) -> tuple[float, float]:
    """Give the probability of an onset no older than `oldest`, and its expected age."""
    chance = moment = 0.0
    for k in range(len(edges) - 1):
        middle = (edges[k] + edges[k + 1]) / 2
        if middle <= oldest:
            chance += prediction[k]
            moment += prediction[k] * middle
    return chance, moment / max(chance, 1e-9)


@kernel
def _log_odds(chance: float) -> float:
    return np.log((chance + LEAST_CHANCE) / (max(1 - chance, 0) + LEAST_CHANCE))


@kernel
def _follow_open_event(
    changes: Changes, record: Any, label: int, t: int, presence: float, constants: DecisionConstants, shortest: float
) -> None:
    """Fade an open event's level by its presence in frame `t`, and end it once it has been absent for long enough."""
    share = min(max((presence - constants.faded) / (constants.fading - constants.faded), 0.0), 1.0)
    record.share = min(share, record.share + RECOVERY * (share - record.share))
    record.absent = record.absent + 1 if presence < constants.present else 0
    now = t + 1.0
    earliest_end = record.last_onset + max(shortest, 1.0)
    if record.absent >= constants.gap and now >= earliest_end:
        close_event(changes, record, label, t, max(now - record.absent + 0.5 - constants.hindsight, earliest_end))


@kernel
def decide(
    predictions: np.ndarray, first: int, decisions: DecisionState, rules: TrackerSettings, changes: Changes
) -> None:
    """Write the changes in these frames, the first of which is frame `first`."""
    records, edges, constants = decisions.labels, decisions.age_edges, decisions.constants
    longest_wait = edges[-3]
    earliest = min(rules.wait, longest_wait) - 1
    latest = min(earliest + rules.patience, longest_wait)
    # Probabilities are weaker early on, and a short wait must still be met by most sounds.
    sure = max(constants.sure * min(1.0, 4 * rules.wait / edges[-1]) ** constants.haste, constants.doubtful)
    for t in range(first, first + len(predictions)):
        now = t + 1.0
        for label in range(len(records)):
            record = records[label]
            has_past = record.is_open or record.heard or record.present or record.evidence > NO_EVIDENCE
            if not has_past and not predictions[t - first, label, LEVEL]:  # its unit was too quiet to be run
                continue
            prediction = predictions[t - first, label]
            presence = prediction[PRESENCE]
            since_lockout = now - record.last_onset - max(rules.lockout, 1.0)
            chance, age = _recent_onset(prediction, edges, min(since_lockout, 1.25 * latest + 3))
            rival = 0.0
            for other in decisions.neighbours[label]:
                if other >= 0 and records[other].is_open:
                    rival = max(rival, constants.beside * predictions[t - first, other, PRESENCE])
            record.evidence = max(constants.memory * record.evidence + (1 - constants.memory) * chance, NO_EVIDENCE)
            record.heard = 0 if record.is_open or rival > 1 else max(0.0, record.heard + 2 * presence - 1)
            record.present = record.present + 1 if presence > constants.present else 0

            is_struck = False
            if chance > LEAST_CHANCE and age >= earliest:
                waited = 1.0 if age >= latest else (age - earliest) / (latest - earliest)
                again = constants.again if record.is_open else 0.0
                needed = sure + waited * (constants.doubtful - sure) + again + rival
                needed -= sensitivity_odds(rules.sensitivity[label])
                is_struck = min(chance, record.evidence + (1 - waited) * constants.memory) > 1 / (1 + np.exp(-needed))
            begins = is_struck
            enough_heard = constants.unannounced * UNANNOUNCED_RANGE ** (1 - 2 * rules.sensitivity[label])
            if not is_struck and record.heard > enough_heard:
                age = min(record.present + PRESENCE_LAG, since_lockout)
                begins = age > 0

            onset = now - age
            if begins and 10.0 ** prediction[LEVEL] >= least_level(rules.floor, onset < constants.settling):
                activation = 10.0 ** prediction[LEVEL] / rules.loudness[label]
                odds = _log_odds(chance) if is_struck else 0.0
                record.absent = record.present = record.evidence = record.heard = 0
                record.share = 1
                # A short wait lowers all odds, and says nothing of whether somebody plays.
                open_event(changes, record, label, t, onset, activation, odds, odds + constants.sure - sure)
            elif record.is_open:
                if now - record.last_onset < longest_wait:
                    record.hindsight = _log_odds(_recent_onset(prediction, edges, edges[-1])[0])
                _follow_open_event(changes, record, label, t, presence, constants, rules.min_duration)


@kernel
def changes_from(predictions: np.ndarray, first: int, decisions: DecisionState, rules: TrackerSettings) -> np.ndarray:
    """Return the changes in frames that were all predicted at once."""
    changes = new_changes(len(predictions), len(decisions.labels))
    decide(predictions, first, decisions, rules, changes)
    return written(changes)


def decisions_state(labels: Sequence[str], design: TrackerDesign) -> DecisionState:
    pitches = [pitch_of(label) for label in labels]
    indices = {pitch: index for index, pitch in enumerate(pitches) if pitch is not None}
    neighbours = [[-1 if pitch is None else indices.get(pitch + step, -1) for step in (-1, 1)] for pitch in pitches]
    return DecisionState(
        labels=label_records(len(labels), *_LABEL_FIELDS),
        age_edges=np.array(design.age_edges, float),
        constants=design.decisions,
        neighbours=np.array(neighbours, np.int64),
    )
