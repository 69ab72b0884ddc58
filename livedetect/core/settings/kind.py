"""How a kind of sound is cut, rehearsed and separated. `tracking.designs` says how it is tracked."""

import math
from typing import NamedTuple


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


class RehearsalRules(NamedTuple):
    """How the scenes that a tracker is trained on are played."""

    player: str  # a name in `learning.augment.scenes.PLAYERS`
    seconds: float  # of a scene
    wettest_db: float  # reverberation over direct sound
    background: Background
    overlay_share: float = 0.5  # of excerpts from recordings have a second one on top
    percussive: bool = False  # recordings are also cut into strokes and reordered, and some scenes meet a limiter
    caution: float = 0.0  # log odds, against onsets: reordered recordings hide more strokes than players do


class SeparationRules(NamedTuple):
    """How a stream is parted into its labels' sounds. Times are in seconds."""

    window: float
    tail: float  # how long sound goes on after the last event
    memory: float  # how long a label has its share of others' events: one of two at once is easily missed
    handicap: float = math.inf  # on the updates of the other labels, which by default have no share


class Kind(NamedTuple):
    """One kind of sound, of which `kinds/` has a file for each. Times are in seconds."""

    preset: str
    pitched: bool  # labels are notes: bare numbers name them, and one can be transposed into another
    tolerance: float  # how far off an onset may be in `learn`'s report
    usual_length: float  # of a mark in a table that has none
    ringing: float  # how long a sound goes on after its mark has ended
    time_to_peak: float  # a sound's level is taken within this long of its onset
    least_duration: float  # for plain templates to report a sound, while teaching
    segmentation: Segmentation
    rehearsal: RehearsalRules
    separation: SeparationRules
