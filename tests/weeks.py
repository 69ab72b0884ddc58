"""Three made-up weeks of a gallery's history, for the tests and the manual's picture."""

from datetime import date, timedelta

import numpy as np

from livedetect.outputs.history.file import ADD_ALARM, ADD_EVENT, ADD_STATE, opened
from livedetect.outputs.history.summary import midnight

HOSTILE = "<img src=x onerror=alert(1)>"
BUSY_HOUR = 1581  # events, yesterday at noon
ALARM = "The loudspeakers are about 12 dB quieter than normal. Check the volume."


def at(ago, hour):
    return midnight(date.today() - timedelta(ago)) + 3600 * hour


def write_weeks(path, now, labels=("door", "applause"), is_awkward=True):
    rng = np.random.default_rng(0)
    events = [
        (round(at(ago, hour), 3), rng.choice(labels), 0.9)
        for ago in range(2, 22)
        for hour in rng.normal(14, 2, rng.integers(100, 600)).clip(8, 20)
    ]
    states = [
        (at(21, 0), "listening", at(5, 24) - 50),
        (at(5, 24) - 50, "silent", at(5, 24) - 46),
        (at(5, 24) - 46, "listening", at(4, 22)),
        (at(3, 7), "listening", now),
    ]
    if is_awkward:
        events += [(at(1, 12) + 2 * step, "door", 0.9) for step in range(BUSY_HOUR - 2)]
        events += [(at(1, 12) + 1, HOSTILE, 0.2), (at(1, 12) + 3, "door", 0.4)]
        events += [(at(6, 5) + step, f"bird {step}", 0.9) for step in range(30)]
    else:
        events += [(round(at(1, hour), 3), rng.choice(labels), 0.9) for hour in rng.normal(14, 2, 300)]
    with opened(path, to_write=True) as database:
        database.executemany(
            ADD_EVENT, [(time, "", str(label), 1, 1, sure, "../bar.wav") for time, label, sure in events]
        )
        database.executemany(ADD_STATE, [(start, "", state, end) for start, state, end in states])
        database.execute(ADD_ALARM, (at(2, 14.2), "", "loudspeakers", ALARM, at(2, 15.7)))
        database.execute("INSERT INTO unknown VALUES (?, '', 7)", [at(1, 12.5)])
