"""The other papers' models, against plain NumPy forms of their equations, and their experiments."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from matrices import falls, random
from rig import Daemon
from sounds import RATE, detect, mix, sweep, tone, wah

from livedetect import Dictionary, learn, offline
from livedetect.decomposition import convolutive, plca
from livedetect.decomposition.bounded import BoundedDecomposer
from livedetect.decomposition.filter_roots import stabilise
from livedetect.decomposition.measures import hoyer_sparsity
from livedetect.engine.engine import Engine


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


def test_plca_kernel_follows_equations_2_to_7():
    w, frames, moves = random(0, 2, 4, 3, 25), random(1, 5, 25), random(2, 2, 3, 3)
    w, moves = w / w.sum(axis=3, keepdims=True), moves / moves.sum(axis=2, keepdims=True)
    classes, exemplars, states, expected = np.full(2, 1 / 2), np.full((2, 4), 1 / 4), np.full((2, 3), 1 / 3), []
    for frame in frames:
        v, predicted = frame / frame.sum(), np.einsum("si,sij->sj", states, moves)
        classes, exemplars = (p + plca.START_SHARE * (1 / p.shape[-1] - p) for p in (classes, exemplars))
        for _ in range(4):
            states = predicted * np.prod(np.einsum("sc,scqf->sqf", exemplars, w) ** (plca.DRAWS * v), axis=2)
            states /= states.sum(axis=1, keepdims=True)
            posterior = np.einsum("scqf,s,sc,sq->scqf", w, classes, exemplars, states)
            counts = np.einsum("scqf,f->sc", posterior / posterior.sum(axis=(0, 1, 2)), v)
            classes, exemplars = counts.sum(axis=1), counts / counts.sum(axis=1, keepdims=True)
        expected.append(frame.sum() * np.einsum("s,sc,sq->scq", classes, exemplars, states).ravel())
    found = plca.PlcaDecomposer(w.reshape(-1, 25), np.repeat([0, 1], 12), moves).process(frames, 4)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize(("beta", "sparsity"), [(2, 0), (1, 0), (0.5, 0), (2, 0.2)])
def test_convolutive_kernel_follows_equations_11_19_and_21(beta, sparsity):
    w, frames, span = random(0, 2, 3, 20), random(1, 8, 20), 3
    w /= np.linalg.norm(w, axis=2).max(axis=1)[:, None, None]
    x, h, expected = np.pad(frames, ((span, 0), (0, 0))).astype(float), np.zeros((2, span + len(frames))), []
    for t in range(span, len(x)):
        window = slice(t - span + 1, t + 1)
        scale, h[:, t] = np.linalg.norm(x[window], axis=1).max(), convolutive.START_SHARE * np.linalg.norm(x[t])
        for _ in range(5):
            model = offline.reconstruct(w.transpose(1, 2, 0), h).T[window] / scale + convolutive.FLOOR_SHARE
            above, below = (x[window] / scale + convolutive.FLOOR_SHARE) * model ** (beta - 2), model ** (beta - 1)
            for i in range(span):
                h[:, window.start + i] *= np.sum(w[:, : span - i] * above[i:], (1, 2)) / (
                    np.sum(w[:, : span - i] * below[i:], (1, 2)) + sparsity
                )
        expected.append((h[:, window][:, ::-1] * np.maximum.accumulate(np.linalg.norm(w, axis=2), axis=1)).flatten())
    found = convolutive.ConvolutiveDecomposer(w.reshape(-1, 20), span, beta, sparsity).process(frames, 5)
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=1e-5)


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
