"""The trackers for drums and other struck things. A frame is 3 ms."""

from livedetect.tracking.designs.parts import (
    Adaptation,
    Cue,
    DecisionConstants,
    EventRules,
    GuardRules,
    KindDesigns,
    MatchingDesign,
    MemoryDesign,
    TrackerDesign,
)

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
    unit_per_label=False,
    calibration=(0.75, -0.8),
    guard=GuardRules(
        sure=4.9,
        sure_in_hindsight=4.5,
        at_rest=1.1,
        odds_a_db=0.11,
        first_level_db=-4,
        depth_db=36,
        doubt_step=0.3,
        most_doubt=2.3,
        doubt_seconds=12,
        pulse=1,
        pulse_odds=3.0,
    ),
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
    # Drums err by being invented, so a stroke needs more votes than a note.
    adaptation=Adaptation(votes=4, unhurried={"wait_ms": 54, "patience_ms": 6}, moves_half_way=True),
)

MATCHING = MatchingDesign(
    ages=(2, 3, 4, 5, 7, 10, 14),
    short_window_ms=6,
    rules=EventRules(soon=17.0, louder=5.0, smoothing=1.0, ending=0.1, gap=1.0),
    guard=GuardRules(
        sure=3.2,
        at_rest=-1.1,
        odds_a_db=0.09,
        first_level_db=-2,
        depth_db=35,
        doubt_step=0.8,
        most_doubt=2.3,
        doubt_seconds=15,
        pulse=3,
        pulse_odds=3.0,
        run_seconds=0.22,
    ),
)

DESIGNS = KindDesigns(learned=(FIRST, KIT), fresh=FIRST, untrained_tracker="strokes", trial_player="solo")
