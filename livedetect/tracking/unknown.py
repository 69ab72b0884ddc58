"""Unknown sounds: the level rises sharply, and no label is reported for it. It serves every tracker."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.settings import Settings
from livedetect.tracking.levels import REMEMBERED, LevelState
from livedetect.tracking.rules import ONSET, START_FLOOR, UNKNOWN, TrackerSettings, add_change

RISE, DEPTH = 10 ** (8 / 10), 10 ** (-30 / 10)  # in power: over what came before, and under the recent peak
SPACING_SECONDS, FALL_DB_A_SECOND = 0.09, 8.0
_PAST = np.dtype([(name, float) for name in ("reference", "began", "peak", "claimed")], align=True)


class UnknownState(NamedTuple):
    powers: np.ndarray  # frame t is at t % REMEMBERED
    past: np.ndarray  # the falling peak; the start of a rise that waits for a label, and its peak; the last onset
    attack: int  # these two are in frames
    spacing: float
    fall: float
    longest_wait: float


def unknown_state(settings: Settings, longest_wait: float) -> UnknownState:
    past, hop_seconds = np.zeros(1, _PAST), settings.hop_seconds
    past["began"], past["claimed"] = -1, -1e9
    attack = int(np.clip(settings.kind.time_to_peak / hop_seconds, 2, REMEMBERED // 4))
    spacing, fall = max(SPACING_SECONDS / hop_seconds, 2.0 * attack), 10 ** (-FALL_DB_A_SECOND * hop_seconds / 10)
    return UnknownState(np.zeros(REMEMBERED), past, attack, spacing, fall, float(longest_wait))


@kernel
def _is_explained(levels: LevelState, before: int, now: int) -> bool:
    """A label that was sounding already may have grown louder."""
    for label in range(len(levels.labels)):
        earlier, own = levels.activations[before % REMEMBERED, label], levels.activations[now % REMEMBERED, label]
        if levels.labels[label].is_open and own > 2 * earlier:
            return True
    return False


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
    """Adds them to the `count` changes in `out`, which are those of these frames. Returns the new count."""
    past, powers, seen, told = state.past[0], state.powers, 0, count
    waited = max(min(rules.wait + rules.patience, state.longest_wait), rules.min_duration) + 3
    for now in range(first, first + len(frames)):
        power, before = 1e-20, 0.0
        for i in range(frames.shape[1]):
            power += frames[now - first, i] ** 2
        for t in range(now - 2 * state.attack, now - state.attack):
            before = max(before, powers[t % REMEMBERED])
        powers[now % REMEMBERED], past.reference = power, max(power, past.reference * state.fall)
        while seen < told and out[seen, 0] <= now:
            past.claimed, seen = max(past.claimed, out[seen, 3]) if out[seen, 2] == ONSET else past.claimed, seen + 1
        floor = max(rules.floor, START_FLOOR) if now < 2 * state.attack else rules.floor
        if past.began < 0 and power > max(RISE * before, DEPTH * past.reference, floor**2):
            past.began, past.peak = now, 0
            while past.began > max(now - state.attack, 0) and powers[int(past.began - 1) % REMEMBERED] > 2 * before:
                past.began -= 1
        past.peak = max(past.peak, power)
        if past.began >= 0 and past.began - past.claimed < state.spacing:
            past.began = -1
        elif past.began >= 0 and now - past.began >= waited:
            if not _is_explained(levels, int(past.began) - 1, now):
                loudest = 0.0
                for loudness in rules.loudness:  # numba's `max` of an array takes half a second to compile
                    loudest = max(loudest, loudness)
                activation = np.sqrt(past.peak) / loudest
                count = add_change(out, count, (float(now), -1.0, UNKNOWN, past.began + 0.5, activation, 0.0))
            past.began, past.claimed = -1, past.began
    return count
