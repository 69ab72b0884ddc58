"""The short-time magnitude spectrum, in bands."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.spans import SpanMatrix, Spans, multiply, triangles
from livedetect.core.kernels.vectors import LANES
from livedetect.core.settings import Settings
from livedetect.spectrum.bands import erb_centres, log_centres
from livedetect.spectrum.bandwidth import extension
from livedetect.spectrum.fft import Twiddles, power_spectrum, twiddles
from livedetect.spectrum.tuning import Tuning
from livedetect.spectrum.windows import magnitude_scale, make_window

FRAMES_AT_ONCE = 128  # of a whole clip, so that their power spectra take little memory


class TransformState(NamedTuple):
    window: np.ndarray
    twiddles: Twiddles
    bank: SpanMatrix  # bins to bands; empty if they are the same
    weights: np.ndarray


@kernel
def power_frames(samples: np.ndarray, first_end: int, hop: int, count: int, state: TransformState) -> np.ndarray:
    """Return `count` power spectra, the first of which ends just before sample `first_end`."""
    window, turns = state.window, state.twiddles
    bins = turns.circle.shape[1]
    signal = np.zeros(2 * bins - 2, np.float32)
    work = np.empty((2, 2, max(bins - 1, LANES)), np.float32)
    power = np.empty((count, bins), np.float32)
    for t in range(count):
        stretch = samples[first_end + t * hop - len(window) :]
        for i in range(len(window)):
            signal[i] = stretch[i] * window[i]
        power_spectrum(signal, turns, work, power[t])
    return power


@kernel
def in_bands(power: np.ndarray, state: TransformState) -> np.ndarray:
    """Turn power spectra into frames of weighted band magnitudes. If the bands are the bins, that is done in place."""
    bands = multiply(power, state.bank) if len(state.bank.starts) else power
    weights = state.weights
    for t in range(len(bands)):
        for i in range(len(weights)):
            bands[t, i] = np.sqrt(bands[t, i]) * weights[i]
    return bands


class Transform:
    """One window and one set of bands. With no `centres`, the bands are the FFT's bins. It never changes.

    If `emphasised`, each band is weighted by its frequency in kHz.
    """

    def __init__(
        self, rate: int, window: np.ndarray, fft_size: int, centres: np.ndarray | None = None, emphasised: bool = False
    ) -> None:
        bins = np.fft.rfftfreq(fft_size, 1 / rate)
        self._bins = bins
        self.centres = bins if centres is None else centres
        spacing = np.gradient(self.centres)
        self.widths = spacing / spacing.sum()
        """Each band's share of the spectrum."""
        self._rate = rate
        self.length = len(window)
        self.scale = magnitude_scale(window, fft_size)
        self.lag = float(np.average(np.arange(self.length, 0, -1), weights=window)) / rate
        """Seconds from the window's centre of mass to its end."""
        bank = Spans([] if centres is None else [(0, row) for row in triangles(centres, bins)])
        weights = self.centres / 1000 if emphasised else np.ones(len(self.centres))
        self.state = TransformState(
            (window * self.scale).astype(np.float32),
            twiddles(fft_size),
            bank.matrix,
            weights.astype(np.float32),
        )

    def pooled(self, count: int) -> Spans:
        """Return the matrix that turns the bands' powers into those of `count` ERB bands."""
        return Spans((0, row) for row in triangles(erb_centres(self._rate, count), self.centres))

    def scales(self, top: float) -> np.ndarray:
        """Return the factors that turn a frame into the plain magnitudes of an input that ends at `top` Hz."""
        return (self.centres < top) / (self.state.weights + np.float32(1e-9))

    def within(self, top: float) -> TransformState:
        """Return the state for an input that ends at `top` Hz."""
        rows = extension(self.centres, top) @ triangles(self.centres, self._bins)
        return self.state._replace(bank=Spans((0, row) for row in rows).matrix)

    def powers_of_clip(self, samples: np.ndarray, hop: int) -> Iterator[np.ndarray]:
        """Yield the power spectra of a clip after silence, some at a time. Frame t ends at sample (t + 1) * hop."""
        padded = np.pad(samples.astype(np.float32), (self.length, hop))
        count = max(1, len(samples) // hop)
        for t in range(0, count, FRAMES_AT_ONCE):
            yield power_frames(padded, self.length + (t + 1) * hop, hop, min(FRAMES_AT_ONCE, count - t), self.state)

    def of_clip(self, samples: np.ndarray, hop: int) -> np.ndarray:
        return np.concatenate([in_bands(power, self.state) for power in self.powers_of_clip(samples, hop)])

    def tuning(self) -> Tuning:
        """Return a new follower of the tuning, for this transform's spectra."""
        return Tuning(float(self._bins[1]), len(self._bins))


def main_transform(settings: Settings) -> Transform:
    window = make_window(settings.window, settings.samples(settings.window_ms), settings.samples(settings.fall_ms))
    centres = None
    if settings.bands == "log":
        centres = log_centres(settings.rate, settings.fft_size, settings.bands_per_octave, settings.lowest_hz)
    elif settings.bands == "erb":
        centres = erb_centres(settings.rate, settings.band_count, settings.lowest_hz)
    return Transform(settings.rate, window, settings.fft_size, centres, settings.pre_emphasis)


def short_transform(settings: Settings, window_ms: float, bands: str) -> Transform:
    """Make a second transform, which shows time more sharply. `bands` is `log`, 24 an octave, or `erb`, 24 in all."""
    length = settings.samples(window_ms)
    size = 1 << (length - 1).bit_length()
    centres = log_centres(settings.rate, size, 24) if bands == "log" else erb_centres(settings.rate, 24)
    return Transform(settings.rate, make_window("asymmetric", length, length // 6), size, centres)
