"""A stroke's level, measured so that it depends neither on where the hops fall nor on when the tracker decides.

It finds the very sample at which the stroke began, and takes one spectrum a fixed time later, which is over before the
earliest decision. The label's examples say how loud a stroke gets that has begun so.

The onset's message waits for this, so the work is done in kernels.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel, unchecked
from livedetect.core.kernels.spans import multiply
from livedetect.core.settings import Settings
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.recent_samples import RecentSamples
from livedetect.spectrum.transform import Transform, power_frames
from livedetect.spectrum.windows import make_window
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
WILDEST = 1e9  # a sample whose power still fits a float32


class _Search(NamedTuple):
    """Where a stroke's start is looked for. The lengths are in samples."""

    lead: int  # what comes before the search
    span: int  # the search itself
    back: int  # from its beginning to the tracker's onset
    quiet: int
    step: int
    pole: float


@kernel
def _centred(samples: np.ndarray, lead: int) -> np.ndarray:
    """Return the samples without the DC offset that the first `lead` of them have."""
    offset = 0.0
    for i in range(lead):
        offset += samples[i] / lead
    centred = np.empty(len(samples), np.float32)
    for i in range(len(samples)):
        centred[i] = min(max(samples[i] - offset, -WILDEST), WILDEST)
    return centred


@kernel
def _start_of(samples: np.ndarray, length: int, search: _Search) -> int:
    """Return where the stroke begins. `length` is how many of its samples are measured."""
    energy = np.zeros(len(samples))  # up to and with each sample
    for i in range(1, len(samples)):
        energy[i] = energy[i - 1] + (samples[i] - search.pole * samples[i - 1]) ** 2
    quiet = 0.0
    for i in range(search.lead - search.quiet, search.lead):
        quiet = max(quiet, (energy[i] - energy[i - search.step]) / search.step)
    for i in range(search.lead, min(search.lead + search.span, len(samples))):
        power = (energy[i] - energy[i - search.step]) / search.step
        ahead = (energy[min(i + length, len(samples) - 1)] - energy[i]) / length
        if power > OVER_QUIET * quiet and power > SHARE * ahead:
            return i
    return search.lead + search.back


@kernel
def _weighed_rise(powers: np.ndarray, weights: np.ndarray) -> float:
    """Return the weighed sum of the magnitudes that the second frame of `powers` adds to the first."""
    total = 0.0
    for band in range(len(weights)):
        before, after = powers[0, band], powers[1, band]
        total += weights[band] * math.sqrt(max(after - before, LEAST_NEW * after))
    return total


def _band_weights(spectra: np.ndarray, label: int) -> np.ndarray:
    """Return how far each band is a label's own, so that another stroke at the same moment adds little."""
    directions = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
    others = directions[directions @ directions[label] < ALIKE].max(axis=0, initial=0)
    return np.sqrt(directions[label] / (directions[label] + others))


class StrokeMeter:
    """Hears one stream. `spectra` are from `attack_spectra`, and no block is longer than `most_samples`."""

    def __init__(self, spectra: np.ndarray, settings: Settings, rate: int, most_samples: int) -> None:
        self._samples_a_ms = rate / 1000
        window = make_window(settings.window, self._samples(settings.window_ms), self._samples(settings.fall_ms))
        centres = erb_centres(settings.rate, BANDS)
        self._transform = Transform(rate, window, 1 << (len(window) - 1).bit_length(), centres).state
        self._search = _Search(
            lead=max(len(window) + self._samples(1), self._samples(QUIET_MS + STEP_MS) + 1),
            span=self._samples(BACK_MS + ON_MS),
            back=self._samples(BACK_MS),
            quiet=self._samples(QUIET_MS),
            step=self._samples(STEP_MS),
            pole=math.exp(-2 * math.pi * CORNER_HZ / rate),
        )
        self._latest = round(LATEST_SECONDS * rate)
        self._recent = RecentSamples(most_samples + self._search.lead + self._latest + self._search.back)
        self.hear = self._recent.add

        @cache
        def weights(label: int, milliseconds: int, top: float) -> np.ndarray:
            """Return what each band's magnitude adds to a label's level."""
            bands = max(1, np.searchsorted(centres, min(top, 0.45 * rate)))
            expected = np.sqrt(spectra[:, milliseconds, :bands].astype(float))
            shares = _band_weights(expected, label)
            return shares / (expected[label] @ shares)

        self._weights = weights
        # These load the kernels now, so that the first stroke does not wait for them.
        doubles, singles, frames = np.zeros(1), np.zeros(1, np.float32), np.zeros((2, 1), np.float32)
        self._centred = unchecked(_centred, doubles, 0)
        self._start_of = unchecked(_start_of, singles, 0, self._search)
        self._power_frames = unchecked(power_frames, singles, 0, 0, 0, self._transform)
        self._multiply = unchecked(multiply, frames, self._transform.bank)
        self._weighed_rise = unchecked(_weighed_rise, frames, doubles)

    def _samples(self, milliseconds: float) -> int:
        return max(1, round(milliseconds * self._samples_a_ms))

    def level(self, label: int, onset: int, decided: int, wait_ms: float, top: float) -> float:
        """Return the RMS level that a stroke will reach. It was thought to begin, and was decided, at these samples.

        Only the bands under `top` Hz are compared.
        """
        search = self._search
        milliseconds = round(min(max(wait_ms - SPARE_MS, SHORTEST_MS), LONGEST_MS))
        length = self._samples(milliseconds)
        onset = min(max(onset, decided - self._latest), decided)
        samples = self._centred(self._recent.between(onset - search.back - search.lead, decided)[0], search.lead)
        start = self._start_of(samples, length, search)
        before = start - self._samples(1)
        after = min(start + length, len(samples))
        spectra = self._power_frames(samples, before, after - before, 2, self._transform)
        powers = self._multiply(spectra, self._transform.bank)
        return self._weighed_rise(powers, self._weights(label, milliseconds, top))
