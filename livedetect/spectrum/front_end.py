"""A stream of samples at any rate, in blocks of any size, to frames."""

import numpy as np

from livedetect.compiled import linking_kernel
from livedetect.spectrum.buffers import copy, joined
from livedetect.spectrum.cleaner import Cleaner, clean
from livedetect.spectrum.resampler import Resampler, resample
from livedetect.spectrum.transform import Transform, transform_frames


@linking_kernel
def next_frames(samples: np.ndarray, state: tuple) -> tuple[np.ndarray, np.ndarray]:
    cleaner, resampler, kept, sizes, main, short = state
    hop, filled, with_short = sizes[0], sizes[1], sizes[2]
    buffered = joined(kept[:filled], resample(clean(samples, cleaner), resampler))
    count = (len(buffered) - len(kept)) // hop + 1
    sizes[1] = len(buffered) - count * hop
    copy(buffered[count * hop :], kept)
    return transform_frames(buffered, len(kept), hop, count, main), transform_frames(
        buffered, len(kept), hop, count * with_short, short
    )


class FrontEnd:
    """Frame t ends at time (t + 1) * hop / rate. A `short` transform gives a second view of the same moments."""

    def __init__(self, input_rate: int, rate: int, hop: int, main: Transform, short: Transform | None) -> None:
        self.cleaner, self._resampler, self._hop = Cleaner(input_rate), Resampler(input_rate, rate), hop
        longest = max(hop, main.length, (short or main).length)
        kept, sizes = np.zeros(longest, np.float32), np.array([hop, longest - hop, short is not None], np.int64)
        self.state = self.cleaner.state, self._resampler.state, kept, sizes, main.state, (short or main).state

    def input_needed(self, frame: int) -> int:
        """How many input samples it takes to complete a frame."""
        return self._resampler.input_needed((frame + 1) * self._hop)

    def process(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The main frames, and the short ones; with no such transform, none of those."""
        return next_frames(samples, self.state)
