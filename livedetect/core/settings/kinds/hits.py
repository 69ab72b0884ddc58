"""Drums and other struck things. A frame is 3 ms."""

from livedetect.core.settings.kind import Background, Kind, Matching, MatchingRules, Rehearsal, Segmentation, Separation
from livedetect.core.settings.tracker_design import Cue, DecisionConstants, MemoryDesign, TrackerDesign

LAGS = (0, 1, 2, 3, 4, 6, 8, 11, 15, 22, 34, 50)  # every frame of the attack, and ever fewer before it

LABEL_CUES = (
    Cue("the sound's own envelope", "level", LAGS),
    Cue("a new stroke, also of a drum that still rings", "rise", LAGS[:-3]),
    Cue("how loud this drum has been lately", "level", (20,), smoothing=400),
)
COMMON_CUES = (
    Cue("the colour of the attack, where templates are alike", "bands", (0, 1, 2, 4, 7, 12), groups=24),
    Cue("what was sounding just before", "bands", (18, 40), smoothing=8, groups=12),
    Cue("the colour of the room and the band", "bands", (20,), smoothing=400, groups=12),
    Cue("the moment and sharpness of the attack", "short_bands", (0, 1, 2, 3, 4, 5, 7, 9, 12, 16), groups=12),
)

FIRST = TrackerDesign(
    shared=False,
    calibration=(0.75, -0.8),
    narrow_band=0.3,  # a telephone's. With more, made-up treble lets talk set it off
    label_cues=LABEL_CUES,
    common_cues=COMMON_CUES,
    register_inputs=0,
    hidden=(192, 96),
    short_window_ms=6,
    short_bands="erb",
    reference_fall=4,
    age_edges=(0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20),
    decisions=DecisionConstants(
        hindsight=0,
        gap=2,
        settling=2,
        sure=1.8,
        haste=0.0,
        doubtful=0.5,
        again=0.7,
        memory=0.6,
        present=0.4,
        unannounced=1e9,
    ),
)
KIT = FIRST._replace(
    name="kit",
    common_cues=(
        Cue("the colour of the attack, where templates are alike", "bands", (0, 2, 5, 12), groups=24),
        Cue("the moment and sharpness of the attack", "short_bands", (0, 1, 2, 3, 4, 5, 7, 10), groups=12),
    ),
    memory=MemoryDesign(
        (
            Cue("each stroke's pitch, and how it rings on", "bands", (0, 2, 4, 7, 11, 18), groups=48),
            Cue("how it began", "short_bands", (0, 1, 2, 3, 5, 8), groups=24),
            Cue("what was sounding just before", "bands", (24,), smoothing=12, groups=24),
            Cue("the colour of the room and the band", "bands", (0,), smoothing=300, groups=24),
        ),
        period=4,
        size=128,
        stretches=11,
        hidden=(64, 32),
    ),
    hidden=(128, 64),
    age_edges=(0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 24, 28),
    decisions=FIRST.decisions._replace(sure=3.0),
    calibration=(0.75, -0.75),
)

KIND = Kind(
    preset="drums",
    pitched=False,
    tolerance=0.05,
    usual_length=0.08,
    ringing=0.15,
    time_to_peak=0.04,
    least_duration=0.009,
    segmentation=Segmentation(smoothing=3, gap=60, jump=9, memory=50, onset_depth=22, longest=2500),
    separation=Separation(window=0.046, tail=1.0, memory=30, handicap=1.2),
    rehearsal=Rehearsal(
        player="beats",
        seconds=6.0,
        wettest_db=-5.0,
        background=Background(share=0.5, levels=(-35, -6), loudest_noise=(-25, -18), shortest_seconds=3),
        overlay_share=0.2,
        percussive=True,
        caution=1.0,
    ),
    matching=Matching(
        weights="hits.npz",
        ages=(2, 3, 4, 5, 7, 10, 14),
        rules=MatchingRules(
            sure=2.2,
            doubtful=-0.5,
            swelling=2.0,
            first_pair=2.5,
            second=0.5,
            again=2.5,
            soon=17.0,
            louder=5.0,
            smoothing=1.0,
            ending=0.1,
            gap=1.0,
        ),
        player="solo",
        tracker="strokes",
        supersedes=("shared",),
    ),
    tracker=FIRST,
    later_trackers=(KIT,),
)
