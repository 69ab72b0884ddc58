"""Everyday sounds in a noisy room. A frame is 10 ms."""

import math

from livedetect.core.settings.kind import Background, Kind, RehearsalRules, Segmentation, SeparationRules

KIND = Kind(
    preset="scene",
    pitched=False,
    tolerance=0.1,
    usual_length=0.5,
    ringing=0.03,
    time_to_peak=0.4,
    least_duration=0.08,
    segmentation=Segmentation(smoothing=10, gap=600, jump=math.inf, memory=100, onset_depth=45, longest=30000),
    separation=SeparationRules(window=0.048, tail=0.3, memory=0.3),
    rehearsal=RehearsalRules(
        player="scattered",
        seconds=16.0,
        wettest_db=-6.0,
        background=Background(share=0.8, levels=(-16, 6), loudest_noise=(-15, 0), matters=True),
    ),
)
