"""The path from the loudspeakers to the microphone, learned block by block while the player plays."""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from livedetect.spectrum.echo import kalman

BLOCK_SECONDS = 0.042
PATH_SECONDS = 0.85
REPLAYED_SECONDS = 6.0  # blocks up to this age are learned from again,
REPLAYED_ERROR = 1.05  # unless their error has grown by this factor
HIGHEST_HZ = 24000  # higher rates cost little more
TREND_SECONDS = 1.0  # over which the gradients are summed, to see whether they agree
TAIL_SECONDS = 0.06  # in which the doubt about a reflection dies away along the path
WANDER = 0.002  # of the path's power a second
BAND_EDGES = 0, 350, 900, 2200, 5500
_LAGS = np.arange(-8, 9)
_TAPER = np.cos(np.pi * _LAGS / 18) ** 2


def _power(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.real**2 + spectrum.imag**2


class EchoPath:
    """The impulse response from each channel of the reference to the microphone, in partitions of `size` samples."""

    def __init__(self, rate: int, channels: int) -> None:
        size = 4 * next_fast_len(round(BLOCK_SECONDS * rate / 4), real=True)
        self.size = size
        self._seconds = size / rate
        self._blocks = 0
        self._replayed = math.ceil(REPLAYED_SECONDS / self._seconds)
        self._rng = np.random.default_rng(0)
        partitions = math.ceil(PATH_SECONDS / self._seconds)
        bins = min(size + 1, round(2 * HIGHEST_HZ * self._seconds))
        self._bins = bins
        self._window = np.sin(np.pi * (np.arange(2 * size) + 0.5) / (2 * size)).astype(np.float32)
        self._edges = np.array([*(round(2 * hz * self._seconds) for hz in BAND_EDGES if hz < 0.4 * rate), bins])
        self._angles = np.linspace(0, np.pi, size + 1, dtype=np.float32)[:bins]

        # What is known of the path.
        shape = (channels, partitions, bins)
        self.taps = np.zeros((channels, partitions * size), np.float32)
        self._path = np.zeros(shape, np.complex64)
        self._gradient = np.zeros(shape, np.complex64)
        self._trend = np.zeros(shape, np.complex64)
        self._uncertainty = np.zeros(shape, np.float32)
        self._sums = np.zeros((2, *shape), np.float32)
        self._drift = 0.0
        self._products = np.zeros((2, bins), np.complex64)

        # The latest blocks, in rings.
        remembered = partitions + self._replayed + 2
        ring = (channels, remembered, bins)
        # Plain spectra filter. Windowed ones teach, or a loud partial would drown what the other bins have to tell.
        self._plain = np.zeros(ring, np.complex64)
        self._windowed = np.zeros(ring, np.complex64)
        self._powers = np.zeros(ring, np.float32)
        self._errors = np.zeros(remembered)
        self._heard = np.zeros((remembered, size), np.float32)
        self._sent = np.zeros((channels, 3 * size), np.float32)  # no ring: the last three blocks in order

    def _spectra(self, samples: np.ndarray) -> np.ndarray:
        return rfft(samples, 2 * self.size)[..., : self._bins]

    def learn(self, heard: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Learn from a block. Return the spectra of what was lately heard, and of the echo that was expected in it."""
        now = self._blocks
        self._blocks += 1
        size = self.size
        kept = math.exp(-self._seconds / TREND_SECONDS)
        at = now % len(self._heard)
        self._heard[at] = heard
        self._sent = np.hstack((self._sent[:, size:], sent))
        self._plain[:, at] = self._spectra(self._sent[:, size:])
        at_partitions_middle = self._sent[:, size // 2 : -size // 2]
        self._windowed[:, at] = self._spectra(at_partitions_middle * self._window)
        self._powers[:, at] = _power(self._windowed[:, at])
        whole, echo, weights = self._compare(now)
        error = whole - echo
        is_second = now % 2 == 1  # the path and its uncertainty take turns, which halves the work
        self._errors[at] = _power(error).sum()
        kalman.add_gradient(self._windowed, now, error * weights, 1.0 if is_second else 0.0, self._gradient)
        kalman.add_gradient(self._windowed, now, error * np.sqrt(weights), kept, self._trend)
        if not is_second or now < self._replayed:  # at the start there is most to learn
            self._replay(now - 1 - int(self._rng.integers(min(now + 1, self._replayed))))
        products = np.array([error, echo]) * echo.conj() * weights
        self._products = self._products + products if is_second else products
        if is_second and self._uncertainty.any():
            self._update(self._correction(self._products[0], self._products[1].real))
        both = np.array([weights, np.sqrt(weights), _power(error) * weights])
        kalman.take_in(self._uncertainty, self._sums, self._powers, now, both, kept)
        if not is_second:
            self._uncertainty += np.float32(WANDER * 2 * self._seconds) * _power(self._path)
            decay = math.exp(-self._seconds / TAIL_SECONDS)
            kalman.doubt(self._uncertainty, self._trend, self._sums, self._edges, decay)
        return whole, echo

    def next_echo(self) -> np.ndarray:
        """Return the echo that the next block will hold of all that has been sent so far."""
        self._plain[:, self._blocks % len(self._heard)] = self._spectra(self._sent[:, -self.size :])
        return irfft(kalman.echo_spectra(self._path, self._plain, self._blocks, 1)[0], 2 * self.size)[self.size :]

    def lately_sent(self, blocks: int, bins: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return, by channel and bin, the sent power whose echo lies in the last blocks, and the path's power gain."""
        gains = _power(self._path[..., bins])
        by_delay = gains.sum(axis=(0, 2)) + 1e-30
        weights = np.convolve(by_delay / by_delay.sum(), np.ones(blocks, np.float32))
        places = (self._blocks - 1 - np.arange(len(weights))) % len(self._heard)
        return weights @ self._powers[:, places, bins], gains.sum(axis=1)

    def _compare(self, block: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return three spectra of a block and the one before: the input, the echo, and 1 / the expected error power."""
        echoes = irfft(kalman.echo_spectra(self._path, self._plain, block, 2), 2 * self.size)
        heard = self._heard.take((block - 1, block), axis=0, mode="wrap")
        whole, echo = self._spectra(np.array([heard.ravel(), echoes[:, self.size :].ravel()]) * self._window)
        return whole, echo, 1 / kalman.expected_power(self._uncertainty, self._powers, block, _power(whole - echo))

    def _replay(self, block: int) -> None:
        """Learn from an old block again, since it has more to teach. If it fits worse now, it is of another path."""
        whole, echo, weights = self._compare(block)
        if _power(whole - echo).sum() < REPLAYED_ERROR * self._errors[block % len(self._errors)]:
            kalman.add_gradient(self._windowed, block, (whole - echo) * weights, 1.0, self._gradient)

    def _correction(self, products: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return a short filter that scales and shifts the whole path.

        A fader scales it, and two clocks that drift apart shift it. Both are far quicker to learn so than bin by bin.
        """
        gain = 1 + 0.5 * products.real.sum() / (sizes.sum() + 100)
        late = -(products.imag @ self._angles) / (sizes @ self._angles**2 + 3)
        self._drift += 0.05 * late
        return (gain * np.sinc(_LAGS - np.clip(self._drift + 0.5 * late, -2, 2)) * _TAPER).astype(np.float32)

    def _update(self, correction: np.ndarray) -> None:
        """Apply the correction and the gathered gradient to the path."""
        self._gradient *= self._uncertainty
        changes = irfft(self._gradient, 2 * self.size)
        half = self.size // 2
        self.taps = kalman.filtered(self.taps, correction)
        partitions = self.taps.reshape(len(self.taps), -1, self.size)
        partitions[..., :half] += changes[..., -half:]
        partitions[..., half:] += changes[..., :half]
        self._path[:] = self._spectra(partitions)
