"""Figures for detected events against the truth. Shares run from 0 to 1; counts are pooled over files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mir_eval
import numpy as np

from livedetect.core.events import Event
from livedetect.core.labels import in_order
from livedetect.evaluation.matching import f_measure, pair_onsets

FRAME_SECONDS = 0.01
DCASE_TOLERANCE = 0.1
SECONDS_BETWEEN_FILES = 2
SHORTEST_NOTE = 1e-3  # seconds; mir_eval refuses a note with no length
Pair = tuple[list[Event], list[Event]]
"""The truth, and what was found."""


def _end_to_end(files: Sequence[Pair]) -> Pair:
    """Lay the files out on one time line, far enough apart that nothing matches across them."""
    joined: Pair = ([], [])
    start = 0.0
    for pair in files:
        for side, events in zip(joined, pair, strict=True):
            side += [replace(e, onset=e.onset + start, offset=e.end + start, emitted=e.emitted + start) for e in events]
        start += np.ceil(max((event.end for events in pair for event in events), default=0)) + SECONDS_BETWEEN_FILES
    return joined


def _roll(events: list[Event], labels: list[str], length: int) -> np.ndarray:
    """Return which labels sound in each frame, as (frames, labels)."""
    roll = np.zeros((length, len(labels)), bool)
    for event in events:
        roll[round(event.onset / FRAME_SECONDS) : round(event.end / FRAME_SECONDS), labels.index(event.label)] = True
    return roll


def _shares(right: float, true: float, found: float) -> dict[str, float]:
    return {"precision": right / max(found, 1), "recall": right / max(true, 1), "f": f_measure(right, true, found)}


def _frame_figures(truth: np.ndarray, found: np.ndarray) -> dict[str, float] | None:
    """Return the MIREX figures of Dessein's Table 1, or None if the truth has only onsets."""
    if not truth.any():
        return None
    counts = (truth & found).sum(axis=1), truth.sum(axis=1), found.sum(axis=1)
    errors = mir_eval.multipitch.compute_err_score(*counts)
    accuracy = mir_eval.multipitch.compute_accuracy(*counts)[2] if found.any() else 0.0
    names = "substitution_error", "miss_error", "false_alarm_error", "total_error"
    return (
        _shares(*(float(c.sum()) for c in counts))
        | {"accuracy": float(accuracy)}
        | dict(zip(names, map(float, errors), strict=True))
    )


def _matched_notes(truth: list[Event], found: list[Event], tolerance: float) -> int:
    """Count one label's notes whose onset is within the tolerance, and offset within 20 % of the length or 50 ms.

    mir_eval compares all with all, so it is given runs of events that no match can reach across.
    """
    rows = [
        (event.onset, max(event.end, event.onset + SHORTEST_NOTE), is_found)
        for events, is_found in ((truth, False), (found, True))
        for event in events
    ]
    table = np.array(sorted(rows)).reshape(-1, 3)
    breaks = np.flatnonzero(np.diff(table[:, 0]) > tolerance + SHORTEST_NOTE) + 1
    matched = 0
    for run in np.split(table, breaks):
        intervals = run[:, :2]
        is_heard = run[:, 2] == 1
        true, heard = intervals[~is_heard], intervals[is_heard]
        if len(true) and len(heard):
            matched += len(
                mir_eval.transcription.match_notes(true, np.ones(len(true)), heard, np.ones(len(heard)), tolerance)
            )
    return matched


def _event_figures(truth: list[Event], found: list[Event], notes: int | None, tolerance: float) -> dict[str, Any]:
    pairs = pair_onsets(truth, found, tolerance)
    delays = [1000 * (heard.emitted - true.onset) for true, heard in pairs if np.isfinite(heard.emitted)]
    return {
        "true": len(truth),
        "found": len(found),
        "onset": _shares(len(pairs), len(truth), len(found)),
        "note": None if notes is None else _shares(notes, len(truth), len(found)),
        "delay_ms": {"median": float(np.median(delays)), "p95": float(np.percentile(delays, 95))} if delays else None,
    }


def evaluate(files: Sequence[Pair], tolerance: float = 0.05) -> dict[str, Any]:
    """Return the figures overall and by label, and the three DCASE F-measures of Benetos's section 3.3."""
    truth, found = _end_to_end(files)
    labels = in_order(event.label for event in truth + found)
    length = round(max((event.end for event in truth + found), default=0) / FRAME_SECONDS) + 1
    true_roll, found_roll = _roll(truth, labels, length), _roll(found, labels, length)
    lasting = bool(true_roll.any())
    by_label = {}
    notes = 0
    class_scores = []
    for index, label in enumerate(labels):
        label_truth = [event for event in truth if event.label == label]
        label_found = [event for event in found if event.label == label]
        label_notes = _matched_notes(label_truth, label_found, tolerance)
        notes += label_notes
        by_label[label] = _event_figures(label_truth, label_found, label_notes if lasting else None, tolerance)
        by_label[label]["frame"] = _frame_figures(true_roll[:, [index]], found_roll[:, [index]])
        if label_truth:
            pairs = pair_onsets(label_truth, label_found, DCASE_TOLERANCE)
            class_scores.append(f_measure(len(pairs), len(label_truth), len(label_found)))
    frames = _frame_figures(true_roll, found_roll)
    dcase = {
        "frame_f": frames["f"] if frames else None,
        "event_f": f_measure(len(pair_onsets(truth, found, DCASE_TOLERANCE)), len(truth), len(found)),
        "class_wise_event_f": float(np.mean(class_scores)) if class_scores else 0.0,
    }
    overall = _event_figures(truth, found, notes if lasting else None, tolerance) | {"frame": frames}
    return {"overall": overall, "labels": by_label, "dcase": dcase}
