"""The trackers for everyday sounds. A frame is 10 ms."""

from livedetect.tracking.designs.parts import LEVEL_RANGE, Cue, DecisionConstants, KindDesigns, TrackerDesign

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

FIRST = TrackerDesign(
    unit_per_label=False,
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
)

DESIGNS = KindDesigns(learned=(FIRST,), fresh=FIRST, untrained_tracker="everyday", trial_player="scattered")
