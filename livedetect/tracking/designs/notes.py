"""The trackers for the notes of an instrument. A frame is 10 ms."""

from livedetect.tracking.designs.parts import (
    LEVEL_RANGE,
    Adaptation,
    Cue,
    DecisionConstants,
    GuardRules,
    KindDesigns,
    MemoryDesign,
    TrackerDesign,
)

LAGS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 32, 44)  # every frame of the attack, and ever fewer before it
RIVALS = (-31, -28, -24, -19, -12, -7, -5, -2, -1, 1, 2, 5, 7, 12, 19, 24)  # notes that share partials, or lie near
PARTIALS = (0, 12, 19, 24, 28, 31)  # the first six
BETWEEN_PARTIALS = (-12, -1, 1, 7, 11, 13, 34, 36)  # and the seventh and eighth

LABEL_CUES = (
    Cue("the note's own envelope", "level", LAGS, LEVEL_RANGE),
    Cue("a new stroke, also of a note that still rings", "rise", LAGS[:-2], LEVEL_RANGE),
    Cue("whether it sounds like its attack or its sustain", "attack", LAGS[:-2], LEVEL_RANGE),
    Cue("a rise that another template may have taken", "rise_match", LAGS[:-2], LEVEL_RANGE),
    Cue("whether the note has been in use lately", "level", (20,), LEVEL_RANGE, smoothing=150),
    *(
        cue
        for interval in RIVALS
        for cue in (
            Cue("a note that could explain this one", "level", (0, 3, 7, 15), LEVEL_RANGE, interval=interval),
            Cue("and its stroke", "rise", (0, 2, 5, 9), LEVEL_RANGE, interval=interval),
        )
    ),
    *(
        cue
        for interval in PARTIALS
        for cue in (
            Cue("whether the partial is really there", "partial", (0, 2, 4, 6, 9, 13, 19), interval=interval),
            Cue("and just when it came", "short_partial", (0, 1, 2, 3, 5, 7, 10, 14), interval=interval),
        )
    ),
    *(Cue("what a wrong octave or noise would fill", "partial", (0, 3, 7, 13), interval=i) for i in BETWEEN_PARTIALS),
)
COMMON_CUES = (
    Cue("how loud the music is", "loudness", (0, 2, 5, 10, 19), LEVEL_RANGE),
    Cue("when any note was struck", "all_rises", LAGS[:-4], LEVEL_RANGE),
    Cue("hammers and hiss", "background", (0, 3, 8)),
    Cue("the moment of an attack", "short_bands", (0, 1, 2, 3, 4, 6, 8, 11), groups=3),
)

FIRST = TrackerDesign(
    unit_per_label=True,
    guard=GuardRules(
        sure=5.5,
        sure_in_hindsight=3.6,
        at_rest=1.8,
        odds_a_db=0.1,
        first_level_db=-18,
        depth_db=30,
        doubt_step=0.3,
        most_doubt=3.0,
        doubt_seconds=10,
        pulse=4,
        pulse_odds=1.9,
    ),
    label_cues=LABEL_CUES,
    common_cues=COMMON_CUES,
    register_inputs=6,
    hidden=(192, 96),
    short_window_ms=32,
    short_bands="log",
    reference_fall=3,
    age_edges=(0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24),
    decisions=DecisionConstants(
        hindsight=5,
        gap=4,
        settling=3,
        sure=3.6,
        haste=1.5,
        doubtful=1.2,
        again=1.0,
        memory=0.65,
        present=0.3,
        unannounced=1e9,
    ),
)
STRUCK = FIRST._replace(
    name="struck",
    calibration=(0.65, -0.6),
    follows_notes=True,
    adaptation=Adaptation(votes=3, unhurried={"wait_ms": 130, "patience_ms": 40, "sensitivity": 0.62}),
    label_cues=(
        *LABEL_CUES,
        Cue("how it has been dying away", "level", (12, 44), LEVEL_RANGE, smoothing=25),
        Cue("whether it was struck lately", "rise", (12, 44), LEVEL_RANGE, smoothing=40),
        *(Cue("a damper, or a slow start", "partial", (1, 11, 16, 25, 34), interval=i) for i in PARTIALS[:4]),
        *(
            Cue("a pitch that slides, as speech does", "partial", (0, 3, 7, 12, 19), interval=partial + side)
            for partial in PARTIALS[:3]
            for side in (-0.5, 0.5)
        ),
        *(
            Cue("the note that a slide came from", "level", (11, 22, 32), LEVEL_RANGE, interval=i)
            for i in (-2, -1, 1, 2)
        ),
    ),
    common_cues=(*COMMON_CUES, Cue("the pedal coming up, or a consonant", "bands", (0, 4, 8, 13, 20), groups=6)),
    hidden=(256, 128, 64),
    decisions=FIRST.decisions._replace(
        hindsight=8, gap=5, settling=0, sure=3.0, doubtful=0.8, again=1.0, memory=0.7, present=0.55
    ),
)
PIANO = STRUCK._replace(
    name="piano",
    label_cues=(
        *STRUCK.label_cues,
        Cue("whether it has been struck in this passage", "rise", (20,), LEVEL_RANGE, smoothing=500),
        *(Cue("the harmony", "level", (20,), LEVEL_RANGE, 150, interval=i) for i in (-19, -12, -2, -1, 1, 2, 12)),
    ),
    memory=MemoryDesign(
        (
            Cue("the colour of the instrument, and how long the room rings", "bands", (0, 3, 6), groups=16),
            Cue("how sharp the attacks are", "short_bands", (0, 1, 2, 3, 4, 5, 6, 7, 8, 9), groups=3),
            Cue("how much of them is notes", "all_rises", (0, 2, 4, 6, 8), LEVEL_RANGE),
        ),
        period=10,
        size=32,
    ),
    decisions=STRUCK.decisions._replace(
        hindsight=2, gap=8, haste=0.7, doubtful=0.4, again=1.5, present=0.7, fading=0.99, faded=0.9
    ),
    calibration=(0.65, -0.5),
    guard=GuardRules(
        sure=5.6,
        sure_in_hindsight=6.2,
        at_rest=2.0,
        odds_a_db=0.1,
        first_level_db=-11,
        depth_db=40,
        doubt_step=0.65,
        most_doubt=4.0,
        doubt_seconds=7,
        pulse=4,
        pulse_odds=2.3,
    ),
)
HELD = STRUCK._replace(
    name="held",
    after_recordings="recorded",
    calibration=(0.9, -0.55),
    decisions=STRUCK.decisions._replace(sure=3.8, doubtful=0.8, again=1.5, present=0.24, unannounced=25.0, beside=0.8),
)
# HELD's caution suits a network that knows only made-up playing. One that has learned from real playing needs less.
RECORDED = HELD._replace(
    name="recorded", after_recordings="", decisions=HELD.decisions._replace(again=0.4, unannounced=50.0)
)

DESIGNS = KindDesigns(learned=(FIRST, STRUCK, PIANO, RECORDED, HELD), fresh=HELD)
