"""Finds dropouts: the runs of zeros that a driver or a network puts in place of sound that it has lost."""

import math

import numpy as np

from livedetect.core.kernels.compiled import strict_kernel

KEPT = 32
SHORTEST_SECONDS, EDGE_SECONDS, LEVEL_SECONDS, MOST_CREDIT_SECONDS = 0.001, 0.0005, 0.03, 10.0
ABRUPT = 0.02  # of the power before: a sound that fades out reaches zero with less
FAINTEST = 2e-9  # steps of little more than the last of 16 bits
SAME_LEVEL = 4.0  # times the power, up or down
_STATE = np.dtype(
    [(name, float) for name in ("rate", "time", "last", "run", "edge", "level", "zeros", "credit", "after", "count")],
    align=True,
)
_GAP = np.dtype([(name, float) for name in ("start", "end", "level", "is_sure")], align=True)


@strict_kernel
def _follow(samples: np.ndarray, states: np.ndarray, gaps: np.ndarray) -> int:
    """Powers are those of the step from sample to sample, which rumble and DC hardly move.

    Sound earns credit, and silence spends it twice as fast. So the rests of a sampler or a gate are no dropouts.
    """
    own = states[0]
    shortest, settled = max(16, round(SHORTEST_SECONDS * own.rate)), round(LEVEL_SECONDS * own.rate)
    fast, slow, most = min(1.0, 1 / (EDGE_SECONDS * own.rate)), 1 / settled, MOST_CREDIT_SECONDS * own.rate
    for sample in samples:
        value, gap = sample if math.isfinite(sample) else 0.0, gaps[int(own.count - 1) % KEPT]
        if value or not own.run:
            power = (value - own.last) ** 2 + 1e-30
            own.edge += fast * (power - own.edge)
            if value and not own.run:
                own.level += slow * (power - own.level)
                own.after += power
        if value:
            own.zeros += slow * ((0 < own.run < shortest) - own.zeros) + 1e-30
            own.run, own.credit = 0, min(own.credit + 1, most)
            if gap.end == np.inf:
                gap.end, own.after = own.time, 0
            elif own.time == gap.end + settled and gap.end > gap.start:
                gap.is_sure = 1 / SAME_LEVEL < own.after / settled / gap.level < SAME_LEVEL
        else:
            own.run, own.credit = own.run + 1, max(own.credit - 2, 0)
            # Where zeros are common, the sound is only too faint for its bits.
            is_clear = own.zeros < 0.1 and own.level > FAINTEST
            if own.run == shortest and own.credit and own.edge > ABRUPT * own.level and is_clear:
                gap = gaps[int(own.count) % KEPT]
                gap.start, gap.end, gap.level, gap.is_sure = own.time + 1 - shortest, np.inf, own.level + 1e-30, 0
                own.count += 1
            elif not own.credit and gap.end == np.inf:
                gap.end = gap.start
        own.last, own.time = value, own.time + 1
    return int(own.count)


class Dropouts:
    """Gap n of one stream is `gaps[n % KEPT]`, in samples. Its end is infinite while it lasts.

    It `is_sure` once the sound has gone on as loud as before.
    """

    def __init__(self, rate: int) -> None:
        self._state, self.gaps, self.count = np.zeros(1, _STATE), np.zeros(KEPT, _GAP), 0
        self._state["rate"] = rate

    def hear(self, samples: np.ndarray) -> None:
        self.count = _follow(samples, self._state, self.gaps)


def find_dropouts(samples: np.ndarray, rate: int) -> list[tuple[int, int]]:
    """The first and last sample of the sure ones in a whole recording."""
    dropouts, found = Dropouts(rate), set()
    for start in range(0, len(samples), rate // 2):
        dropouts.hear(samples[start : start + rate // 2])
        found |= {(int(first), int(last)) for first, last, _, is_sure in dropouts.gaps.tolist() if is_sure}
    return sorted(found)
