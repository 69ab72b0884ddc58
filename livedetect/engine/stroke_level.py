"""A stroke's level, measured so that it depends neither on where the hops fall nor on when the tracker decides.

It finds the very sample at which the stroke began, and takes one spectrum a fixed time later, which is over before the
earliest decision. The label's examples say how loud a stroke gets that has begun so.
"""

import math

import numpy as np

from livedetect.core.kernels.spans import triangles
from livedetect.core.settings import Settings
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.recent_samples import RecentSamples
from livedetect.spectrum.windows import magnitude_scale, make_window
from livedetect.tracking.attack_spectra import BANDS

SPARE_MS = 3  # by so much a decision may come before `wait_ms` is over
SHORTEST_MS, LONGEST_MS = 7, 30  # of a stroke that are measured
BACK_MS, ON_MS = 8, 8  # the start is looked for from so long before the tracker's onset, to so long after it
QUIET_MS = 10  # before that, which show what was there already
STEP_MS = 0.5  # over which the power is averaged, to find the start
OVER_QUIET = 3.0  # a stroke has begun when it has so many times the highest power of those,
SHARE = 0.03  # and this share of its own mean power
CORNER_HZ = 540  # what lies lower counts less for finding the start, since that is what rings on
LEAST_NEW = 0.05  # of a band's power counts as the stroke's, however loud that band was before
ALIKE = 0.7  # labels whose spectra have a cosine over this are not told apart by their bands
LATEST_SECONDS = 0.3  # after its onset, by which a stroke is decided


def _band_weights(spectra: np.ndarray, label: int) -> np.ndarray:
    """Return how far each band is a label's own, so that another stroke at the same moment adds little."""
    directions = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
    others = directions[directions @ directions[label] < ALIKE].max(axis=0, initial=0)
    return np.sqrt(directions[label] / (directions[label] + others))


class StrokeMeter:
    """Hears one stream. `spectra` are from `attack_spectra`, and no block is longer than `most_samples`."""

    def __init__(self, spectra: np.ndarray, settings: Settings, rate: int, most_samples: int) -> None:
        self._spectra = spectra
        self._samples_a_ms = rate / 1000
        window = make_window(settings.window, self._samples(settings.window_ms), self._samples(settings.fall_ms))
        self._size = 1 << (len(window) - 1).bit_length()
        self._window = window * magnitude_scale(window, self._size)
        self._centres = erb_centres(settings.rate, BANDS)
        self._bank = triangles(self._centres, np.fft.rfftfreq(self._size, 1 / rate))
        self._highest = 0.45 * rate
        self._lead = max(len(window) + self._samples(1), self._samples(QUIET_MS + STEP_MS) + 1)
        self._pole = math.exp(-2 * math.pi * CORNER_HZ / rate)
        self._latest = round(LATEST_SECONDS * rate)
        self._recent = RecentSamples(most_samples + self._lead + self._latest + self._samples(BACK_MS))
        self.hear = self._recent.add

    def _samples(self, milliseconds: float) -> int:
        return max(1, round(milliseconds * self._samples_a_ms))

    def _start(self, samples: np.ndarray, length: int) -> int:
        """Return where the stroke begins. The search starts after `_lead` samples, and `length` is what is measured."""
        step = self._samples(STEP_MS)
        energy = np.cumsum(np.square(samples[1:] - self._pole * samples[:-1]))
        powers = (energy[step:] - energy[:-step]) / step  # the first ends with the sample `step + 1`
        first = self._lead - step - 1
        quiet = powers[first - self._samples(QUIET_MS) : first].max()
        found = powers[first : first + self._samples(BACK_MS + ON_MS)]
        places = np.arange(len(found)) + self._lead - 1
        ahead = (energy[np.minimum(places + length, len(energy) - 1)] - energy[places]) / length
        has_begun = (found > OVER_QUIET * quiet) & (found > SHARE * ahead)
        return self._lead + (int(has_begun.argmax()) if has_begun.any() else self._samples(BACK_MS))

    def level(self, label: int, onset: int, decided: int, wait_ms: float, top: float) -> float:
        """Return the RMS level that a stroke will reach. It was thought to begin, and was decided, at these samples.

        Only the bands under `top` Hz are compared.
        """
        milliseconds = round(min(max(wait_ms - SPARE_MS, SHORTEST_MS), LONGEST_MS))
        length = self._samples(milliseconds)
        onset = min(max(onset, decided - self._latest), decided)
        (samples,) = self._recent.between(onset - self._samples(BACK_MS) - self._lead, decided)
        samples -= samples[: self._lead].mean()
        start = self._start(samples, length)
        ends = start - self._samples(1), min(start + length, len(samples))
        frames = np.array([samples[end - len(self._window) : end] for end in ends]) * self._window
        before, after = np.abs(np.fft.rfft(frames, self._size)) ** 2 @ self._bank.T
        added = np.maximum(after - before, LEAST_NEW * after)
        bands = max(1, np.searchsorted(self._centres, min(top, self._highest)))
        expected = np.sqrt(self._spectra[:, milliseconds, :bands])
        weights = _band_weights(expected, label)
        return float(np.sqrt(added[:bands]) @ weights / (expected[label] @ weights))
