"""Finds out why a reference is of no use: it is silent, it comes too late or too early, or it is another sound."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

WINDOW_SECONDS = 3.0  # lags of up to half of this are found
WINDOWS_TO_JUDGE = 2  # before a silent or an unrelated reference is named
THINNING = 4  # so many samples are averaged into one, since the lag need not be exact
SILENT_POWER = 1e-8  # -80 dBFS
MEMORY = 0.7  # a window
STANDS_OUT = 15.0  # times the usual correlation. Chance gives about 5, and music with a like pulse more
STRONGER = 1.4  # than any peak in time: a loop gives peaks that are a bar apart
TAIL_SECONDS = 0.002, 0.03  # a room's reflections follow its direct sound by so much
ROOMY = 1.5  # times the power that lies as far before the peak
LONGEST_DELAY = 0.5  # seconds
IN_TIME = 0.001  # seconds by which the reference may be late

LATE = (
    "The reference comes {:.0f} ms after its sound has reached the microphone, too late to take that out. Unless "
    "--channel and --reference are swapped, take it from a loopback or a cable, or delay the loudspeakers."
)
EARLY = (
    "The reference comes {:.0f} ms before its sound reaches the microphone, and {:.0f} ms is the most. "
    "Take it from after whatever delays the loudspeakers."
)
_CHECK_ROUTING = "If the loudspeakers have been playing, check the routing and the channels of --reference."
SILENT = f"The reference has been silent, so nothing is taken out. {_CHECK_ROUTING}"
PARTLY_SILENT = "Of the reference's {} channels, number {} has been silent. " + _CHECK_ROUTING
UNHEARD = f"The reference's sound has not been found in the microphone, so nothing is taken out. {_CHECK_ROUTING}"


class ReferenceCheck:
    """Compares the input with the reference at every lag, by their correlation with each frequency counting alike."""

    def __init__(self, rate: int, channels: int, block_size: int) -> None:
        self._rate = rate / THINNING
        self._step = block_size // THINNING
        length = round(WINDOW_SECONDS * rate / block_size) * self._step
        self._window = np.zeros((1 + channels, length), np.float32)  # the input, and then the reference
        self._filled = 0
        self._size = next_fast_len(length * 3 // 2, real=True)
        self._cross_spectra = np.zeros((channels, self._size // 2 + 1), np.complex64)
        self._has_sounded = np.zeros(channels, bool)
        self._input_windows = 0  # those in which the input had sound
        self._shared_windows = 0  # those in which the reference had too
        self._has_cancelled = False
        self._is_in_time = False
        self.faults: dict[str, str] = {}
        """This says what was found and what to do, by the kind of fault. It is replaced when that changes."""

    def hear(self, heard: np.ndarray, sent: np.ndarray, is_cancelling: bool) -> None:
        """Take one block of the input and of the reference, which is (channels, samples)."""
        if self._is_in_time and self._has_sounded.all():
            return
        self._has_cancelled |= is_cancelling
        block = np.vstack((heard, sent)).reshape(len(self._window), self._step, THINNING)
        self._window[:, self._filled : self._filled + self._step] = block.mean(axis=2)
        self._filled = (self._filled + self._step) % self._window.shape[1]
        if not self._filled:
            self._judge_window()

    def _judge_window(self) -> None:
        self._window -= self._window.mean(axis=1, keepdims=True)
        has_sound = self._window.var(axis=1) > SILENT_POWER
        self._has_sounded |= has_sound[1:]
        if has_sound[0]:
            self._input_windows += 1
            if has_sound[1:].any():
                self._shared_windows += 1
        faults = {} if self._is_in_time else self._timing_fault()
        if not faults:
            faults = self._absence()
        if faults.keys() != self.faults.keys():  # a lag that wavers is no news
            self.faults = faults

    def _timing_fault(self) -> dict[str, str]:
        """Say if the reference's sound is in the input at a lag that cannot be cancelled."""
        lags, heights = self._correlation()
        late = heights[lags < -IN_TIME].max()
        in_time = heights[(lags >= -IN_TIME) & (lags <= LONGEST_DELAY)].max()
        early = heights[lags > LONGEST_DELAY].max()
        milliseconds = 1000 * abs(lags[heights.argmax()])
        if late > max(STANDS_OUT, STRONGER * in_time, early) and self._has_tail(heights):
            return {"late reference": LATE.format(milliseconds)}
        if early > max(STANDS_OUT, STRONGER * in_time) and not self._has_cancelled:
            return {"early reference": EARLY.format(milliseconds, 1000 * LONGEST_DELAY)}
        self._is_in_time = self._has_cancelled and in_time > STANDS_OUT
        return {}

    def _has_tail(self, heights: np.ndarray) -> bool:
        """Tell whether the highest peak has come through a room. A patch that plays the microphone back adds none."""
        peak = int(heights.argmax())
        steps = np.arange(*(round(seconds * self._rate) for seconds in TAIL_SECONDS))
        after = np.square(heights.take(peak + steps, mode="clip")).sum()
        before = np.square(heights.take(peak - steps, mode="clip")).sum()
        return bool(after > ROOMY * before)

    def _correlation(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lags in seconds, by which the input follows the reference, and how far each stands out."""
        spectra = rfft(self._window * np.hanning(self._window.shape[1]).astype(np.float32) ** 0.25, self._size)
        cross = spectra[0] * spectra[1:].conj()
        self._cross_spectra = MEMORY * self._cross_spectra + cross / (np.abs(cross) + 1e-20)
        reach = self._window.shape[1] // 2
        steps = np.arange(-reach, reach)
        heights = np.abs(irfft(self._cross_spectra, self._size)[:, steps])
        usual = np.sqrt(np.square(heights).mean(axis=1, keepdims=True)) + 1e-20
        return steps / self._rate, (heights / usual).max(axis=0)

    def _absence(self) -> dict[str, str]:
        """Say if the reference, or a channel of it, has had no sound or only one that the microphone does not hear."""
        if self._input_windows < WINDOWS_TO_JUDGE:
            return {}
        if self._has_sounded.any() and not self._has_sounded.all():
            silent = int(np.argmin(self._has_sounded)) + 1
            return {"partly silent reference": PARTLY_SILENT.format(len(self._has_sounded), silent)}
        if self._has_cancelled:
            return {}
        if not self._has_sounded.any():
            return {"silent reference": SILENT}
        if self._shared_windows >= WINDOWS_TO_JUDGE:
            return {"unheard reference": UNHEARD}
        return {}
