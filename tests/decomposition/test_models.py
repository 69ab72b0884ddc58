"""The other papers' models, against plain NumPy forms of their equations, and their experiments."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from matrices import falls, plca_by_the_paper, random
from rig import Daemon
from scipy.optimize import minimize
from sounds import RATE, detect, mix, sweep, tone, wah

from livedetect import Dictionary, learn
from livedetect.decomposition.bounded import BoundedDecomposer
from livedetect.decomposition.convolutive import ConvolutiveDecomposer
from livedetect.decomposition.filter_roots import stabilise
from livedetect.decomposition.measures import hoyer_sparsity
from livedetect.decomposition.plca import PlcaDecomposer
from livedetect.engine.engine import Engine
from livedetect.learning.examples import toy_sounds


def test_scnd_takes_projected_gradient_steps():
    w, v = random(0, 9, 30), random(1, 30)
    gram, h = w.astype(float) @ w.T, np.zeros(9)
    for _ in range(6):
        x = h + (w @ v - gram @ h) / np.linalg.eigvalsh(gram)[-1]
        cuts = np.linspace(0, x.max(), 20001)[:-1]
        parts = np.maximum(x - cuts[:, None], 0)
        u = parts[np.argmax(parts.sum(axis=1) / np.linalg.norm(parts, axis=1) <= 3 - 0.6 * 2)]
        h = u * (u @ x) / (u @ u)
    np.testing.assert_allclose(BoundedDecomposer(w, 0.6).process(v[None], 6)[0], h, atol=2e-3)


@given(st.integers(0, 999), st.sampled_from([0, 0.5, 0.9, 1]))
def test_scnd_keeps_its_bound_while_the_cost_falls(seed, bound):
    w, v = random(seed, 9, 30), random(seed + 1, 30)
    steps = [BoundedDecomposer(w, bound).process(v[None], n)[0] for n in range(1, 15)]
    assert all(h.any() and hoyer_sparsity(h) >= bound for h in steps)
    assert falls([np.sum((v - h @ w.astype(float)) ** 2) for h in steps])


def test_scnd_holds_on_every_frame_that_is_not_silent(toys):
    engine, frames = Engine(learn(toys / "examples", "paper-scnd"), RATE), []
    engine.observer = lambda _, activations: frames.extend(activations)
    engine.process(soundfile.read(toys / "scene.wav", dtype="float32")[0])
    assert len(frames) > 390
    assert all(h.any() and hoyer_sparsity(h) >= 0.9 for h in frames)


def live_plca(w, frames, moves, updates):
    """P(t)·P(s|t), as (frames, classes)."""
    decomposer = PlcaDecomposer(w.reshape(-1, w.shape[3]), np.repeat([0, 1], w[0, :, :, 0].size), moves)
    return decomposer.process(frames.astype(np.float32), updates).reshape(len(frames), 2, -1).sum(axis=2)


def plca_problem():
    w = random(0, 2, 2, 3, 25).astype(float)
    w /= w.sum(axis=3, keepdims=True)
    return w, 0.5 * w[0, 0, 0] + 0.2 * w[0, 1, 0] + 0.3 * w[1, 1, 2], np.full((2, 3, 3), 1 / 3)


@pytest.mark.slow
def test_live_plca_settles_where_the_paper_does_for_ten_draws_and_only_then():
    """With one frame there is nothing to smooth over. The paper takes a frame's sum as its number of draws."""
    w, frame, moves = plca_problem()
    for draws, agrees in ((10, True), (1000, False)):
        paper = plca_by_the_paper(draws * frame[None], w, 3000, learn_hmm=False)[0]
        assert np.allclose(live_plca(w, draws * frame[None], moves, 3000), paper, rtol=1e-3) == agrees


def test_live_plca_filters_forwards_with_the_given_transitions():
    """One class of one exemplar leaves a plain HMM, whose paths can be summed."""
    w, frames, moves = random(0, 3, 25).astype(float), random(1, 3, 25), random(2, 3, 3).astype(float)
    w, moves = w / w.sum(axis=1, keepdims=True), moves / moves.sum(axis=1, keepdims=True)
    frames *= 10 / frames.sum(axis=1, keepdims=True)
    a, b, c = np.prod(w ** frames[:, None].astype(float), axis=2)
    last = np.einsum("i,i,ij,j,jk,k->k", moves.mean(axis=0), a, moves, b, moves, c)
    found = PlcaDecomposer(w.astype(np.float32), np.zeros(3, int), moves[None]).process(frames, 2)
    np.testing.assert_allclose(found[-1], 10 * last / last.sum(), rtol=1e-3)


@pytest.mark.parametrize(("beta", "sparsity"), [(2, 0), (1, 0), (2, 0.2)])
def test_the_live_convolutive_model_reaches_the_minimum_of_the_papers_cost(beta, sparsity):
    """Eq. 11 in eq. 2 or 20, by a general optimiser. The window holds all three frames, so no start is fixed yet."""
    w, x = random(0, 2, 3, 20), random(1, 3, 20)
    w, x = w / np.linalg.norm(w, axis=2, keepdims=True), x / np.linalg.norm(x, axis=1).max()

    def cost(flat):
        h = flat.reshape(3, 2)
        model = np.array([sum(h[t - lag] @ w[:, lag] for lag in range(t + 1)) for t in range(3)]) + 1e-12
        return np.sum((x - model) ** 2 / 2 if beta == 2 else x * np.log(x / model) - x + model) + sparsity * h.sum()

    best = minimize(cost, np.full(6, 0.2), bounds=[(0, None)] * 6, tol=1e-14).x.reshape(3, 2)
    decomposer = ConvolutiveDecomposer(w.reshape(-1, 20), 3, beta, sparsity)
    decomposer.process(x[:2], 0)
    found = decomposer.process(x[2:], 5000)
    np.testing.assert_allclose(found.reshape(2, 3).T[::-1], best, atol=2e-3)


def test_a_start_that_has_left_the_window_still_explains_the_rest_of_its_patch():
    w = np.eye(6, dtype=np.float32).reshape(2, 3, 6) + np.float32(0.01)
    w /= np.linalg.norm(w, axis=2, keepdims=True)
    starts = np.float32([[1, 0], [0, 0], [0.5, 0.8], [0, 0], [0, 0.3], [0.7, 0], [0, 0], [0, 0]])
    x = np.array([sum(starts[t - lag] @ w[:, lag] for lag in range(min(t + 1, 3))) for t in range(8)])
    found = ConvolutiveDecomposer(w.reshape(-1, 6), 3, 1).process(x, 300)
    np.testing.assert_allclose(found.reshape(8, 2, 3)[2:, :, 2], starts[:6], atol=5e-3)


def test_desseins_noisy_scene_a_heavy_penalty_keeps_the_noise_off_absent_sounds(toys):
    samples = mix(3, (1, 0.9 * toy_sounds.toy_sound("bell", np.random.default_rng(0))))
    samples += 0.05 * np.random.default_rng(0).standard_normal(len(samples), np.float32)
    dictionary, shares = learn(toys / "examples", "paper-spnd"), []
    for weight in (0, 1000):
        engine, frames = Engine(dictionary, RATE, dictionary.tuned({"sparsity": weight})), []
        engine.observer = lambda _, activations, frames=frames: frames.extend(activations)
        engine.process(samples)
        shares.append(np.sum(frames, axis=0)[dictionary.labels.index("bell")] / np.sum(frames))
    assert shares[0] < 0.5 and shares[1] > 0.9


@pytest.mark.slow
def test_a_rising_sweep_is_told_from_a_falling_one(tmp_path):
    rising = sweep(500, 2000, 0.4)
    for name, samples in {"up": rising, "down": rising[::-1]}.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE)
    scene = mix(4, (0.3, rising), (1.2, rising[::-1]), (2.2, 0.6 * rising[::-1]), (3.1, 0.6 * rising))
    assert [event.label for event in detect(learn(tmp_path, "convolutive"), scene)] == ["up", "down", "down", "up"]
    assert [e.label for e in detect(learn(tmp_path, "paper-mirex"), scene) if e.onset < 1] != ["up"]


def test_roots_are_reflected_and_the_radius_is_limited():
    coefficients = 2 * np.poly([2j, -2j, 0.99, 0.3]).real
    assert stabilise(coefficients, 0.9, np.zeros((2, 5), complex)) == pytest.approx(64)
    assert sorted(np.abs(np.roots(coefficients))) == pytest.approx([0.3, 0.5, 0.5, 0.9])


@pytest.mark.slow
def test_the_daemon_sends_the_resonance(tmp_path):
    (tmp_path / "examples").mkdir()
    for name, pitch in {"A2": 45, "D3": 50}.items():
        soundfile.write(tmp_path / "examples" / f"{name}.wav", tone(pitch, 1, partials=30), RATE)
    learn(tmp_path / "examples", "source-filter").save(tmp_path / "a.ldict")
    samples, _ = wah(tone(45, 3, rate=11025, partials=30), 11025)
    soundfile.write(tmp_path / "wah.wav", samples, 11025)
    with Daemon(tmp_path / "a.ldict", "--input", f"file:{tmp_path / 'wah.wav'}") as daemon:
        assert daemon.popen.wait(90) == 0
    hertz = [hz for label, index, hz in daemon.osc.all("resonance") if (label, index) == ("A2", 0)]
    assert len(hertz) > 100
    assert np.percentile(hertz, [4, 96]) == pytest.approx([400, 1200], rel=0.1)


@pytest.mark.parametrize("preset", ["plca-hmm", "convolutive", "source-filter"])
@pytest.mark.slow
def test_each_model_is_learned_stored_and_run_in_any_blocks(preset, tones, tmp_path):
    learn(tones / "examples", preset).save(tmp_path / "a.ldict")
    dictionary, samples = (
        Dictionary.load(tmp_path / "a.ldict"),
        mix(3, (0.5, tone(60, 0.5)), (1.8, tone(64, 0.5)), (1.8, tone(69, 0.5))),
    )
    events = detect(dictionary, samples)
    assert sorted((round(event.onset), event.label) for event in events if event.onset > 1) == [(2, "A4"), (2, "E4")]
    assert [event.label for event in events if event.onset < 1] == ["C4"]
    whole, pieces = Engine(dictionary, RATE), Engine(dictionary, RATE)
    assert [event for block in np.array_split(samples, 317) for event in pieces.process(block)] == whole.process(
        samples
    )
