"""Unknown sounds: the level rises sharply, and no label is reported for it. It serves every tracker."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.tracking.changes import FRAME, KIND, LONG_AGO, OFFSET, TIME, add_unknown, changes_after, record_type
from livedetect.tracking.levels import REMEMBERED, LevelState
from livedetect.tracking.rules import TrackerSettings, least_level

RISE = 10 ** (8 / 10)  # in power, over what came before
DEPTH = 10 ** (-30 / 10)  # in power, under the recent peak
SPACING_SECONDS = 0.09
FALL_DB_A_SECOND = 8.0
GRACE = 3  # frames that a tracker has beyond its own wait
NO_RISE = -1
_PAST = record_type(
    "reference",  # the falling peak of the power
    "began",  # the first frame of a rise that waits for a label, or NO_RISE
    "peak",  # that rise's power
    "claimed",  # the last onset, of a label or of an unknown sound
)


class UnknownState(NamedTuple):
    powers: np.ndarray  # frame t is at t % REMEMBERED
    past: np.ndarray  # one record
    attack: int  # frames that a rise may take
    spacing: float  # frames between two sounds, at least
    fall: float  # of the reference, as a factor for each frame
    longest_wait: float  # frames that the tracker can wait at most, whatever is set
    usual_wait: float  # and those that it may need at least


def unknown_state(settings: Settings, longest_wait: float, usual_wait: float) -> UnknownState:
    past = np.zeros(1, _PAST)
    past["began"] = NO_RISE
    past["claimed"] = LONG_AGO
    attack = int(np.clip(settings.kind.time_to_peak / settings.hop_seconds, 2, REMEMBERED // 4))
    return UnknownState(
        powers=np.zeros(REMEMBERED),
        past=past,
        attack=attack,
        spacing=max(SPACING_SECONDS / settings.hop_seconds, 2.0 * attack),
        fall=10 ** (-FALL_DB_A_SECOND * settings.hop_seconds / 10),
        longest_wait=float(longest_wait),
        usual_wait=float(usual_wait),
    )


@kernel
def _is_explained(levels: LevelState, before: int, now: int) -> bool:
    """Say whether a label that was sounding already has grown louder between these frames."""
    for label in range(len(levels.labels)):
        has_grown = levels.activations[now % REMEMBERED, label] > 2 * levels.activations[before % REMEMBERED, label]
        if levels.labels[label].is_open and has_grown:
            return True
    return False


@kernel
def _start_of_rise(powers: np.ndarray, now: int, attack: int, before: float) -> int:
    """Go back from `now` for as long as the power is well above that `before` the rise."""
    start = now
    while start > max(now - attack, 0) and powers[(start - 1) % REMEMBERED] > 2 * before:
        start -= 1
    return start


@kernel
def find_unknown(
    frames: np.ndarray,
    first: int,
    state: UnknownState,
    levels: LevelState,
    rules: TrackerSettings,
    out: np.ndarray,
    count: int,
) -> int:
    """Add unknown sounds to the `count` changes in `out`, which are those of these frames. Return the new count."""
    past, powers = state.past[0], state.powers
    changes = changes_after(out, count)
    # This is as long as the tracker may take: its wait, and its patience with a doubtful sound.
    wait = max(min(rules.wait + rules.patience, state.longest_wait), rules.min_duration, state.usual_wait) + GRACE
    seen = 0
    for now in range(first, first + len(frames)):
        power = 1e-20
        for i in range(frames.shape[1]):
            power += frames[now - first, i] ** 2
        before = 0.0
        for t in range(now - 2 * state.attack, now - state.attack):
            before = max(before, powers[t % REMEMBERED])
        powers[now % REMEMBERED] = power
        past.reference = max(power, past.reference * state.fall)

        while seen < count and out[seen, FRAME] <= now:
            if out[seen, KIND] != OFFSET:
                past.claimed = max(past.claimed, out[seen, TIME])
            seen += 1

        floor = least_level(rules.floor, now < 2 * state.attack)
        if past.began == NO_RISE and power > max(RISE * before, DEPTH * past.reference, floor**2):
            past.began = _start_of_rise(powers, now, state.attack, before)
            past.peak = 0
        past.peak = max(past.peak, power)
        if past.began == NO_RISE:
            continue
        if past.began - past.claimed < state.spacing:
            past.began = NO_RISE
        elif now - past.began >= wait:
            if not _is_explained(levels, int(past.began) - 1, now):
                loudest = 0.0
                for loudness in rules.loudness:  # numba's `max` of an array takes half a second to compile
                    loudest = max(loudest, loudness)
                middle_of_frame = past.began + 0.5
                add_unknown(changes, now, middle_of_frame, np.sqrt(past.peak) / loudest)
            past.claimed = past.began
            past.began = NO_RISE
    return changes.filled[0]
