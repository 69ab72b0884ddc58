"""What users should know of how a dictionary will do with their settings and their input."""

import numpy as np

from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.files.walk import some_of

MOST_LOST = 0.3  # of a label's power
DROPOUTS = (
    "The audio has dropouts, in which its sound is cut to silence. What sounds in them is missed. "
    "Turn any noise gate off; if there is none, check the connection, or use a longer period."
)


def longest_wait_ms(dictionary: Dictionary) -> float:
    return dictionary.tracker.longest_wait(dictionary.settings) * dictionary.settings.hop_seconds * 1000


def wait_remark(dictionary: Dictionary, settings: Settings) -> str:
    longest = longest_wait_ms(dictionary)
    return f"This kit's tracker waits {longest:.0f} ms at most." if settings.wait_ms > longest else ""


def taught_band(dictionary: Dictionary) -> float:
    """Say how high the examples reached, in Hz. A dictionary has a `band` only if they were cut off."""
    return dictionary.band if dictionary.band else dictionary.settings.highest_hz


def band_remark(dictionary: Dictionary, centres: np.ndarray, rate: int, top: float) -> str:
    """Say which labels suffer from an input that reaches only `top` Hz."""
    taught = taught_band(dictionary)
    templates = dictionary.templates
    powers = np.square(templates.spectra).T @ np.equal.outer(templates.owners, range(len(dictionary.labels)))
    lost = np.compress(powers[centres > top].sum(axis=0) > MOST_LOST * powers.sum(axis=0), dictionary.labels)
    return (
        f"The input ends at about {top / 1000:.1f} kHz (its sample rate is {rate} Hz), but the kit's examples "
        f"filled the band up to {taught / 1000:.0f} kHz. {some_of(lost.tolist(), 6) or 'Sounds'} may be missed or "
        "mistaken. Teach through this input, or use one with a wider band."
    )


def ultrasound_remark(settings: Settings) -> str:
    return (
        f"Nearly all of the input is ultrasound, which lies above the {settings.highest_hz / 1000:.0f} kHz that this "
        "kit hears. If you want to detect it, slow it down first, as a bat detector's time expansion does."
    )
