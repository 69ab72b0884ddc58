"""The shared tracker's constants, by the setting `sounds`."""

from typing import NamedTuple

from livedetect.tracking.designs import hits
from livedetect.tracking.designs.parts import EventRules, MatchingDesign


class NeededOdds(NamedTuple):
    """The log odds that a label needs for an onset."""

    sure: float  # at `wait`,
    doubtful: float  # and at the end of `patience`
    swelling: float  # more at `wait`, for a sound whose first moments say little
    first_pair: float  # more, if another label has claimed the same onset,
    second: float  # or only this, while the player is known to strike two things at once
    again: float  # more, if it seems to repeat its open event


MATCHING_DESIGNS = {
    "hits": hits.MATCHING,
    "events": MatchingDesign(
        ages=(4, 8, 11, 15, 21, 29, 40),
        short_window_ms=8,
        rules=EventRules(soon=1e6, louder=20.0, smoothing=3.0, ending=0.1, gap=50.0),
    ),
}
NEEDED_ODDS = {
    "hits": NeededOdds(sure=2.2, doubtful=-0.5, swelling=2.0, first_pair=2.5, second=0.5, again=2.5),
    "events": NeededOdds(sure=1.8, doubtful=-0.7, swelling=0.0, first_pair=1.5, second=1.5, again=8.0),
}
