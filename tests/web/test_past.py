"""The History's answers agree with each other, with a history and without."""

import tempfile
from collections import Counter
from datetime import date
from pathlib import Path
from time import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from weeks import at

from livedetect.ipc.messages import Excerpt, Marks
from livedetect.outputs.history.file import opened
from livedetect.web.counts import Counts
from livedetect.web.event_sounds import EventSounds
from livedetect.web.past import Past
from livedetect.web.playback import Playback
from livedetect.web.records import Records

EVENT = st.tuples(
    st.integers(1, 6),
    st.integers(0, 23),
    st.sampled_from("ab"),
    st.sampled_from([0.2, 0.4, 0.9, None]),
    st.sampled_from([None, None, None, "a", "_background"]),
)
QUERY = st.fixed_dictionaries(
    {
        "label": st.sampled_from(["", "a"]),
        "confidence": st.sampled_from(["", "0.5"]),
        "marked": st.sampled_from(["", "yes", "no"]),
        "order": st.sampled_from(["time", "doubt"]),
    }
)


def pictured(past, query):
    return sum((Counter(hour) for day in past.days(query)["days"] for hour in day["hours"]), Counter())


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(EVENT, min_size=25, max_size=40, unique_by=lambda event: event[:3]), QUERY)
def test_the_picture_the_total_and_the_pages_of_the_list_agree(events, query):
    with tempfile.TemporaryDirectory() as folder:
        with opened(Path(folder, "h.db"), to_write=True) as database:
            rows = [(at(ago, hour), *rest) for ago, hour, *rest in events]
            database.executemany("INSERT INTO events VALUES (?, '', ?, 1, 1, ?, NULL, ?)", rows)
        records = Records(f"{folder}/h.db", "", Playback(), {})
        past, query = Past(records, EventSounds(records)), query | {"span": "week"}
        whole = past.listed(query | {"count": "99"})
        pages = [past.listed(query | {"count": "3"})]
        while pages[-1]["next"]:
            pages.append(past.listed(query | {"count": "3", "after": pages[-1]["next"]}))
        counts = pictured(past, query)
    assert [event for page in pages for event in page["events"]] == whole["events"]
    assert whole["total"] == len(whole["events"])
    del counts["_background"]
    assert whole["total"] - whole["ignored"] == (counts["a"] if query["label"] else counts.total())


def test_with_no_history_the_counts_and_the_kept_sounds_are_shown(tmp_path):
    now, playback, counts = round(time()), Playback(), Counts(tmp_path / "counts.json")
    for _ in range(3):
        counts.add("bell", now)
    for label in ("bell", ""):
        playback.keep_excerpt(Excerpt("", label, now, 8000, np.zeros(12000)))
    records = Records("", "", playback, {"": counts})
    past, query = Past(records, EventSounds(records)), {"day": str(date.fromtimestamp(now))}
    assert pictured(past, query) == {"bell": 3} and not past.days(query)["has_clips"]
    assert [(event["label"], event["has_sound"]) for event in past.listed(query)["events"]] == [("bell", 1), ("", 1)]
    records.marks[""] = Marks("", "kit", {f"{now}.0++bell": "door", f"{now}.0++": "door"}, {})
    assert pictured(past, query) == {"bell": 2, "door": 2} and past.listed(query | {"marked": "yes"})["total"] == 2
