"""Everyday sounds in a noisy room. A frame is 10 ms."""

import math

from livedetect.core.settings.kind import Background, Kind, Matching, MatchingRules, Rehearsal, Segmentation, Separation
from livedetect.core.settings.tracker_design import LEVEL_RANGE, Cue, DecisionConstants, TrackerDesign

LABEL_CUES = (
    Cue("the sound's own envelope", "level", (0, 3, 6, 10, 15), LEVEL_RANGE, smoothing=3),
    Cue("whether it has just sounded", "level", (0, 15, 35, 60), LEVEL_RANGE, smoothing=15),
    Cue("how much of the room its templates usually take", "level", (0, 60), LEVEL_RANGE, smoothing=80),
    Cue("its attacks", "rise", (0, 8, 20), LEVEL_RANGE, smoothing=6),
)
COMMON_CUES = (
    Cue("the present colour, finely", "bands", (0,), smoothing=6, groups=48),
    Cue("how the colour moves", "bands", (0, 2, 4, 7, 10, 14, 19), smoothing=2, groups=16),
    Cue("what was sounding just before", "bands", (20, 30, 44, 62), smoothing=10, groups=12),
    Cue("how restless each range is", "rise_bands", (0, 25), smoothing=20, groups=12),
    Cue("clicks and their rhythm", "short_bands", (*range(16), 17, 19, 22, 25, 29, 33, 38, 44, 50), groups=3),
    Cue("whether it is voiced", "ripple", (0, 7, 16), smoothing=6, groups=12),
    Cue("what the room masks", "room", (0,), groups=12),
)

KIND = Kind(
    preset="scene",
    pitched=False,
    tolerance=0.1,
    usual_length=0.5,
    ringing=0.03,
    time_to_peak=0.4,
    least_duration=0.08,
    segmentation=Segmentation(smoothing=10, gap=600, jump=math.inf, memory=100, onset_depth=45, longest=30000),
    separation=Separation(window=0.048, tail=0.3, memory=0.3),
    rehearsal=Rehearsal(
        player="scattered",
        seconds=16.0,
        wettest_db=-6.0,
        background=Background(share=0.8, levels=(-16, 6), loudest_noise=(-15, 0), matters=True),
    ),
    matching=Matching(
        weights="events.npz",
        ages=(4, 8, 11, 15, 21, 29, 40),
        rules=MatchingRules(
            sure=1.8,
            doubtful=-0.7,
            first_pair=1.5,
            second=1.5,
            again=8.0,
            soon=1e6,
            louder=20.0,
            smoothing=3.0,
            ending=0.1,
            gap=50.0,
        ),
        player="scattered",
        effort=0.4,
        tracker="everyday",
        supersedes=("shared",),
    ),
    tracker=TrackerDesign(
        shared=False,
        label_cues=LABEL_CUES,
        common_cues=COMMON_CUES,
        register_inputs=0,
        hidden=(128, 64),
        short_window_ms=8,
        short_bands="erb",
        reference_fall=6,
        age_edges=(0, 2, 4, 6, 8, 10, 12, 15, 19, 24, 30, 37, 45, 54, 64),
        decisions=DecisionConstants(
            hindsight=20,
            gap=15,
            settling=20,
            sure=3.0,
            haste=0.0,
            doubtful=1.0,
            again=50.0,
            memory=0.9,
            present=0.15,
            unannounced=35.0,
        ),
    ),
)
