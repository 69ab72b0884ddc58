"""Follows the candidates for onsets, and compares each with the examples as it grows older."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import inlined_kernel, kernel
from livedetect.core.kernels.spans import SpanMatrix
from livedetect.tracking.changes import LONG_AGO, Changes, close_event, label_records, open_event, record_type
from livedetect.tracking.designs.parts import EventRules
from livedetect.tracking.matching.comparison import HISTORY, Comparison, compare, new_comparison, no_past, remember
from livedetect.tracking.matching.network import Networks, log_odds
from livedetect.tracking.matching.onsets import AGES, NEVER, SPACING, follow_onsets, no_candidate
from livedetect.tracking.matching.patches import Examples
from livedetect.tracking.matching.rows import SILENT_DB, WIDTH, RowState, row_state

HOPELESS = -5.0  # log odds below which a label is not worth another look
USUAL_FRAMES = 200.0  # over which a label's activation between its events is followed
NEIGHBOURING = 7  # frames within which two onsets count as struck at once
SETTLING = 4  # frames after the stream opens in which the window is still filling
DONE = 99  # the stage of a candidate that is not compared any more
_CANDIDATE = record_type(
    "frame",
    "probability",
    "stage",  # the index of the age at which it is compared next
    "is_reported",
    "is_remembered",
)
_LABEL_FIELDS = (
    "level",  # of its last onset, in dB
    "smoothed",  # its activation,
    "usual",  # which is about this high between events,
    "peak",  # and has been this high in the open one
    "absent",  # frames in a row in which it has faded
    "longest",  # frames that an event may last
    "swells",  # whether it grows after its onset
)


class MatcherState(NamedTuple):
    rows: RowState
    earlier: np.ndarray  # the last rows
    networks: Networks
    examples: Examples
    rules: EventRules
    by_label: SpanMatrix
    latest: np.ndarray  # for `follow_onsets`
    candidates: np.ndarray  # the last few, the newest last,
    pasts: np.ndarray  # and what came before each; the last is what will have come before the next
    labels: np.ndarray
    reported: np.ndarray  # one record: the last onset and its label
    work: Comparison


def matcher_records(longest: np.ndarray, swells: np.ndarray) -> np.ndarray:
    """Make the labels' records. `longest` and `swells` are two of their fields."""
    records = label_records(len(longest), *_LABEL_FIELDS)
    records["longest"] = longest
    records["swells"] = swells
    return records


def matcher_state(
    networks: Networks,
    examples: Examples,
    rules: EventRules,
    pool: SpanMatrix,
    by_label: SpanMatrix,
    longest: np.ndarray,
    swells: np.ndarray,
) -> MatcherState:
    candidates = np.zeros(examples.ages[-1] // SPACING + 2, _CANDIDATE)
    candidates["frame"] = NEVER
    candidates["stage"] = DONE
    candidates["is_remembered"] = True
    return MatcherState(
        rows=row_state(pool),
        earlier=np.full((HISTORY + examples.ages[-1], WIDTH), SILENT_DB),
        networks=networks,
        examples=examples,
        rules=rules,
        by_label=by_label,
        latest=no_candidate(),
        candidates=candidates,
        pasts=no_past(len(candidates) + 1),
        labels=matcher_records(longest, swells),
        reported=np.full(1, LONG_AGO, record_type("onset", "label")),
        work=new_comparison(len(examples.bounds) - 1),
    )


@inlined_kernel
def follow_candidates(
    rows: np.ndarray, origin: int, now: int, logits: np.ndarray, first_stage: int, state: MatcherState
) -> bool:
    """Hear a frame, and say whether a new candidate has pushed the oldest out. `origin` is the first row's frame."""
    candidates, pasts = state.candidates, state.pasts
    newest = candidates[-1]
    is_new = follow_onsets(logits, now, state.latest)
    if is_new:
        for index in range(len(candidates) - 1):
            candidates[index] = candidates[index + 1]
        for index in range(len(pasts) - 1):
            pasts[index] = pasts[index + 1]
        newest.stage = first_stage
        newest.is_reported = False
        newest.is_remembered = False
    newest.frame = state.latest[0].frame
    newest.probability = state.latest[0].probability
    if not newest.is_remembered and now - newest.frame >= AGES - 1:
        remember(rows, int(newest.frame) - origin, int(newest.frame), state.examples, state.work, pasts[-1:])
        newest.is_remembered = True
    return is_new


@kernel
def is_due(candidate: Any, now: int, ages: np.ndarray) -> bool:
    """Say whether a candidate is old enough for its next comparison."""
    return candidate.stage != DONE and now - candidate.frame + 1 >= ages[int(candidate.stage)]


@inlined_kernel
def look(rows: np.ndarray, origin: int, now: int, index: int, last: int, state: MatcherState) -> np.ndarray:
    """Compare a candidate at the latest stage that is due. Return the log odds of the classes in `state.work`."""
    candidate = state.candidates[index]
    ages, work = state.examples.ages, state.work
    frame, stage = int(candidate.frame), int(candidate.stage)
    while stage < last and ages[stage + 1] <= now - frame + 1:
        stage += 1
    candidate.stage = stage
    has_next = index + 1 < len(state.candidates)
    following = int(state.candidates[index + 1].frame) - frame if has_next else ages[stage]
    past = state.pasts[index : index + 1]
    classes = compare(rows, frame - origin, frame, stage, candidate.probability, following, state.examples, past, work)
    return log_odds(work, classes, state.networks)[:classes]


@kernel
def begin_event(
    changes: Changes,
    record: Any,
    label: int,
    now: int,
    onset: float,
    level: float,
    loudness: float,
    odds: float,
    any_odds: float,
) -> None:
    """Open an event whose `level` is in dB, and start to watch for its end."""
    record.level = level
    record.peak = record.smoothed
    record.absent = 0
    open_event(changes, record, label, now, onset, 10 ** (level / 20) / loudness, odds, any_odds)


@kernel
def end_events(
    changes: Changes, activations: np.ndarray, now: int, records: np.ndarray, rules: EventRules, shortest: float
) -> None:
    """Follow each label's activation, and end its event if that has faded or has lasted too long."""
    for label in range(len(records)):
        record = records[label]
        record.smoothed += (activations[label] - record.smoothed) / rules.smoothing + 1e-20
        if not record.is_open:
            record.usual += (min(record.smoothed, 2 * record.usual + 1e-4) - record.usual) / USUAL_FRAMES
            continue
        record.peak = max(record.peak, record.smoothed)
        has_faded = record.smoothed < record.usual + rules.ending * (record.peak - record.usual)
        record.absent = record.absent + 1 if has_faded else 0
        lasted = now + 1 - record.last_onset
        if lasted >= shortest and (record.absent >= rules.gap or lasted > record.longest):
            close_event(changes, record, label, now, max(now + 1.0 - record.absent, record.last_onset + shortest))
