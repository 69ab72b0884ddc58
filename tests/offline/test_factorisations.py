import math

import numpy as np
import pytest
from matrices import falls, plca_by_the_paper, random
from sounds import chirp_spectrogram, mix, power_spectrogram, tone, wah

from livedetect import UserError, offline
from livedetect.decomposition import source_filter
from livedetect.decomposition.measures import hoyer_sparsity
from livedetect.offline.convolutive import _update_templates
from livedetect.offline.plca_hmm import forward_backward


def test_forward_backward_agrees_with_summing_over_every_path():
    likelihoods, priors, moves = (
        random(i, *shape).astype(float) for i, shape in enumerate([(3, 1, 2), (1, 2), (1, 2, 2)])
    )
    paths = np.einsum(
        "a,a,ab,b,bc,c->abc", priors[0], likelihoods[0, 0], moves[0], likelihoods[1, 0], moves[0], likelihoods[2, 0]
    )
    paths /= paths.sum()
    states, pairs = forward_backward(likelihoods, priors, moves)
    np.testing.assert_allclose(states[:, 0], [paths.sum(axis=axes) for axes in ((1, 2), (0, 2), (0, 1))])
    np.testing.assert_allclose(pairs[0], paths.sum(axis=2) + paths.sum(axis=0))


def test_offline_plca_finds_the_classes_and_learns_the_order_of_states():
    w = random(0, 2, 2, 3, 40).astype(float) ** 3
    w /= w.sum(axis=3, keepdims=True)
    order, gains = np.tile(np.repeat([0, 1, 2], 4), 4), np.repeat([[30, 0], [20, 40]], 24, axis=0)
    data = (gains[:, :1] * w[0, 0, order] + gains[:, 1:] * w[1, 1, order]).T
    found = offline.plca_hmm(data, w)
    np.testing.assert_allclose(found.activations.T, gains, atol=2.5)
    assert found.transitions[0, 0] == pytest.approx([0.75, 0.25, 0], abs=0.05)
    assert found.cost < 0.1 * offline.plca_hmm(data, w, 1).cost


@pytest.mark.parametrize("method", ["ed", "kl", "snmf2d-ls"])
def test_convolutive_nmf_lowers_its_cost(method):
    assert falls([offline.convolutive_nmf(random(0, 15, 60), 3, 4, method, iterations=n).cost for n in range(1, 20)])


def test_sparse_convolutive_nmf_is_sparser():
    data = chirp_spectrogram()[0][300:900:4] + 0.05
    plain, sparse = (
        offline.convolutive_nmf(data, 2, 6, sparsity=weight, iterations=100).activations for weight in (0, 30)
    )
    assert sum(map(hoyer_sparsity, sparse)) > sum(map(hoyer_sparsity, plain)) + 0.04


@pytest.mark.parametrize(("method", "beta"), [("multiplicative", 2), ("multiplicative", 1), ("als", 2), ("hybrid", 2)])
def test_plain_nmf_recovers_a_product(method, beta):
    data = random(0, 20, 3).astype(float) @ random(1, 3, 50)
    w, h, _ = offline.nmf(data, 3, method, beta, 400)
    assert offline.relative_estimation_error(data, w @ h) < -15
    assert method != "multiplicative" or falls([offline.nmf(data, 3, method, beta, n).cost for n in range(1, 20)])


def test_wangs_measures():
    assert offline.relative_estimation_error(np.array([[3.0, 4]]), np.array([[3, 3.5]])) == pytest.approx(-10)
    assert offline.rejection_ratio([np.array([1.0, 0]), np.array([0.6, 0.8])]) == pytest.approx(10 * np.log10(1.2))
    with pytest.raises(UserError, match="negative"):
        offline.nmf(-np.ones((2, 2)), 1)


@pytest.mark.slow
def test_two_chirps_come_apart_with_the_convolutive_model_and_not_with_plain_nmf():
    data, sources = chirp_spectrogram()

    def likeness(w, h):
        parts = [offline.reconstruct(w[..., [i]], h[[i]]) for i in range(2)]
        return min(max(np.sum(p * s) / np.linalg.norm(p) / np.linalg.norm(s) for p in parts) for s in sources)

    w, h, _ = min(
        (offline.convolutive_nmf(data, 2, 6, iterations=100, seed=seed) for seed in range(4)), key=lambda f: f.cost
    )
    assert likeness(w, h) > 0.95
    w, h, _ = min((offline.nmf(data, 2, seed=seed) for seed in range(4)), key=lambda f: f.cost)
    assert likeness(w[None], h) < 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("ar_order", "ma_order", "beta"), [(2, 0, 0.5), (1, 1, 0.5), (3, 2, 1), (0, 0, 0)])
def test_source_filter_kernels_follow_algorithm_1(ar_order, ma_order, beta):
    v, rng, angles = random(0, 33, 4).astype(float), np.random.default_rng(0), np.linspace(0, np.pi, 33)
    v /= v.mean()
    w, gains = (rng.random((2, 33)) + 0.01).T, (rng.random((4, 2)) + 0.01).T
    ar, ma = source_filter.flat_filters(2, 4, ar_order + 1), source_filter.flat_filters(2, 4, ma_order + 1)
    u, toeplitz = (
        np.cos(angles[:, None, None] * np.subtract.outer(range(n + 1), range(n + 1))) for n in (ar_order, ma_order)
    )

    def parts():
        top, bottom = np.einsum("rtp,fpq,rtq->frt", ma, toeplitz, ma), np.einsum("rtp,fpq,rtq->frt", ar, u, ar)
        model = np.einsum("fr,rt,frt->ft", w, gains, top / bottom)
        return top, bottom, v * model ** (beta - 2), model ** (beta - 1), model

    for _ in range(3):
        top, bottom, above, below, _ = parts()
        w = w * np.divide(*(np.einsum("rt,frt,ft->fr", gains, top / bottom, side) for side in (above, below)))
        top, bottom, above, below, _ = parts()
        gains = gains * np.divide(*(np.einsum("fr,frt,ft->rt", w, top / bottom, side) for side in (above, below)))
        top, bottom, above, below, _ = parts()
        for r, t in np.ndindex(2, 4):
            for filters, shape, basis, sides, sign in (
                (ma, 1 / bottom, toeplitz, (below, above), 1),
                (ar, top / bottom**2, u, (above, below), -1),
            ):
                if filters.shape[2] > 1:
                    left, right = (
                        np.einsum("f,fpq->pq", w[:, r] * shape[:, r, t] * side[:, t], basis) for side in sides
                    )
                    new = np.linalg.solve(left, right @ filters[r, t])
                    roots = np.roots(new)
                    gains[r, t] *= (new[0] * np.prod(np.maximum(np.abs(roots), 1))) ** (2 * sign)
                    filters[r, t] = np.poly(np.where(np.abs(roots) > 1, 1 / roots.conj(), roots)).real
    found = offline.source_filter_nmf(v, 2, ar_order, ma_order, beta, iterations=3, pole_radius=1)
    np.testing.assert_allclose(found.ar, ar, atol=1e-5)
    np.testing.assert_allclose(found.component(0) + found.component(1), parts()[-1], rtol=1e-4)


@pytest.mark.slow
def test_the_wah_experiment():
    samples, _ = wah(
        mix(4.6, *((1.5 * i, tone(p, 1.5, rate=11025, partials=30)) for i, p in enumerate((45, 50, 52))), rate=11025),
        11025,
    )
    power = power_spectrogram(samples)
    costs = [offline.source_filter_nmf(power, 3, iterations=n).cost for n in (2, 4, 8, 16, 40)]
    best = offline.source_filter_nmf(power, 3, iterations=40, starts=3).cost
    assert falls(costs) and best <= costs[-1]
    assert best < 0.6 * offline.nmf(power, 3, beta=0.5).cost


def test_offline_plca_follows_equations_2_to_9():
    w, v = random(0, 2, 2, 3, 12).astype(float), random(1, 4, 12).astype(float)
    w /= w.sum(axis=3, keepdims=True)
    found, (activations, transitions) = offline.plca_hmm(v.T, w, 5), plca_by_the_paper(v, w, 5)
    np.testing.assert_allclose(found.activations.T, activations, rtol=1e-8)
    np.testing.assert_allclose(found.transitions, transitions, rtol=1e-8)


@pytest.mark.parametrize(
    ("beta", "expected"),
    [(0, 0.5), (0.5, 8 - 5 * math.sqrt(2)), (1, 7 * math.log(2) - 3), (2, 8.5), (3, 43.5)],
)
def test_beta_divergence_against_values_worked_out_by_hand(beta, expected):
    """Dessein's eq. 15 to 17, for d(1|2) + d(8|4)."""
    assert offline.beta_divergence(np.array([1.0, 8]), np.array([2.0, 4]), beta) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["ed", "kl", "snmf2d-ls"])
def test_convolutive_nmf_follows_equations_11_to_19(method):
    """Element by element. For `ed`, the model is built anew after each lag, which eq. 17 must equal."""
    x, rng, (span, bands, rank, frames) = random(0, 4, 7).astype(float) ** 3, np.random.default_rng(0), (3, 4, 2, 7)
    x /= x.mean()
    w, h = np.abs(rng.standard_normal((span, bands, rank))), np.abs(rng.standard_normal((rank, frames)))

    def sides():
        model = np.zeros_like(x)
        for f, t in np.ndindex(x.shape):
            model[f, t] = sum(w[p, f] @ h[:, t - p] for p in range(min(span, t + 1)))
        return (x / model, np.ones_like(x)) if method == "kl" else (x, model)

    for _ in range(3):
        for p in range(span):
            if method == "ed" or p == 0:
                up, down = sides()
            for f, r in np.ndindex(bands, rank):
                w[p, f, r] *= (up[f, p:] @ h[r, : frames - p]) / (down[f, p:] @ h[r, : frames - p])
        up, down = sides()
        for r, t in np.ndindex(h.shape):
            above, below = (
                np.array([w[p, :, r] @ side[:, t + p] for p in range(min(span, frames - t))]) for side in (up, down)
            )
            h[r, t] *= above.sum() / below.sum() if method == "snmf2d-ls" else np.sum(above / below) / span
    found = offline.convolutive_nmf(x, rank, span, method, iterations=3)
    np.testing.assert_allclose(found.templates, w, rtol=1e-4)
    np.testing.assert_allclose(found.activations, h, rtol=1e-4)


def test_equation_18_floors_the_model_at_a_billionth():
    """Lag 0 falls to 1e-12, which leaves 2e-12 of the model's second frame. Lag 1 is divided by 1e-9 instead."""
    w, h = np.array([[[1.0]], [[1e-18]]]), np.array([[1e6, 1.0]])
    _update_templates(np.array([[0.0, 1]]), w, h, "ed")
    assert w[:, 0, 0] == pytest.approx([1e-12, 1e-9], rel=1e-4, abs=0)


@pytest.mark.slow
def test_decaying_partials_need_one_filtered_atom_a_note():
    """Hennequin's harpsichord: C2, E♭2, and both, whose upper partials die first."""
    time = np.arange(11025) / 11025
    low, high = (
        sum(np.sin(2 * np.pi * k * hertz * time) * np.exp(-time * (1 + k / 5)) / k for k in range(1, 60))
        for hertz in (65.4, 77.8)
    )
    power = power_spectrogram(np.concatenate((low, high, low + high)))
    found = offline.source_filter_nmf(power, 2, 1, 1, iterations=60, starts=2)
    assert found.cost < 0.7 * min(offline.nmf(power, 2, beta=0.5, seed=seed).cost for seed in range(2))
    loudest = np.argmax([found.component(index).sum(axis=0) for index in range(2)], axis=0)
    assert len(set(loudest[3:35])) == len(set(loudest[47:80])) == 1 and loudest[3] != loudest[47]
