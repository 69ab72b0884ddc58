"""What users should know of how a dictionary will do with their settings and their input."""

import math

from livedetect.dictionary import Dictionary
from livedetect.settings import Settings

MUCH_NARROWER = 0.6
DROPOUTS = (
    "The audio has dropouts, in which a driver or a network put silence for lost sound. What sounds in them is "
    "missed. Check the connection, or use a longer period."
)


def longest_wait_ms(dictionary: Dictionary) -> float:
    settings = dictionary.settings
    if settings.tracker == "threshold":
        return math.inf
    frames = dictionary.design.longest_wait if settings.tracker == "learned" else settings.kind.matching.ages[-1] - 1
    return frames * settings.hop_seconds * 1000


def wait_remark(dictionary: Dictionary, settings: Settings) -> str:
    longest = longest_wait_ms(dictionary)
    return f"This dictionary's tracker waits {longest:.0f} ms at most." if settings.wait_ms > longest else ""


def band_remark(dictionary: Dictionary, rate: int, top: float) -> str:
    """For an input that reaches `top` Hz."""
    taught = dictionary.band or dictionary.settings.highest_hz
    return (
        f"The input ends at about {top / 1000:.1f} kHz (its sample rate is {rate} Hz), but the dictionary's examples "
        f"filled the band up to {taught / 1000:.0f} kHz. Sounds may be missed or mistaken. Teach through this input, "
        "or use one with a wider band."
    ) * (top < MUCH_NARROWER * taught)


def above_remark(settings: Settings) -> str:
    return (
        f"its sound lies above the {settings.highest_hz / 1000:.0f} kHz that livedetect hears with this preset. "
        "Slow ultrasound down first, as a bat detector's time expansion does"
    )
