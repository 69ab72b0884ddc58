"""A year of ten events a minute: python -m benchmarks.history"""

import json
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import psutil

from benchmarks import row
from livedetect.outputs.history.file import ADD_EVENT, ADD_STATE, DAY, opened, prune
from livedetect.outputs.history.report import lines_of
from livedetect.outputs.history.summary import summary_of
from livedetect.web.event_sounds import EventSounds
from livedetect.web.marking import Marking
from livedetect.web.past import Past
from livedetect.web.playback import Playback
from livedetect.web.records import Records

LABELS, A_DAY = [f"sound-{index}" for index in range(8)], 14400


def fill(path, now):
    rng = np.random.default_rng(0)
    with opened(path, to_write=True) as database:
        for start in now - DAY * np.arange(365, 0, -1):
            times, labels = start + np.sort(rng.uniform(0, DAY, A_DAY)).round(3), rng.choice(LABELS, A_DAY)
            rows = zip(times.tolist(), labels.tolist(), rng.random(A_DAY).round(3).tolist(), strict=True)
            database.executemany(ADD_EVENT, ((at, "", label, 0.4, 0.7, sure, None) for at, label, sure in rows))
            database.execute(ADD_STATE, (start, "", "listening", start + DAY - 60))
            database.commit()


def main():
    with tempfile.TemporaryDirectory() as scratch:
        path, now = Path(scratch, "year.db"), time.time()
        fill(path, now)
        records = Records(str(path), "", Playback(), {})
        sounds = EventSounds(records)
        past, marking = Past(records, sounds), Marking(records, sounds, print)
        day = {"day": str(date.today() - timedelta(100))}
        month = day | {"span": "month", "order": "doubt"}

        def page(query):
            return json.dumps([past.days(query), past.listed(query), marking.all_marks("")])

        def summary(days):
            with opened(path) as database:
                return list(lines_of(summary_of(database, "", now - days * DAY, now)))

        def check_limits():
            with opened(path, to_write=True) as database:
                prune(database, 400, 1000)

        row("what", "ms", "MB of memory afterwards")
        for name, question in {
            "a day on the page": lambda: page(day),
            "30 days on the page": lambda: page(month | {"order": "time"}),
            "the same, the least sure first": lambda: page(month),
            "the same, only those 70 % sure or less": lambda: page(month | {"confidence": "0.7"}),
            "report of a month": lambda: summary(30),
            "report of the year": lambda: summary(365),
            "checking the limits": check_limits,
        }.items():
            started = time.perf_counter()
            question()
            row(name, f"{1000 * (time.perf_counter() - started):.0f}", psutil.Process().memory_info().rss // 10**6)
        row("the file", "", f"{path.stat().st_size // 10**6} MB")


if __name__ == "__main__":
    main()
