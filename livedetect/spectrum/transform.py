"""The short-time magnitude spectrum, in bands."""

import numpy as np
from scipy.fft import rfft

from livedetect.compiled import kernel
from livedetect.spectrum.bands import triangles
from livedetect.spectrum.spans import Spans
from livedetect.spectrum.windows import magnitude_scale


@kernel
def _cut(samples: np.ndarray, first_end: int, hop: int, window: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        stretch = samples[first_end + t * hop - len(window) :]
        for i in range(len(window)):
            out[t, i] = stretch[i] * window[i]


@kernel
def _power(spectra: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        for i in range(out.shape[1]):
            out[t, i] = spectra[t, i].real ** 2 + spectra[t, i].imag ** 2


class Transform:
    """One window and one set of bands. With no `centres`, the bands are the FFT's own bins. It keeps no state.

    If `emphasised`, each band is weighted by its frequency in kHz.
    """

    def __init__(
        self, rate: int, window: np.ndarray, fft_size: int, centres: np.ndarray | None = None, emphasised: bool = False
    ) -> None:
        bins = np.fft.rfftfreq(fft_size, 1 / rate)
        self.centres = bins if centres is None else centres
        self.length = len(window)
        self.scale = magnitude_scale(window, fft_size)
        self.lag = float(np.average(np.arange(self.length, 0, -1), weights=window)) / rate
        """Seconds from the window's centre of mass to its end."""
        self._window = (window * self.scale).astype(np.float32)
        self._fft_size = fft_size
        self._emphasis = (self.centres / 1000).astype(np.float32) if emphasised else None
        self._bank = None if centres is None else Spans((0, row) for row in triangles(centres, bins))

    def frames(self, samples: np.ndarray, first_end: int, hop: int, count: int) -> np.ndarray:
        """`count` frames, the first of which ends just before sample `first_end`."""
        windowed = np.zeros((count, self._fft_size), np.float32)
        _cut(samples, first_end, hop, self._window, windowed)
        spectra = rfft(windowed)
        power = np.empty(spectra.shape, np.float32)
        _power(spectra, power)
        bands = np.sqrt(power if self._bank is None else self._bank.apply(power))
        return bands if self._emphasis is None else bands * self._emphasis

    def of_clip(self, samples: np.ndarray, hop: int) -> np.ndarray:
        """All frames of a clip that follows silence. Frame t ends at sample (t + 1) * hop."""
        padded = np.concatenate((np.zeros(self.length, np.float32), samples, np.zeros(hop, np.float32)))
        count = max(1, len(samples) // hop)
        return np.concatenate(
            [
                self.frames(padded, self.length + (first + 1) * hop, hop, min(128, count - first))
                for first in range(0, count, 128)
            ]
        )
