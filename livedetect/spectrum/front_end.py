"""A stream of samples at any rate, in blocks of any size, to frames."""

from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy, joined
from livedetect.core.kernels.compiled import kernel
from livedetect.spectrum.cleaner import Cleaner, clean
from livedetect.spectrum.resampler import Resampler, ResamplerState, input_missing, resample
from livedetect.spectrum.transform import Transform, TransformState, in_bands, power_frames
from livedetect.spectrum.tuning import TuningState, follow_tuning, retune


class FrontEndState(NamedTuple):
    cleaner: np.ndarray
    resampler: ResamplerState
    hop: int
    kept: np.ndarray  # the samples that the next frame needs,
    filled: np.ndarray  # and how many of them have come
    main: TransformState
    short: TransformState
    with_short: bool
    tuning: TuningState


@kernel
def next_frames(samples: np.ndarray, state: FrontEndState) -> tuple[np.ndarray, np.ndarray]:
    """Return the main and the short frames that these samples complete, and keep what the next frames need."""
    hop, kept = state.hop, state.kept
    resampled = resample(clean(samples, state.cleaner), state.resampler)
    buffered = joined(kept[: state.filled[0]], resampled)
    count = (len(buffered) - len(kept)) // hop + 1
    state.filled[0] = len(buffered) - count * hop
    copy(buffered[count * hop :], kept)
    main = power_frames(buffered, len(kept), hop, count, state.main)
    short_count = count if state.with_short else 0
    short = power_frames(buffered, len(kept), hop, short_count, state.short)
    ratios = follow_tuning(main, state.tuning)
    retune(main, ratios)
    retune(short, ratios)
    return in_bands(main, state.main), in_bands(short, state.short)


@kernel
def samples_to_frame(state: FrontEndState) -> int:
    """Return how many more input samples complete the next frame."""
    return input_missing(len(state.kept) - state.filled[0], state.resampler)


class FrontEnd:
    """Frame t ends at time (t + 1) * hop / rate. A `short` transform gives a second view of the same moments."""

    def __init__(self, input_rate: int, rate: int, hop: int, main: Transform, short: Transform | None) -> None:
        self.cleaner = Cleaner(input_rate)
        self.tuning = main.tuning()
        self._resampler = Resampler(input_rate, rate)
        self._hop = hop
        second = main if short is None else short  # the state needs one of this type, even if it is not used
        self._transforms = main, second
        longest = max(hop, main.length, second.length)
        self.state = FrontEndState(
            cleaner=self.cleaner.state,
            resampler=self._resampler.state,
            hop=hop,
            kept=np.zeros(longest, np.float32),
            filled=np.array([longest - hop], np.int64),
            main=main.state,
            short=second.state,
            with_short=short is not None,
            tuning=self.tuning.state,
        )

    def narrow(self, top: float) -> None:
        """From now on, make up the bands above `top` Hz from those below."""
        main, short = self._transforms
        self.state = self.state._replace(main=main.within(top), short=short.within(top))

    def input_needed(self, frame: int) -> int:
        """Return how many input samples it takes to complete a frame."""
        return self._resampler.input_needed((frame + 1) * self._hop)

    def process(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the main frames and the short ones. There are no short frames without a short transform."""
        return next_frames(np.ascontiguousarray(samples, np.float32), self.state)
