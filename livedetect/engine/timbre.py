"""What an onset sounded like, measured on what it added to the sound that was there before."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.spectrum.transform import Transform
from livedetect.tracking.levels import REMEMBERED, LevelState

BEFORE = 3  # frames
LONGEST_SECONDS = 0.15


class OnsetTimbre(NamedTuple):
    label: str
    loudness: float  # dBFS
    centroid: float  # Hz
    flatness: float  # 0 for a tone, 1 for white noise
    likeness: np.ndarray  # to each label, summing to 1


def _added(remembered: np.ndarray, start: int, end: int) -> np.ndarray:
    """Measure the power in each of these frames that was not in those just before."""
    powers = np.square(remembered[np.arange(start - BEFORE, end) % REMEMBERED], dtype=float)
    return np.maximum(powers[BEFORE:] - powers[:BEFORE].min(axis=0), 0)


def timbre_of(
    onset: Event,
    index: int,
    span: tuple[int, int],
    state: LevelState,
    transform: Transform,
    scales: np.ndarray,
    loudness: np.ndarray,
) -> OnsetTimbre:
    """Measure an onset over a `span` of frames.

    `scales` are the transform's, and `loudness` is each label's level at activation 1.
    """
    frames = _added(state.frames, *span) * np.square(scales)
    power = frames.sum(axis=0) + 1e-20
    widths = transform.widths
    magnitudes = np.sqrt(power / widths)
    geometric = math.exp(np.log(magnitudes) @ widths)
    shares = np.sqrt(_added(state.activations, *span).sum(axis=0)) * loudness
    shares[index] += 1e-12
    return OnsetTimbre(
        onset.label,
        loudness=10 * math.log10(frames.sum(axis=1).max() + 1e-12),
        centroid=float(transform.centres @ power / power.sum()),
        flatness=min(1.0, geometric / float(magnitudes @ widths)),
        likeness=(shares / shares.sum()).astype(np.float32),
    )
