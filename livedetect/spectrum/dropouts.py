"""Finds dropouts: the runs of zeros that a driver or a network puts in place of sound that it has lost."""

import math

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel

KEPT = 32  # gaps that are remembered
SHORTEST_SECONDS = 0.001
SHORTEST_SAMPLES = 16
EDGE_SECONDS = 0.0005
LEVEL_SECONDS = 0.03
MOST_CREDIT_SECONDS = 10.0
ABRUPT = 0.02  # of the power before: a sound that fades out reaches zero with less
FAINTEST = 2e-9  # steps of little more than the last of 16 bits
COMMON_ZEROS = 0.1  # where more samples than this share follow a zero, the sound is only too faint for its bits
SAME_LEVEL = 4.0  # times the power, up or down
# Not every gap is worth a warning: a gate fades its sound out, and a faint sound may rest on zero for a moment.
CUT = 0.25  # of the power before, at a gap's very edge
BRIEF_SECONDS = 0.005
FAINT_IF_BRIEF = 1e-7  # steps of ten times the last of 16 bits
NOTABLE_SECONDS = 0.02  # in all
NOTABLE_COUNT = 3
_TINY = 1e-30  # denormals are slow
_STATE = np.dtype(
    [
        ("rate", float),
        ("time", float),  # in samples
        ("last", float),  # the sample before
        ("run", float),  # the zeros in a row until now
        ("edge", float),  # the power over EDGE_SECONDS
        ("level", float),  # the power over LEVEL_SECONDS
        ("zeros", float),  # how common short runs of zeros are
        ("credit", float),
        ("after", float),  # the summed power since the last gap ended
        ("count", float),  # of all gaps so far
    ],
    align=True,
)
_GAP = np.dtype([(name, float) for name in ("start", "end", "level", "is_cut", "is_sure")], align=True)


@strict_kernel
def _follow(samples: np.ndarray, states: np.ndarray, gaps: np.ndarray) -> int:
    """Note the gaps in these samples, and return how many the stream has had.

    Powers are those of the step from sample to sample, which rumble and DC hardly move.
    Sound earns credit, and silence spends it twice as fast. So the rests of a sampler or a gate are no dropouts.
    """
    state = states[0]
    shortest = max(SHORTEST_SAMPLES, round(SHORTEST_SECONDS * state.rate))
    settled = round(LEVEL_SECONDS * state.rate)
    fast = min(1.0, 1 / (EDGE_SECONDS * state.rate))
    slow = 1 / settled
    most_credit = MOST_CREDIT_SECONDS * state.rate
    for sample in samples:
        value = sample if math.isfinite(sample) else 0.0
        gap = gaps[int(state.count - 1) % KEPT]
        if value != 0 or state.run == 0:
            power = (value - state.last) ** 2 + _TINY
            state.edge += fast * (power - state.edge)
            if value != 0 and state.run == 0:
                state.level += slow * (power - state.level)
                state.after += power
        if value != 0:
            ends_short_run = 1.0 if 0 < state.run < shortest else 0.0
            state.zeros += slow * (ends_short_run - state.zeros) + _TINY
            state.run = 0
            state.credit = min(state.credit + 1, most_credit)
            if gap.end == np.inf:
                gap.end = state.time
                state.after = 0
            elif state.time == gap.end + settled and gap.end > gap.start:
                gap.is_sure = 1 / SAME_LEVEL < state.after / settled / gap.level < SAME_LEVEL
        else:
            state.run += 1
            state.credit = max(state.credit - 2, 0)
            is_clear = state.zeros < COMMON_ZEROS and state.level > FAINTEST
            is_abrupt = state.edge > ABRUPT * state.level
            if state.run == shortest and state.credit > 0 and is_abrupt and is_clear:
                gap = gaps[int(state.count) % KEPT]
                gap.start = state.time + 1 - shortest
                gap.end = np.inf
                gap.level = state.level + _TINY
                gap.is_cut = state.edge > CUT * state.level
                gap.is_sure = 0
                state.count += 1
            elif state.credit == 0 and gap.end == np.inf:  # it was a rest
                gap.end = gap.start
        state.last = value
        state.time += 1
    return int(state.count)


class Dropouts:
    """Gap n of one stream is `gaps[n % KEPT]`, in samples. Its end is infinite while it lasts.

    It `is_sure` once the sound has gone on as loud as before.
    """

    def __init__(self, rate: int) -> None:
        self.gaps = np.zeros(KEPT, _GAP)
        self.count = 0
        self._state = np.zeros(1, _STATE)
        self._state["rate"] = rate

    def hear(self, samples: np.ndarray) -> None:
        self.count = _follow(samples, self._state, self.gaps)

    @property
    def are_notable(self) -> bool:
        return self.count > 0 and notable_seconds(self.gaps, self._state["rate"].item()) > 0


def notable_seconds(gaps: np.ndarray, rate: float) -> float:
    """Return how much sound was surely lost in these gaps, or 0 if that is too little to trouble the user with."""
    cuts = gaps[(gaps["is_sure"] > 0) & (gaps["is_cut"] > 0)]
    seconds = (cuts["end"] - cuts["start"]) / rate
    seconds = seconds[(seconds >= BRIEF_SECONDS) | (cuts["level"] > FAINT_IF_BRIEF)]
    is_notable = len(seconds) >= NOTABLE_COUNT or seconds.sum() >= NOTABLE_SECONDS
    return float(seconds.sum()) if is_notable else 0.0


def find_dropouts(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the sure gaps of a whole recording, in order. Each has a `start` and an `end`, in samples."""
    dropouts = Dropouts(rate)
    found = set()
    for start in range(0, len(samples), rate // 2):
        dropouts.hear(samples[start : start + rate // 2])
        found |= set(dropouts.gaps[dropouts.gaps["is_sure"] > 0].tolist())
    return np.array(sorted(found), _GAP)
