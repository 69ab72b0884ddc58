"""The loudness, centroid and flatness of all that is heard. The units are those of an onset's timbre."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, joined
from livedetect.core.kernels.compiled import kernel, unchecked
from livedetect.spectrum.bands import erb_centres
from livedetect.spectrum.resampler import Resampler, ResamplerState, resample
from livedetect.spectrum.transform import Transform, TransformState, in_bands, power_frames

RATE = 32000
WINDOW = 1024  # samples
BANDS = 48
USABLE = 0.45  # of the input's rate. The bands above are empty, and would make any sound seem a tone
SILENCE = 1e-12  # a power: -120 dBFS


class DescriptorState(NamedTuple):
    resampler: ResamplerState
    recent: np.ndarray  # samples
    transform: TransformState
    centres: np.ndarray  # of the bands that the input has, in Hz,
    widths: np.ndarray  # and their shares of its spectrum


@kernel
def _describe(samples: np.ndarray, state: DescriptorState) -> tuple[float, float, float]:
    signal = joined(state.recent, resample(samples, state.resampler))
    copy(signal[len(signal) - WINDOW :], state.recent)
    frame = in_bands(power_frames(signal, len(signal), 1, 1, state.transform), state.transform)[0]
    power = moment = mean = logarithm = 0.0
    for band in range(len(state.centres)):
        width = state.widths[band]
        density = frame[band] / math.sqrt(width) + 1e-12
        power += frame[band] ** 2
        moment += frame[band] ** 2 * state.centres[band]
        mean += width * density
        logarithm += width * math.log(density)
    if power <= SILENCE:
        return 10 * math.log10(SILENCE), 0.0, 0.0
    return 10 * math.log10(power), moment / power, min(1.0, math.exp(logarithm) / mean)


class Descriptors:
    """Describes the latest 32 ms, in the same way for any kit."""

    def __init__(self, rate: int) -> None:
        transform = Transform(RATE, np.hanning(WINDOW), WINDOW, erb_centres(RATE, BANDS))
        is_heard = transform.centres < USABLE * rate
        widths = transform.widths[is_heard]
        recent = np.zeros(WINDOW, np.float32)
        self._state = DescriptorState(
            Resampler(rate, RATE).state, recent, transform.state, transform.centres[is_heard], widths / widths.sum()
        )
        self._describe = unchecked(_describe, recent, self._state)

    def hear(self, samples: np.ndarray) -> tuple[float, float, float]:
        """Hear contiguous float32 samples. Return dBFS, Hz, and 0 for a tone up to 1 for white noise."""
        return self._describe(samples, self._state)
