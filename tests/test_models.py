"""The other papers' models, against plain NumPy forms of their equations, and their experiments."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from rig import Daemon
from sounds import RATE, chirp_spectrogram, detect, mix, onset_f, power_spectrogram, sweep, tone, wah

from livedetect import Dictionary, UserError, learn, offline
from livedetect.decomposition import convolutive, plca, source_filter
from livedetect.decomposition.bounded import BoundedDecomposer
from livedetect.decomposition.measures import hoyer_sparsity
from livedetect.engine import Engine
from livedetect.files.tables import read_events
from livedetect.learning import toy_sounds
from livedetect.offline.plca_hmm import forward_backward
from livedetect.tracking.rules import Rules
from livedetect.tracking.threshold import RunningMedian, ThresholdTracker


def random(seed, *shape):
    return (np.random.default_rng(seed).random(shape) ** 2 + 0.02).astype(np.float32)


def falls(costs):
    return np.all(np.diff(costs) <= 1e-6 * np.array(costs[:-1])) and costs[-1] < costs[0]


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
        classes, exemplars = (p + plca.WAKING_SHARE * (1 / p.shape[-1] - p) for p in (classes, exemplars))
        for _ in range(4):
            states = predicted * np.prod(np.einsum("sc,scqf->sqf", exemplars, w) ** (plca.DRAWS * v), axis=2)
            states /= states.sum(axis=1, keepdims=True)
            posterior = np.einsum("scqf,s,sc,sq->scqf", w, classes, exemplars, states)
            counts = np.einsum("scqf,f->sc", posterior / posterior.sum(axis=(0, 1, 2)), v)
            classes, exemplars = counts.sum(axis=1), counts / counts.sum(axis=1, keepdims=True)
        expected.append(frame.sum() * np.einsum("s,sc,sq->scq", classes, exemplars, states).ravel())
    found = plca.PlcaDecomposer(w.reshape(-1, 25), np.repeat([0, 1], 12), moves).process(frames, 4)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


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


@pytest.mark.parametrize(("beta", "sparsity"), [(2, 0), (1, 0), (0.5, 0), (2, 0.2)])
def test_convolutive_kernel_follows_equations_11_19_and_21(beta, sparsity):
    w, frames, span = random(0, 2, 3, 20), random(1, 8, 20), 3
    w /= np.linalg.norm(w, axis=2).max(axis=1)[:, None, None]
    x, h, expected = np.pad(frames, ((span, 0), (0, 0))).astype(float), np.zeros((2, span + len(frames))), []
    for t in range(span, len(x)):
        window = slice(t - span + 1, t + 1)
        scale, h[:, t] = np.linalg.norm(x[window], axis=1).max(), convolutive.WAKING_SHARE * np.linalg.norm(x[t])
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


def test_a_rising_sweep_is_told_from_a_falling_one(tmp_path):
    rising = sweep(500, 2000, 0.4)
    for name, samples in {"up": rising, "down": rising[::-1]}.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE)
    scene = mix(4, (0.3, rising), (1.2, rising[::-1]), (2.2, 0.6 * rising[::-1]), (3.1, 0.6 * rising))
    assert [event.label for event in detect(learn(tmp_path, "convolutive"), scene)] == ["up", "down", "down", "up"]
    assert [e.label for e in detect(learn(tmp_path, "paper-mirex"), scene) if e.onset < 1] != ["up"]


@pytest.mark.parametrize(("function", "expected"), [(1, [2]), (2, [0, 2]), (3, [2])])
def test_onset_functions(function, expected):
    """A faint sound from nothing is a large relative rise, which the balance holds down."""
    rules = Rules(0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 1.0, np.array([0.5]), np.ones(1), function, 0.1)
    changes = ThresholdTracker(1, 1.0).process(np.float32([0.01, 0.01, 1, 1.2, 1, 0.05])[:, None], 0, rules)
    assert changes[changes[:, 2] == 1, 3].tolist() == expected
    assert changes[-1, 2:4].tolist() == [0, 5]


def test_the_running_median():
    values, median = random(0, 20, 2), RunningMedian(2)
    found = np.concatenate([median.process(block, 5) for block in np.split(values, [1, 3, 11])])
    np.testing.assert_array_equal(found[4:], [np.median(values[t - 4 : t + 1], axis=0) for t in range(4, 20)])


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


def test_roots_are_reflected_and_the_radius_is_limited():
    coefficients = 2 * np.poly([2j, -2j, 0.99, 0.3]).real
    assert source_filter.stabilise(coefficients, 0.9, np.zeros((2, 5), complex)) == pytest.approx(64)
    assert sorted(np.abs(np.roots(coefficients))) == pytest.approx([0.3, 0.5, 0.5, 0.9])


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


@pytest.mark.parametrize("model", ["bounded", "plca-hmm", "convolutive", "source-filter"])
def test_each_model_can_front_the_learned_tracker(model, toys):
    dictionary = learn(
        toys / "examples", "drums", model=model, templates=1, span=3, rehearsal_minutes=1, training_steps=200
    )
    assert onset_f(read_events(toys / "scene.tsv"), detect(dictionary, soundfile.read(toys / "scene.wav")[0])) > 0.75


def test_discover_then_rename_merge_and_drop(cli, tmp_path):
    samples, truth = toy_sounds.toy_scene(16, np.random.default_rng(4))
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    found = tmp_path / "found.ldict"
    assert "Found 4 sound" in cli("discover", tmp_path / "a.wav", "-o", found)
    assert len(list((tmp_path / "found-sounds").glob("*.png"))) == 4
    drum, rate = soundfile.read(tmp_path / "found-sounds" / "sound-1.wav")
    power = np.abs(np.fft.rfft(drum)) ** 2
    assert power[np.fft.rfftfreq(len(drum), 1 / rate) < 300].sum() > 0.98 * power.sum()
    cli("edit", found, *(f"--rename=sound-{n}={name}" for n, name in enumerate(("drum", "block", "bell", "shaker"), 1)))
    assert onset_f(truth, detect(Dictionary.load(found), samples)) > 0.9
    assert Dictionary.load(tmp_path / "found.ldict.bak").labels[0] == "sound-1"
    cli("edit", found, "--rename", "bell=drum", "--drop", "block", "-o", tmp_path / "fewer.ldict")
    heard = detect(
        Dictionary.load(tmp_path / "fewer.ldict"),
        mix(
            3,
            *(
                (i + 0.3, 0.3 * toy_sounds.toy_sound(name, np.random.default_rng(0)))
                for i, name in enumerate(("bell", "block", "drum"))
            ),
        ),
    )
    assert [(int(event.onset), event.label) for event in heard] == [(0, "drum"), (2, "drum")]
    assert "learn again" in cli("edit", "drums", "--drop", "tom", "-o", tmp_path / "no.ldict", code=2)


@pytest.mark.parametrize("model", ["convolutive", "source-filter"])
def test_discover_with_the_other_models(model, cli, tmp_path):
    if model == "convolutive":
        sounds = sweep(400, 900, 0.35), sweep(4000, 2000, 0.35)
    else:
        sounds = tone(50, 0.5), tone(61, 0.5)
    order = [0, 1, 1, 0, 1, 0, 0, 1]
    samples = mix(8, *((0.3 + 0.9 * i, sounds[kind]) for i, kind in enumerate(order)))
    soundfile.write(tmp_path / "a.wav", samples + 1e-4 * np.random.default_rng(0).standard_normal(len(samples)), RATE)
    cli("discover", tmp_path / "a.wav", "-o", tmp_path / "a.ldict", "--model", model, "--count", 2)
    dictionary = Dictionary.load(tmp_path / "a.ldict")
    heard = [event.label for event in detect(dictionary, samples) if event.offset - event.onset > 0.15]
    assert dictionary.settings.model == model
    assert [label != heard[0] for label in heard] == order
