"""Drums and other struck things. A frame is 3 ms."""

from livedetect.core.settings.kind import Background, Kind, RehearsalRules, Segmentation, SeparationRules

KIND = Kind(
    preset="drums",
    pitched=False,
    tolerance=0.05,
    usual_length=0.08,
    ringing=0.15,
    time_to_peak=0.04,
    least_duration=0.009,
    segmentation=Segmentation(smoothing=3, gap=60, jump=9, memory=50, onset_depth=22, longest=2500),
    separation=SeparationRules(window=0.046, tail=1.0, memory=30, handicap=1.2),
    rehearsal=RehearsalRules(
        player="beats",
        seconds=6.0,
        wettest_db=-5.0,
        background=Background(share=0.5, levels=(-35, -6), loudest_noise=(-25, -18), shortest_seconds=3),
        overlay_share=0.2,
        percussive=True,
        caution=1.0,
    ),
)
