"""A picture and a sound for each thing that `discover` has found."""

from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure
from scipy.signal import ShortTimeFFT, get_window

from livedetect.core.settings import Settings
from livedetect.evaluation.picture import FOUND, save, show_spectrogram
from livedetect.files.atomic import replacing
from livedetect.learning.discovery.search import DiscoveredSounds
from livedetect.spectrum.transform import Transform, main_transform

EXCERPT_SECONDS = 6.0
PEAK = 0.7


def write_auditions(discovery: DiscoveredSounds, samples: np.ndarray, folder: Path) -> None:
    """Write a sound file and a picture of the stretch in which each sound is strongest, without the other sounds."""
    settings = discovery.dictionary.settings
    transform = main_transform(settings)
    length = min(len(discovery.frames), round(EXCERPT_SECONDS / settings.hop_seconds))
    for label, share_of in discovery.sounds.items():
        share = share_of()
        levels = np.linalg.norm(share * discovery.frames, axis=1)
        first = int(np.argmax(np.convolve(levels, np.ones(length), "valid")))
        sound = _masked(samples, share, first, length, transform, settings)
        with replacing(folder / f"{label}.wav") as file:
            soundfile.write(file, PEAK * sound / (np.abs(sound).max() + 1e-12), settings.rate, format="WAV")
        figure = Figure(figsize=(11, 6), layout="constrained")
        spectrum, activity = figure.subplots(2, height_ratios=(2, 1))
        start, end = first * settings.hop_seconds, (first + length) * settings.hop_seconds
        show_spectrogram(spectrum, (share * discovery.frames)[first : first + length], transform.centres, start, end)
        spectrum.set_title(f"{label}, where it is strongest")
        activity.plot(np.arange(len(levels)) * settings.hop_seconds, levels, color=FOUND, linewidth=0.8)
        activity.axvspan(start, end, alpha=0.12)
        activity.set(xlabel="seconds", ylabel="level", title="in the whole recording")
        save(figure, folder / f"{label}.png")


def _masked(
    samples: np.ndarray, share: np.ndarray, first: int, length: int, transform: Transform, settings: Settings
) -> np.ndarray:
    """Return the samples of `length` frames from `first`, with each band scaled by one sound's share of it."""
    hop = settings.hop
    window = get_window("hann", max(transform.length, 2 * hop))
    stft = ShortTimeFFT(window, hop, settings.rate, mfft=2 * settings.fft_size)
    excerpt = np.pad(samples[first * hop : (first + length) * hop], (0, stft.m_num))
    rows = np.round(first + (stft.t(len(excerpt)) + transform.lag) / settings.hop_seconds - 1).astype(int)
    mask = np.array([np.interp(stft.f, transform.centres, row) for row in share[rows.clip(0, len(share) - 1)]])
    return stft.istft(stft.stft(excerpt) * mask.T, k1=len(excerpt))
