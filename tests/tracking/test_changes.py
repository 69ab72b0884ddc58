"""The writer of changes has room for all that a frame can bring. NUMBA_BOUNDSCHECK=1 also shows any write past it."""

import numpy as np
import pytest
from retired import as_shared
from sounds import RATE, played

from livedetect import learn
from livedetect.engine.engine import Engine
from livedetect.tracking.changes import (
    KIND,
    OFFSET,
    ONSET,
    TIME,
    close_event,
    label_records,
    new_changes,
    open_event,
    written,
)
from livedetect.tracking.designs.hits import MATCHING
from livedetect.tracking.matching.matcher import begin_event, end_events, matcher_records


def test_an_onset_ends_the_open_event_and_a_closed_one_does_not_end_again():
    (record,), changes = label_records(1, "peak"), new_changes(2, 1)
    open_event(changes, record, 0, 5, 3.5, 1.0, 0.0, 0.0)
    open_event(changes, record, 0, 9, 7.5, 1.0, 0.0, 0.0)
    close_event(changes, record, 0, 12, 11.0)
    close_event(changes, record, 0, 13, 12.0)
    assert written(changes)[:, [KIND, TIME]].tolist() == [[ONSET, 3.5], [OFFSET, 7.5], [ONSET, 7.5], [OFFSET, 11]]


def test_one_label_can_end_begin_and_end_in_one_frame():
    records, changes = matcher_records(longest=np.array([2.0]), swells=np.zeros(1)), new_changes(1, 1)
    records["is_open"] = True
    begin_event(changes, records[0], 0, 20, 12.5, -20.0, 1.0, 3.0, 3.0)
    end_events(changes, np.ones(1, np.float32), 20, records, MATCHING.rules, 0.0)
    assert written(changes)[:, KIND].tolist() == [OFFSET, ONSET, OFFSET]


@pytest.mark.parametrize("tracker", ["strokes", "shared"])
def test_a_kit_of_one_label_loses_no_change_when_it_hears_a_frame_at_a_time(tracker, toys):
    """Its event is kept open, and any new one has lasted too long as soon as it is decided."""
    kit = learn([*sorted((toys / "examples" / "block").iterdir())][:1], "drums", quick=True)
    engine = Engine(as_shared(kit) if tracker == "shared" else kit, RATE)
    records, events = engine.stages.tracker.matcher.labels, []
    records["longest"] = 0
    samples = played((0.3, "block", 0.3))
    for start in range(0, len(samples), 64):
        records["is_open"] = True
        events += engine.process(samples[start : start + 64])
    onset, offset = events
    assert onset.offset is None and offset.onset == onset.onset == pytest.approx(0.3, abs=0.01)
