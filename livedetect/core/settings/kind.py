"""All that differs between kinds of sound. `kinds/` has a file for each."""

import math
from typing import NamedTuple

from livedetect.core.settings.tracker_design import TrackerDesign


class Segmentation(NamedTuple):
    """How a file is cut into its sounds. Times are in milliseconds, levels in dB."""

    smoothing: int
    gap: int  # a silence this long parts two sounds
    jump: float  # so does a rise of this much over the `memory` before it
    memory: int
    onset_depth: float  # a sound starts this far below its peak
    longest: int


class Background(NamedTuple):
    """What plays behind a rehearsed scene. Levels are in dB over the scene's."""

    share: float  # of scenes have one of the user's backgrounds
    levels: tuple[float, float]
    loudest_noise: tuple[float, float]  # with one of those, and without
    shortest_seconds: float = 0  # a shorter background is played as a sound of its own
    matters: bool = False  # sounds are sparse and the room is loud: levels leave pauses out, and `learn` asks for it


class Rehearsal(NamedTuple):
    player: str  # a name in `learning.augment.scenes.PLAYERS`
    seconds: float  # of a scene
    wettest_db: float  # reverberation over direct sound
    background: Background
    overlay_share: float = 0.5  # of excerpts from recordings have a second one on top
    percussive: bool = False  # recordings are also cut into strokes and reordered, and some scenes meet a limiter
    caution: float = 0.0  # log odds, against onsets: reordered recordings hide more strokes than players do


class MatchingRules(NamedTuple):
    """Times are in frames."""

    sure: float = 0.0  # the log odds that a label needs at `wait`,
    doubtful: float = 0.0  # and at the end of `patience`
    swelling: float = 0.0  # more at `wait`, for a sound whose first moments say little
    first_pair: float = 0.0  # more, if another label has claimed the same onset,
    second: float = 0.0  # or only this, while the player is known to strike two things at once
    again: float = 0.0  # more, if its own event is open, and began less than
    soon: float = 0.0  # so long ago,
    louder: float = 0.0  # unless this one is so many dB louder, as a flam's main stroke is
    smoothing: float = 1.0  # of the activation that says when an event ends
    ending: float = 0.0  # the share of its peak at which it does,
    gap: float = 0.0  # once it has stayed below for so long


class Matching(NamedTuple):
    """For the trackers that compare with examples, and need no training."""

    weights: str = ""  # a file in `bundled/`; empty if this kind has none
    ages: tuple[int, ...] = ()  # frames after an onset at which it is compared with the examples
    rules: MatchingRules = MatchingRules()
    player: str = ""  # for its rehearsal
    effort: float = 1.0  # its rehearsal's share of `rehearsal_minutes`
    tracker: str = "shared"  # the one that is learned, unless another is set
    supersedes: tuple[str, ...] = ()  # those that earlier releases learned in its place


class Separation(NamedTuple):
    """Times are in seconds."""

    window: float
    tail: float  # how long sound goes on after the last event
    memory: float  # how long a label has its share of others' events: one of two at once is easily missed
    handicap: float = math.inf  # on the updates of the other labels, which by default have no share


class Kind(NamedTuple):
    """Times are in seconds."""

    preset: str
    pitched: bool  # labels are notes: bare numbers name them, and one can be transposed into another
    tolerance: float  # how far off an onset may be in `learn`'s report
    usual_length: float  # of a mark in a table that has none
    ringing: float  # how long a sound goes on after its mark has ended
    time_to_peak: float  # a sound's level is taken within this long of its onset
    least_duration: float  # for plain templates to report a sound, while teaching
    segmentation: Segmentation
    rehearsal: Rehearsal
    separation: Separation
    tracker: TrackerDesign
    matching: Matching = Matching()
    later_trackers: tuple[TrackerDesign, ...] = ()  # dictionaries keep the design that they were learned with

    @property
    def designs(self) -> dict[str, TrackerDesign]:
        """By name. The last is for a tracker that starts from no other."""
        return {design.name: design for design in (self.tracker, *self.later_trackers)}
