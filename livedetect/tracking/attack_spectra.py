"""How each label's spectrum grows in its first milliseconds, as far as its tracker has kept that of the examples."""

import numpy as np

from livedetect.core.settings import Settings
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.windows import make_window
from livedetect.tracking.learned.tracker import LearnedTracker
from livedetect.tracking.matching.rows import MAIN
from livedetect.tracking.matching.tracker import MatchingTracker
from livedetect.tracking.tracker import Tracker

BANDS = MAIN
MILLISECONDS = np.arange(43)  # a stroke's level is the highest that a frame reaches in these


def _of_attack(frames: np.ndarray, level_db: float, hop_ms: float) -> np.ndarray:
    """Return the powers (milliseconds, bands) of an attack, whose second frame is that of its onset."""
    times = (np.arange(len(frames)) - 1) * hop_ms
    powers = 10 ** ((frames[:, :MAIN].astype(float) - level_db) / 10)
    return np.array([np.interp(MILLISECONDS, times, band) for band in powers.T]).T


def _of_envelopes(levels_db: np.ndarray, settings: Settings) -> np.ndarray:
    """Return the powers (milliseconds, bands) of an example's band envelopes, whose steps grow by a twentieth."""
    times = np.cumsum(1.05 ** np.arange(levels_db.shape[1])) - 1
    window = make_window(settings.window, max(2, round(settings.window_ms)), max(1, round(settings.fall_ms)))
    bands = [np.interp(MILLISECONDS, times, 10 ** (band / 10)) for band in levels_db.astype(float)]
    frames = np.array([np.convolve(band, window[::-1] ** 2)[: len(MILLISECONDS)] for band in bands]).T
    places = erb_centres(settings.rate, BANDS), erb_centres(settings.rate, len(bands))
    powers = np.array([np.interp(*places, frame) for frame in frames])
    return powers / powers.sum(axis=1).max()


def attack_spectra(tracker: Tracker, settings: Settings, labels: int) -> np.ndarray | None:
    """Return the powers (labels, milliseconds, ERB bands) of strokes at 0 dB, or None if those are not known."""
    if settings.sounds != "hits" or settings.pre_emphasis:
        return None
    if isinstance(tracker, MatchingTracker):
        attacks = tracker.attacks
        examples = [
            (owner, _of_attack(frames, level, settings.hop_ms))
            for owner, frames, level in zip(attacks.owners, attacks.frames, attacks.levels, strict=True)
        ]
    elif isinstance(tracker, LearnedTracker):
        examples = [(owner, _of_envelopes(levels, settings)) for owner, levels in tracker.envelopes]
    else:
        return None
    by_label = [[np.sqrt(powers) for owner, powers in examples if owner == label] for label in range(labels)]
    if not all(by_label):
        return None
    return np.array([np.mean(magnitudes, axis=0) ** 2 for magnitudes in by_label]) + 1e-12
