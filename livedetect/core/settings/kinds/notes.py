"""Notes of an instrument. A frame is 10 ms."""

from livedetect.core.settings.kind import Background, Kind, RehearsalRules, Segmentation, SeparationRules

KIND = Kind(
    preset="piano",
    pitched=True,
    tolerance=0.05,
    usual_length=0.25,
    ringing=0.03,
    time_to_peak=0.15,
    least_duration=0.05,
    segmentation=Segmentation(smoothing=20, gap=120, jump=9, memory=150, onset_depth=20, longest=8000),
    separation=SeparationRules(window=0.128, tail=0.25, memory=0.25),
    rehearsal=RehearsalRules(
        player="music",
        seconds=10.0,
        wettest_db=4.0,
        background=Background(share=0.5, levels=(-35, -6), loudest_noise=(-25, -18)),
    ),
)
