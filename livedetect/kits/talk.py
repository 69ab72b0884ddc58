"""Finds the words among the sounds of a take."""

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

RATE = 8000
FRAME = 320
HOP = 80
LOWEST_HZ, HIGHEST_HZ = 75, 400
PERIODIC = 0.6
VOWEL_FRAMES = 8  # in a phrase
PAUSE_SECONDS = 0.2  # between the sounds of one phrase
REPEATED_DB = 7.0  # a sound that is this near to another comes again
SAME_DB = 6.0  # one that is this near to a hit is a hit


def vowel_frames(samples: np.ndarray, rate: int) -> int:
    """Count the frames with a voice's pitch that are as loud as the attack. A drum has a pitch only as it dies away."""
    low = soxr.resample(samples[: 3 * rate], rate, RATE, "LQ")
    if len(low) < FRAME + 2 * HOP:
        return 0
    frames = sliding_window_view(low, FRAME)[::HOP] * np.hanning(FRAME)
    power = np.abs(np.fft.rfft(frames, 2 * FRAME)) ** 2 + 1e-20
    window = np.fft.irfft(np.abs(np.fft.rfft(np.hanning(FRAME), 2 * FRAME)) ** 2)
    lags = slice(RATE // HIGHEST_HZ, RATE // LOWEST_HZ)
    correlation = np.fft.irfft(power)
    periodic = (correlation[:, lags] / window[lags]).max(axis=1) / (correlation[:, 0] / window[0]) > PERIODIC
    hertz = np.fft.rfftfreq(2 * FRAME, 1 / RATE)
    shares = power / power.sum(axis=1, keepdims=True)
    voiced = periodic & (shares[:, hertz > 300].sum(axis=1) > 0.05) & (shares[:, hertz < 1000].sum(axis=1) > 0.3)
    attack = np.square(low[: RATE // 50]).mean()
    loud = np.square(frames).sum(axis=1) / window[0] > 0.6 * attack
    return int((voiced & loud)[2:].sum())


def find_talk(starts: np.ndarray, ends: np.ndarray, vowels: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Return which sounds lie in a phrase with vowels, and are unlike the rest. `apart` is their `distances`."""
    phrases = np.cumsum(np.append(True, starts[1:] - ends[:-1] > PAUSE_SECONDS))
    in_a_run = np.bincount(phrases)[phrases] > 2
    # Words differ from one another. A sung or beatboxed hit comes again, by itself.
    repeats = ((apart < REPEATED_DB) & (phrases[:, None] != phrases) & ~in_a_run).sum(axis=1)
    talk = (np.bincount(phrases, np.where(repeats <= np.where(in_a_run, 1, 0), vowels, 0)) >= VOWEL_FRAMES)[phrases]
    return talk & (apart[:, ~talk].min(axis=1, initial=np.inf) >= SAME_DB)
