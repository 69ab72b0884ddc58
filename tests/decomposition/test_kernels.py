import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, nnls

from livedetect.decomposition.beta import START_LEVEL, BetaDecomposer
from livedetect.decomposition.factorise import rank_one, unit_rows
from livedetect.decomposition.measures import hoyer_sparsity, unexplained_share
from livedetect.decomposition.quadratic import START_SHARE, QuadraticDecomposer
from livedetect.decomposition.room import PERIOD, Room


def problem(seed, bands=61, count=7):
    """Templates and a frame, each of unit length."""
    rng = np.random.default_rng(seed)
    w = unit_rows(rng.random((count, bands)) ** 4 + 0.01)
    v = unit_rows((rng.random(count) * (rng.random(count) < 0.6)) @ w + 0.05 * rng.random(bands) + 0.005)
    return w.astype(np.float32), v.astype(np.float32)


def divergence(x, y, beta):
    x, y = x.astype(float), y.astype(float)
    if abs(beta) < 1e-6:
        return np.sum(x / y - np.log(x / y) - 1)
    if abs(beta - 1) < 1e-6:
        return np.sum(x * np.log(x / y) + y - x)
    return np.sum(x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)) / (beta * (beta - 1))


@pytest.mark.parametrize("sparsity", [0, 0.3])
@pytest.mark.parametrize(
    ("beta", "exponent"), [(-1, 1 / 3), (0, 1), (0.3, 1), (0.5, 1), (1, 1), (1.5, 1), (2, 1), (3, 0.5)]
)
def test_beta_kernel_follows_equation_25(beta, exponent, sparsity):
    w, v = problem(1)
    h = np.full(len(w), float(START_LEVEL))
    for _ in range(12):
        model = h @ w.astype(float)
        h *= (w @ (v * model ** (beta - 2)) / (w @ model ** (beta - 1) + sparsity)) ** exponent
    np.testing.assert_allclose(BetaDecomposer(w, beta, sparsity).process(v[None], 12)[0], h, rtol=1e-3, atol=1e-7)


@given(st.integers(0, 999), st.integers(-10, 30), st.sampled_from([0, 0.05, 2]))
def test_the_cost_never_rises(seed, tenths, sparsity):
    w, v = problem(seed)
    steps = [BetaDecomposer(w, tenths / 10, sparsity).process(v[None], n)[0] for n in range(1, 25)]
    costs = np.array([divergence(v, h @ w.astype(float), tenths / 10) + sparsity * h.sum() for h in steps])
    assert np.all(np.diff(costs) <= 1e-5 * costs[:-1])
    assert costs[-1] < costs[0]


def test_quadratic_kernel_follows_equation_14():
    w, v = problem(2)
    w *= np.arange(1, 8, dtype=np.float32)[:, None]
    above, gram = w.astype(float) @ v - 0.1, w.astype(float) @ w.T + 0.2 * np.eye(len(w))
    h = START_SHARE * above / np.diag(gram)
    for _ in range(15):
        h *= above / (gram @ h)
    np.testing.assert_allclose(QuadraticDecomposer(w, 0.1, 0.2).process(v[None], 15)[0], h, rtol=1e-4)


@given(st.integers(0, 999))
def test_end_reaches_the_least_squares_optimum(seed):
    w, v = problem(seed)
    np.testing.assert_allclose(QuadraticDecomposer(w).process(v[None], 10000)[0], nnls(w.T, v)[0], atol=2e-3)


@given(st.integers(0, 999), st.sampled_from([0.02, 0.3, 0.55, 2]))
def test_spnd_reaches_the_optimum_also_when_degenerate(seed, sparsity):
    w, v = problem(seed)

    def cost(h):
        return 0.5 * np.sum((v - h @ w.astype(float)) ** 2) + sparsity * h.sum() + 0.005 * h @ h

    best = minimize(cost, np.ones(len(w)), bounds=[(0, None)] * len(w), tol=1e-13)
    h = QuadraticDecomposer(w, sparsity, 0.01).process(v[None], 10000)[0]
    assert cost(h.astype(float)) == pytest.approx(best.fun, abs=1e-5)
    assert np.all(h[w @ v < sparsity] == 0)


MODELS = [lambda w, **more: BetaDecomposer(w, 0.5, **more), QuadraticDecomposer]


@pytest.mark.parametrize("model", MODELS)
def test_null_rows_and_columns_change_nothing(model):
    w, v = problem(3)
    padded = model(np.pad(w, ((1, 0), (0, 2)))).process(np.append(v, np.float32([5, 0]))[None], 30)[0]
    assert padded[0] == 0
    np.testing.assert_allclose(padded[1:], model(w).process(v[None], 30)[0], rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_a_warm_start_converges_sooner_and_survives_silence(model):
    w, v = problem(4)
    decomposer = model(w, tolerance=1e-3)
    first = decomposer.process(v[None], 500)
    cold = decomposer.updates_done
    decomposer.process(v[None], 500)
    assert decomposer.updates_done - cold < cold / 2 < 250
    assert not decomposer.process(np.zeros((3, len(v)), np.float32), 500).any()
    np.testing.assert_allclose(decomposer.process(v[None] * np.float32(1e-4), 500), first * 1e-4, atol=5e-6)


def test_resting_templates_are_dropped_and_wake_again():
    w, _ = problem(5)
    h = BetaDecomposer(w, 0.5, rest_level=1e-3).process(w[[0, 0, 3]], 60)
    assert np.count_nonzero(h[1]) < 4
    assert h[1, 3] == 0
    assert h[2, 3] == pytest.approx(1, abs=0.05)


def test_rank_one_is_the_leading_singular_vector_at_the_loudest_frame():
    frames = np.random.default_rng(0).random((30, 12))
    left, values, right = np.linalg.svd(frames)
    np.testing.assert_allclose(rank_one(frames), np.abs(right[0]) * values[0] * np.abs(left[:, 0]).max(), rtol=1e-5)


def test_measures():
    assert hoyer_sparsity(np.array([0, 3.0, 0, 0])) == 1
    assert hoyer_sparsity(np.ones(4)) == 0
    assert hoyer_sparsity(np.array([1.0, 1, 0, 0])) == pytest.approx(2 - np.sqrt(2))
    assert unexplained_share(np.array([3.0, 1]), np.ones(1), np.array([[2.0, 5]])) == 0.25


def test_the_room_follows_noise_but_not_a_long_event():
    def after(periods, busy):
        room = Room(1, 25 * PERIOD)
        for level, is_busy in [(1, False)] * 25 + [(9, busy)] * periods:
            room.hear(np.full((PERIOD, 1), level, np.float32), is_busy)
        return room.spectrum[0]

    assert (after(25, False), after(400, True), after(800, True)) == (9, 1, 9)
