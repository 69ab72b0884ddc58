"""How high a signal reaches. A camera, a telephone or a codec cuts the treble off, whatever rate it arrives at."""

from functools import cache

import numpy as np

from livedetect.core.settings.values import HIGHEST_SHARE

WINDOW_SECONDS, WINDOWS = 0.016, 32  # a period, after which the band is judged anew
FALL, SETTLING = 0.995, 4  # of the peaks' power, a period; and periods until a cliff counts
LOWEST_HZ, STEP = 2200.0, 2 ** (1 / 12)
BELOW, SLOPE = 5, 3  # steps: the level under a cliff is read from so many, and it has so many to fall in
CLIFF_DB, EDGE_DB = 25.0, 6.0
NOISE_LIKE = 0.3  # the least flatness under a cliff
SOURCE = 0.7  # of the top: a single band would flutter, and all its copies with it
AUDIBLE_HZ = 18000.0
DROWNED = 20.0  # times the power that is heard
STANDS_OUT, FLAT = 10.0, 3.0  # times the usual power


@cache
def _window(rate: int) -> np.ndarray:
    return np.kaiser(1 << round(np.log2(WINDOW_SECONDS * rate)), 12).astype(np.float32)


def _powers(samples: np.ndarray, rate: int) -> np.ndarray:
    """(frames, bins), without DC."""
    window = _window(rate)
    frames = samples[: len(samples) - len(samples) % len(window)].clip(-8, 8).reshape(-1, len(window))
    frames[np.isnan(frames)] = 0
    spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window)
    return spectra.real**2 + spectra.imag**2


def _bin(hertz: float, rate: int) -> int:
    return round(hertz * len(_window(rate)) / rate)


@cache
def _steps(rate: int, top: float) -> tuple[np.ndarray, ...]:
    """Their edges in Hz and in bins, their widths, and for each possible cliff the steps under it."""
    edges = top / STEP ** np.arange(int(np.log(top / LOWEST_HZ) / np.log(STEP)), -1, -1)
    bins = np.array([_bin(edge, rate) for edge in edges])
    return edges, bins, np.diff(bins).clip(1), np.arange(BELOW)[:, None] + np.arange(len(edges) - 1 - BELOW - SLOPE)


def _top(power: np.ndarray, rate: int, highest: float) -> float:
    """The edge of a cliff in the spectrum, if there is one. The last of a tone's partials is none."""
    top = min(highest, HIGHEST_SHARE * rate)
    edges, bins, widths, steps_under = _steps(rate, top)
    if len(edges) <= BELOW + SLOPE + 1:
        return top
    levels = np.add.reduceat(10 * np.log10(power[: bins[-1]] + 1e-20), bins[:-1]) / widths
    below = levels[steps_under].min(axis=0)
    heights = below - np.maximum.accumulate(levels[::-1])[::-1][BELOW + SLOPE :]
    if heights.max() < CLIFF_DB:
        return top
    edge = np.flatnonzero(levels > below[np.argmax(heights > CLIFF_DB)] - EDGE_DB)[-1]
    under = power[bins[max(0, edge - SLOPE)] : bins[edge]] + 1e-20
    return float(edges[edge]) if np.log(under).mean() > np.log(NOISE_LIKE * under.mean()) else top


class Bandwidth:
    """Follows one stream. `highest` is the most that counts, in Hz."""

    def __init__(self, rate: int, highest: float) -> None:
        self._rate, self._highest, self._periods = rate, highest, 0
        self._period, self._filled = np.zeros(WINDOWS * len(_window(rate)), np.float32), 0
        self._peaks = np.zeros(len(_window(rate)) // 2 + 1)
        self.top, self.lies_above = min(highest, HIGHEST_SHARE * rate), False

    @property
    def samples_to_change(self) -> int:
        return len(self._period) - self._filled

    def hear(self, samples: np.ndarray) -> bool:
        """Takes at most `samples_to_change`, and says whether the band was judged anew."""
        self._period[self._filled : self._filled + len(samples)] = samples
        self._filled = (self._filled + len(samples)) % len(self._period)
        if self._filled or not len(samples):
            return False
        self._peaks = np.maximum(FALL * self._peaks, _powers(self._period, self._rate).max(axis=0))
        self._periods += 1
        if self._periods >= SETTLING:  # one dull sound alone looks the same
            self.top = _top(self._peaks, self._rate, self._highest)
        edge = _bin(self._highest, self._rate)
        self.lies_above = bool(self._peaks[edge:].sum() > DROWNED * self._peaks[:edge].sum())
        return True


class PooledBand:
    """How high some recordings reach together. Alone, one that has no treble of its own would show no cliff."""

    def __init__(self, highest: float) -> None:
        self._highest, self._by_rate = highest, dict[int, np.ndarray]()

    def add(self, samples: np.ndarray, rate: int) -> None:
        self._by_rate[rate] = self._by_rate.get(rate, 0) + _powers(samples, rate).sum(axis=0)

    @property
    def top(self) -> float:
        """0 with no recording."""
        return max((_top(power, rate, self._highest) for rate, power in self._by_rate.items()), default=0)


def lies_above(samples: np.ndarray, rate: int, highest: float) -> bool:
    """Whether all that stands out from a recording's hiss is above this frequency, or nearly all is ultrasound."""
    edge, ultrasound = _bin(highest, rate), _bin(max(highest, AUDIBLE_HZ), rate)
    if HIGHEST_SHARE * rate <= highest or not len(powers := _powers(samples, rate)):
        return False
    whitened = powers / (np.median(powers, axis=0) + 1e-9 * powers.max() + 1e-30)
    only_above = whitened[:, edge:].mean(axis=1).max() > STANDS_OUT and whitened[:, :edge].mean(axis=1).max() < FLAT
    return bool(only_above or powers[:, ultrasound:].sum() > DROWNED * powers[:, :ultrasound].sum())


def extension(centres: np.ndarray, top: float) -> np.ndarray:
    """A matrix for the bands' powers, which gives each band above `top` the mean of the highest ones below it.

    Done to the input and the examples alike, it leaves no difference up there, and nothing that a tracker has not met.
    """
    matrix, within = np.eye(len(centres)), max(1, int(np.searchsorted(centres, top)))
    source = (np.arange(len(centres)) < within) & (centres >= centres[within - 1] * SOURCE)
    matrix[within:] = source / source.sum()
    return matrix
