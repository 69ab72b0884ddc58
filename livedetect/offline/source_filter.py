"""Source/filter factorisation: Algorithm 1 of Hennequin, Badeau and David."""

from typing import NamedTuple

import numpy as np

from livedetect.decomposition.filter_roots import resonance_angle
from livedetect.decomposition.source_filter import (
    flat_filters,
    make_rule,
    template_factors,
    update_frame,
    workspace,
)
from livedetect.offline.measures import as_spectrogram, beta_divergence


class SourceFilterFactors(NamedTuple):
    templates: np.ndarray  # (bands, rank), each with a sum of 1
    gains: np.ndarray  # (rank, frames)
    ar: np.ndarray  # (rank, frames, order + 1)
    ma: np.ndarray
    cost: float

    def component(self, index: int) -> np.ndarray:
        """Return one template's power spectrogram: a term of eq. 4."""
        size = 2 * (len(self.templates) - 1)
        response = np.abs(np.fft.rfft(self.ma[index], size) / np.fft.rfft(self.ar[index], size)).T ** 2
        return self.templates[:, [index]] * self.gains[index] * response

    def resonances(self, sample_rate: float) -> np.ndarray:
        """Return the filters' resonances in Hz, as (rank, frames). They are 0 where a filter has no complex pole."""
        return np.array([[resonance_angle(row) for row in filters] for filters in self.ar]) * sample_rate / (2 * np.pi)


def source_filter_nmf(
    power: np.ndarray,
    rank: int,
    ar_order: int = 2,
    ma_order: int = 0,
    beta: float = 0.5,
    iterations: int = 100,
    starts: int = 1,
    pole_radius: float = 0.98,
    seed: int = 0,
) -> SourceFilterFactors:
    """Factorise a power spectrogram whose bands run evenly from 0 to half the rate. The best of `starts` is kept."""
    data = as_spectrogram(power)
    rng = np.random.default_rng(seed)
    order = max(ar_order, ma_order)
    v = np.ascontiguousarray(data.T / data.mean())
    frames, bands = v.shape
    rule = make_rule(np.linspace(0, np.pi, bands), order, beta, pole_radius)
    space = workspace(rank, bands, order)

    def attempt() -> SourceFilterFactors:
        w = rng.random((rank, bands)) + 0.01
        gains = rng.random((frames, rank)) + 0.01
        model = np.empty_like(v)
        ar, ma = flat_filters(frames, rank, ar_order + 1), flat_filters(frames, rank, ma_order + 1)
        for _ in range(iterations):
            w = np.maximum(w * template_factors(v, w, gains, ar, ma, rule, space, model), 1e-60)
            for t in range(frames):
                update_frame(v[t], w, gains[t], ar[t], ma[t], rule, 0.0, space)
            gains *= w.sum(axis=1)
            w /= w.sum(axis=1, keepdims=True)
        template_factors(v, w, gains, ar, ma, rule, space, model)
        cost = beta_divergence(data, data.mean() * model.T, beta)
        return SourceFilterFactors(w.T, data.mean() * gains.T, ar.transpose(1, 0, 2), ma.transpose(1, 0, 2), cost)

    return min((attempt() for _ in range(starts)), key=lambda factors: factors.cost)
