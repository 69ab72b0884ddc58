"""An example's band envelopes, with no waveform.

A dictionary keeps a few, so that a tracker which is being adapted can go on rehearsing the labels that it keeps.
"""

from collections.abc import Iterator

import numpy as np
from scipy.fft import ifft, next_fast_len, rfft

from livedetect.core.kernels.spans import triangles
from livedetect.learning.examples.material import FEWEST_SAMPLES, Example, Material
from livedetect.spectrum.bands import erb_centres

BANDS = 40
PER_LABEL = 8
LONGEST_SECONDS = 2.0
MOST_STEPS = 400
LOWEST_DB = -130  # a stored level counts the dB above this


def _times(count: int, rate: int) -> np.ndarray:
    """Return where the steps begin, in samples. They are a millisecond apart at the attack, and wider later."""
    return np.cumsum(np.minimum(0.001 * 1.05 ** np.arange(count).clip(max=100), 0.015)) * rate - 0.001 * rate


def _band_signals(samples: np.ndarray, rate: int) -> Iterator[np.ndarray]:
    """Yield each band's analytic signal, whose magnitude is its envelope."""
    size = next_fast_len(len(samples) + rate // 10)
    spectrum = rfft(samples, size)
    for weights in triangles(erb_centres(rate, BANDS), np.fft.rfftfreq(size, 1 / rate)):
        yield ifft(2 * spectrum * np.sqrt(weights).astype(np.float32), size)[: len(samples)]


def envelopes_of(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return a sound's levels as bytes, (bands, steps)."""
    samples = samples[: round(LONGEST_SECONDS * rate)]
    starts = _times(MOST_STEPS, rate).astype(int)
    starts = starts[starts < len(samples)]
    lengths = np.diff(starts, append=len(samples))
    power = np.array([np.add.reduceat(np.abs(band) ** 2, starts) / lengths for band in _band_signals(samples, rate)])
    return np.clip(np.round(10 * np.log10(power + 1e-20)) - LOWEST_DB, 0, 255).astype(np.uint8)


def sound_of(envelopes: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """Return noise that follows these envelopes."""
    times = _times(min(envelopes.shape[1], MOST_STEPS) + 1, rate)
    positions = np.arange(max(FEWEST_SAMPLES, int(times[-1])))
    out = np.zeros(len(positions))
    for levels, band in zip(envelopes, _band_signals(rng.standard_normal(len(out), np.float32), rate), strict=False):
        gains = 10 ** ((levels[: len(times) - 1].astype(float) + LOWEST_DB) / 20)
        out += np.interp(positions, times[:-1], gains) * band.real / (np.abs(band) + 1e-12)
    return out.astype(np.float32)


def envelopes_by_label(material: Material, labels: tuple[str, ...], rate: int) -> dict[str, list[np.ndarray]]:
    """Return the envelopes of a few of each label's examples, or else of its recorded sounds that overlap no other."""
    groups = material.by_label()
    alone: dict[str, list[Example]] = {}
    for take in material.recordings:
        onsets, ends = np.array([e.onset for e in take.events]), np.array([e.end for e in take.events])
        for event in take.events:
            if event.onset >= 0 and np.sum((onsets < event.end) & (ends > event.onset)) == 1:
                end = min(onsets[onsets > event.onset].min(initial=np.inf), event.end + 0.2)
                samples = take.samples[round(event.onset * rate) : round(end * rate)]
                if len(samples) >= FEWEST_SAMPLES:
                    alone.setdefault(event.label, []).append(Example(event.label, samples))
    return {
        label: [envelopes_of(example.samples, rate) for example in group[:: -(-len(group) // PER_LABEL)]]
        for label, group in (alone | groups).items()
        if label in labels
    }
