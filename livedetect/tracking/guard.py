"""The room guard: while nobody is playing, only clear sounds count. It stands between the trackers and the events.

A tracker judges each sound against the recent peak, so where nobody plays, the room is the player. The guard knows
how loud the playing is, and whether it has lately been sure of any. It asks only whether an onset is one of the
labels, and never which. It decides in the same frame as the tracker, so it adds no delay.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.changes import (
    ACTIVATION,
    ANY_ODDS,
    CHANGE_FIELDS,
    FRAME,
    KIND,
    LABEL,
    LONG_AGO,
    ONSET,
    TIME,
    UNKNOWN,
    record_type,
)
from livedetect.tracking.designs.parts import GuardRules
from livedetect.tracking.rules import TrackerSettings, sensitivity_odds

PLAYING_SECONDS = 4.0  # for which somebody counts as playing, after a sure onset or one in a pulse
FOLLOWING = 0.4  # the share of the way to a sure onset's level that the playing level moves
FALL_DB_A_SECOND = 8.0  # of the input's peak
TOGETHER_SECONDS = 0.06  # onsets that are closer are one stroke or chord
SLOWEST_PULSE_SECONDS = 1.5
PULSE_SECONDS = 0.02  # an interval may miss the pulse by this much,
PULSE_SHARE = 0.03  # and by this share of itself
PULSE_RESERVE = 2  # so many intervals may miss an established pulse
_STREAM = record_type(
    "peak_power",  # of the input, falling
    "playing_db",  # the input's peak at sure onsets, against that of velocity 1
    "last_sure",  # this and the other times are in seconds
    "last_in_pulse",
    "doubt",  # log odds. They grow until an onset is sure, so that a room which looks like playing is let go of
    "last_heard",
    "interval",  # between the last two onsets
    "pulse",  # how many intervals have fitted the one before
    "last_unknown",
)
_LABEL = record_type("is_dropped", "level_db", "peak_db")  # of its latest onset, and the input's peak then


class GuardState(NamedTuple):
    is_on: bool
    rules: GuardRules
    hop_seconds: float
    full_power: float  # of the loudest label at velocity 1
    stream: np.ndarray  # one record
    labels: np.ndarray


def guard_state(rules: GuardRules, hop_seconds: float, loudness: np.ndarray) -> GuardState:
    """Make a new stream's state, which is switched off. `loudness` is each label's level at velocity 1."""
    stream = np.zeros(1, _STREAM)
    stream["playing_db"] = rules.first_level_db
    for name in ("last_sure", "last_in_pulse", "last_heard", "last_unknown"):
        stream[name] = LONG_AGO
    floats = GuardRules(*map(float, rules))  # so that one compiled kernel serves all rules
    return GuardState(False, floats, hop_seconds, float(loudness.max()) ** 2, stream, np.zeros(len(loudness), _LABEL))


@kernel
def _follow_pulse(stream: Any, interval: float, rules: GuardRules) -> None:
    """Count whether the interval before an onset is the last one, its half or its double, or part of a quick run."""
    fits = interval < rules.run_seconds
    for ratio in (0.5, 1.0, 2.0):
        fits |= abs(interval - ratio * stream.interval) < PULSE_SECONDS + PULSE_SHARE * interval
    if fits and interval < SLOWEST_PULSE_SECONDS:
        stream.pulse = min(stream.pulse + 1, rules.pulse + PULSE_RESERVE)
    else:
        stream.pulse = max(stream.pulse - 1, 0)
    stream.interval = interval


@kernel
def _be_sure(stream: Any, time: float, onset: Any, rules: GuardRules) -> None:
    """Note that somebody has surely played, unless the onset was only a trace in something far louder."""
    if onset.level_db > onset.peak_db - rules.depth_db:
        stream.last_sure = max(stream.last_sure, time)
        stream.playing_db += FOLLOWING * (onset.peak_db - stream.playing_db)
        stream.doubt = 0.0


@kernel
def _passes(stream: Any, time: float, odds: float, onset: Any, rules: GuardRules) -> bool:
    """Hear an onset with these log odds of being one of the labels, and say whether it counts."""
    interval = time - stream.last_heard
    is_apart = interval > TOGETHER_SECONDS
    if is_apart:
        _follow_pulse(stream, interval, rules)
        stream.doubt *= math.exp(-min(interval / rules.doubt_seconds, 30.0))
        stream.last_heard = time
    if odds >= rules.sure:
        _be_sure(stream, time, onset, rules)
        return True

    needed = rules.at_rest + rules.odds_a_db * (stream.playing_db - onset.peak_db) + stream.doubt
    if stream.pulse >= rules.pulse and odds >= needed - rules.pulse_odds:
        stream.last_in_pulse = time
    if is_apart and time > stream.last_sure + PLAYING_SECONDS:
        stream.doubt = min(stream.doubt + rules.doubt_step, rules.most_doubt)
    is_playing = time <= max(stream.last_sure, stream.last_in_pulse) + PLAYING_SECONDS
    return odds >= needed or (is_playing and onset.level_db > stream.playing_db - rules.depth_db)


@kernel
def _judge(change: np.ndarray, state: GuardState, settings: TrackerSettings) -> bool:
    """Say whether a change is kept. An onset that does not count becomes an unknown sound, and loses its offset."""
    stream = state.stream[0]
    label = int(change[LABEL])
    record = state.labels[label]
    time = change[TIME] * state.hop_seconds
    odds = change[ANY_ODDS] + sensitivity_odds(settings.sensitivity[label])
    if change[KIND] != ONSET:
        if odds >= state.rules.sure_in_hindsight:
            _be_sure(stream, time, record, state.rules)
        return not record.is_dropped

    record.peak_db = 10 * math.log10(stream.peak_power / state.full_power)
    record.level_db = 20 * math.log10(change[ACTIVATION] + 1e-9)
    passes = _passes(stream, time, odds, record, state.rules)
    record.is_dropped = state.is_on and not passes
    if not record.is_dropped:
        return True
    change[KIND] = UNKNOWN
    change[LABEL] = -1
    if time - stream.last_unknown <= TOGETHER_SECONDS:
        return False
    stream.last_unknown = time
    return True


@kernel
def guard(frames: np.ndarray, first: int, changes: np.ndarray, state: GuardState, settings: TrackerSettings) -> int:
    """Judge the changes in these frames, the first of which is frame `first`. Those kept move up; count them."""
    stream = state.stream[0]
    fall = 10 ** (-FALL_DB_A_SECOND * state.hop_seconds / 10)
    seen = kept = 0
    for t in range(len(frames)):
        power = 1e-20
        for band in range(frames.shape[1]):
            power += frames[t, band] ** 2
        stream.peak_power = max(power, stream.peak_power * fall)
        while seen < len(changes) and changes[seen, FRAME] <= first + t:
            if _judge(changes[seen], state, settings):
                for field in range(CHANGE_FIELDS):
                    changes[kept, field] = changes[seen, field]
                kept += 1
            seen += 1
    return kept
