"""How high a signal reaches. A camera, a telephone or a codec cuts the treble off, whatever rate it arrives at."""

from functools import cache

import numpy as np

from livedetect.core.settings.values import HIGHEST_SHARE
from livedetect.spectrum.cleaner import LOUDEST

WINDOW_SECONDS = 0.016
KAISER_SHAPE = 12
WINDOWS_A_PERIOD = 32  # after each period, the band is judged anew
PEAK_FALL = 0.995  # the share of the peaks' power that outlasts a period
SETTLING_PERIODS = 4  # until a cliff counts

# A cliff is a steep fall in the spectrum, after which it does not rise again. It is looked for in steps of a semitone.
LOWEST_HZ = 2200.0
STEP = 2 ** (1 / 12)
STEPS_BELOW = 5  # the level under a cliff is read from so many
STEPS_OF_SLOPE = 3  # a cliff has so many to fall in
CLIFF_DB = 25.0  # its least height
EDGE_DB = 6.0  # its edge is where it has fallen by so much
NOISE_LIKE = 0.3  # the least flatness under a cliff

# A sound may end in a cliff of its own. The input is to blame only if noise, which fills every bin, ends there too.
WINDOWS_A_FRAME = 8  # such frames are long enough to part a low note's partials
FILLED = 0.25  # the least median of a noise's bins, over their mean
HEARD_DB = 70.0  # under the frame's peak. A codec drops what is fainter, whatever its band
CUT_FRAMES = 4  # of such noise, to be sure

SOURCE_SHARE = 0.7  # bands from this share of the top are copied upwards. A single one would flutter
AUDIBLE_HZ = 18000.0
DROWNED = 20.0  # times the power that is heard
STANDS_OUT = 10.0  # times the usual power
FLAT = 3.0  # likewise


@cache
def _window(rate: int) -> np.ndarray:
    return np.kaiser(1 << round(np.log2(WINDOW_SECONDS * rate)), KAISER_SHAPE).astype(np.float32)


def _powers(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the power spectra (frames, bins) of whole windows that do not overlap, without DC."""
    window = _window(rate)
    whole_windows = samples[: len(samples) - len(samples) % len(window)]
    frames = whole_windows.clip(-LOUDEST, LOUDEST).reshape(-1, len(window))
    frames[np.isnan(frames)] = 0
    spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window)
    return spectra.real**2 + spectra.imag**2


def _bin(hertz: float, rate: int) -> int:
    return round(hertz * len(_window(rate)) / rate)


@cache
def _steps(rate: int, top: float) -> tuple[np.ndarray, ...]:
    """Return the steps' edges in Hz and in bins, their widths, and for each possible cliff the steps under it."""
    edges = top / STEP ** np.arange(int(np.log(top / LOWEST_HZ) / np.log(STEP)), -1, -1)
    bins = np.array([_bin(edge, rate) for edge in edges])
    widths = np.diff(bins).clip(1)
    possible_cliffs = len(edges) - 1 - STEPS_BELOW - STEPS_OF_SLOPE
    steps_under = np.arange(STEPS_BELOW)[:, None] + np.arange(possible_cliffs)
    return edges, bins, widths, steps_under


def _top(power: np.ndarray, rate: int, highest: float) -> float:
    """Return the frequency of a cliff in the spectrum, or the highest that counts if there is no cliff."""
    top = min(highest, HIGHEST_SHARE * rate)
    edges, bins, widths, steps_under = _steps(rate, top)
    if len(edges) <= STEPS_BELOW + STEPS_OF_SLOPE + 1:
        return top
    levels = np.add.reduceat(10 * np.log10(power[: bins[-1]] + 1e-20), bins[:-1]) / widths
    below = levels[steps_under].min(axis=0)
    loudest_above = np.maximum.accumulate(levels[::-1])[::-1]
    heights = below - loudest_above[STEPS_BELOW + STEPS_OF_SLOPE :]
    if heights.max() < CLIFF_DB:
        return top
    edge = np.flatnonzero(levels > below[np.argmax(heights > CLIFF_DB)] - EDGE_DB)[-1]
    under = power[bins[max(0, edge - STEPS_OF_SLOPE)] : bins[edge]] + 1e-20
    is_noise_like = np.log(under).mean() > np.log(NOISE_LIKE * under.mean())  # a tone's last partial is no cliff
    return float(edges[edge]) if is_noise_like else top


def _cut_frames(samples: np.ndarray, rate: int, top: float) -> int:
    """Count the frames in which noise fills the steps under `top`, and is gone from those above the cliff."""
    size = WINDOWS_A_FRAME * len(_window(rate))
    frames = np.nan_to_num(samples).clip(-LOUDEST, LOUDEST).reshape(-1, size)
    powers = np.abs(np.fft.rfft(frames * _long_window(size))) ** 2
    edge = top * size / rate
    under = powers[:, round(edge / STEP**STEPS_OF_SLOPE) : round(edge)]
    above = powers[:, round(edge * STEP**STEPS_OF_SLOPE) : round(edge * STEP ** (2 * STEPS_OF_SLOPE))]
    if not above.size:
        return 0
    noise = np.median(under, axis=1)
    is_cut = noise > 10 ** (CLIFF_DB / 10) * np.median(above, axis=1)
    is_filled = noise > FILLED * under.mean(axis=1)
    is_heard = noise > 10 ** (-HEARD_DB / 10) * powers.max(axis=1)
    return int(np.count_nonzero(is_cut & is_filled & is_heard))


@cache
def _long_window(size: int) -> np.ndarray:
    return np.kaiser(size, KAISER_SHAPE).astype(np.float32)


class Bandwidth:
    """Follows how high one stream reaches. `highest` is the highest frequency that counts, in Hz."""

    def __init__(self, rate: int, highest: float) -> None:
        self._rate = rate
        self._highest = highest
        self._period = np.zeros(WINDOWS_A_PERIOD * len(_window(rate)), np.float32)
        self._filled = 0
        self._periods = 0
        self._peaks = np.zeros(len(_window(rate)) // 2 + 1)
        self.top = min(highest, HIGHEST_SHARE * rate)
        """The sound so far has reached this frequency."""
        self.sure_top = self.top
        """The input itself, whatever its sound, is known to reach no higher."""
        self.lies_above = False
        """Nearly all of the sound is ultrasound."""
        self._cut_frames = 0

    @property
    def samples_to_change(self) -> int:
        return len(self._period) - self._filled

    def hear(self, samples: np.ndarray) -> bool:
        """Take at most `samples_to_change` samples, and return whether the band was judged anew."""
        self._period[self._filled : self._filled + len(samples)] = samples
        self._filled = (self._filled + len(samples)) % len(self._period)
        if self._filled or not len(samples):
            return False
        self._peaks = np.maximum(PEAK_FALL * self._peaks, _powers(self._period, self._rate).max(axis=0))
        self._periods += 1
        if self._periods >= SETTLING_PERIODS:  # one dull sound alone looks the same
            self.top = _top(self._peaks, self._rate, self._highest)
            self._confirm_top()
        edge = _bin(max(self._highest, AUDIBLE_HZ), self._rate)
        self.lies_above = bool(self._peaks[edge:].sum() > DROWNED * self._peaks[:edge].sum())
        return True

    def _confirm_top(self) -> None:
        if self.top >= self.sure_top:
            self._cut_frames = 0
            return
        self._cut_frames += _cut_frames(self._period, self._rate, self.top)
        if self._cut_frames >= CUT_FRAMES:
            self.sure_top = self.top


class PooledBand:
    """Finds how high some recordings reach together. Alone, one of a sound with no treble would show no cliff."""

    def __init__(self, highest: float) -> None:
        self._highest = highest
        self._by_rate: dict[int, np.ndarray] = {}

    def add(self, samples: np.ndarray, rate: int) -> None:
        self._by_rate[rate] = self._by_rate.get(rate, 0) + _powers(samples, rate).sum(axis=0)

    @property
    def top(self) -> float:
        """The frequency that the recordings reach, in Hz. It is 0 until one is added."""
        return max((_top(power, rate, self._highest) for rate, power in self._by_rate.items()), default=0)


def lies_above(samples: np.ndarray, rate: int, highest: float) -> bool:
    """Return whether all that stands out from a recording's hiss is above `highest`, or nearly all is ultrasound."""
    if HIGHEST_SHARE * rate <= highest:
        return False
    powers = _powers(samples, rate)
    if not len(powers):
        return False
    edge = _bin(highest, rate)
    ultrasound = _bin(max(highest, AUDIBLE_HZ), rate)
    whitened = powers / (np.median(powers, axis=0) + 1e-9 * powers.max() + 1e-30)
    only_above = whitened[:, edge:].mean(axis=1).max() > STANDS_OUT and whitened[:, :edge].mean(axis=1).max() < FLAT
    return bool(only_above or powers[:, ultrasound:].sum() > DROWNED * powers[:, :ultrasound].sum())


def extension(centres: np.ndarray, top: float) -> np.ndarray:
    """Return a matrix for the bands' powers, which gives each band above `top` the mean of the highest below it.

    Done to the input and the examples alike, it leaves no difference up there, and nothing that a tracker has not met.
    """
    matrix = np.eye(len(centres))
    within = max(1, int(np.searchsorted(centres, top)))
    source = (np.arange(len(centres)) < within) & (centres >= centres[within - 1] * SOURCE_SHARE)
    matrix[within:] = source / source.sum()
    return matrix
