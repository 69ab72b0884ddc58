"""What users should know of how a dictionary will do with their settings and their input."""

import math

import numpy as np

from livedetect.dictionary import Dictionary
from livedetect.settings import Settings
from livedetect.spectrum.bands import HIGHEST_SHARE
from livedetect.spectrum.transform import main_transform

MOST_LOST = 0.3  # of a label's power


def longest_wait_ms(dictionary: Dictionary) -> float:
    settings = dictionary.settings
    if settings.tracker == "threshold":
        return math.inf
    frames = dictionary.design.longest_wait if settings.tracker == "learned" else settings.kind.matching.ages[-1] - 1
    return frames * settings.hop_seconds * 1000


def wait_remark(dictionary: Dictionary, settings: Settings) -> str:
    longest = longest_wait_ms(dictionary)
    return f"This dictionary's tracker waits {longest:.0f} ms at most." if settings.wait_ms > longest else ""


def rate_remark(dictionary: Dictionary, rate: int) -> str:
    if rate >= dictionary.settings.rate:
        return ""
    above = main_transform(dictionary.settings).centres > HIGHEST_SHARE * rate
    powers = [np.square(dictionary.templates.of(index)).sum(axis=0) for index in range(len(dictionary.labels))]
    lost = [
        label for label, own in zip(dictionary.labels, powers, strict=True) if own[above].sum() > MOST_LOST * own.sum()
    ]
    return (
        f"A sample rate of {rate} Hz is too low for {', '.join(lost[:6])}{'…' * (len(lost) > 6)}, which may be "
        f"missed or mistaken. Record at {dictionary.settings.rate} Hz or more."
    ) * bool(lost)
