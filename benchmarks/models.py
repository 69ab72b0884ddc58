"""The figures of docs/models.md."""

import shutil
import tempfile
import time

import numpy as np
import soxr
from sounds import chirp_spectrogram, power_spectrogram, wah

from benchmarks import CORPUS, row, run_chosen
from benchmarks.scoring import PIANO_TESTS, SCORED_DRUMS, figures, heard
from livedetect import learn, offline
from livedetect.core.settings.presets import load_preset
from livedetect.decomposition.measures import hoyer_sparsity
from livedetect.decomposition.plca import PlcaDecomposer
from livedetect.engine.engine import Engine
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events
from livedetect.spectrum.transform import main_transform

KITS = [CORPUS / "drums/hits" / kit for kit in ("gogodze", "muldjord")]
DRUM_SETTINGS = {"sounds": "hits", "rate": 22050, "window_ms": 46, "lockout_ms": 50, "calibrate": True}
TASKS = {
    "piano": (CORPUS / "piano/notes/iowa", PIANO_TESTS, 0.05, None),
    "guitar": (CORPUS / "guitar/learn", ["guitar/test"], 0.05, None),
    "drums": (KITS, ["drums/test-solo"], 0.05, SCORED_DRUMS),
    "office": (CORPUS / "office/learn", ["office/test"], 0.1, None),
}
PAPERS = ("paper-end", "paper-spnd", "paper-scnd", "paper-bnd", "paper-mirex")


def report(name, task, dictionary, **settings):
    _, tests, tolerance, only = TASKS[task]
    pairs, cpu = heard(dictionary, tests, only=only, **settings)
    row(name, task, *figures(pairs, tolerance)[:3], f"{cpu:.0f}")


def presets():
    row("preset", "task", "onset F", "frame F", "delay", "CPU, ms a second")
    for task, names, settings in (
        ("piano", PAPERS, {}),
        ("guitar", ("paper-mirex", "source-filter"), {}),
        ("guitar", ["paper-mirex"], {"calibrate": True}),
        ("drums", (*PAPERS[:4], "convolutive"), {}),
        ("drums", PAPERS[:4], DRUM_SETTINGS),
        ("drums", ["convolutive"], {"sounds": "hits", "span": 6, "hop_ms": 10, "templates": 3, "min_duration_ms": 0}),
        ("office", ("paper-mirex", "plca-hmm", "convolutive"), {}),
        ("office", ["paper-mirex"], {"sounds": "events", "calibrate": True}),
    ):
        for name in names:
            changes = "".join(f" {key}={value}" for key, value in settings.items())
            report(name + changes, task, learn(TASKS[task][0], name, **settings))


def activations_of(dictionary, samples, rate, settings):
    engine, parts = Engine(dictionary, rate, dictionary.tuned(settings)), []
    engine.observer = lambda _, activations: parts.append(activations)
    engine.process(samples)
    return np.concatenate(parts)


def truth_of(path, dictionary, frames):
    """Frames of 10 ms by labels."""
    truth = np.zeros((frames, len(dictionary.labels)), bool)
    for event in read_events(path.with_suffix(".tsv")):
        truth[round(100 * event.onset) : round(100 * event.offset), dictionary.labels.index(event.label)] = True
    return truth


def against_truth(dictionary, files, settings):
    """Activations and truth, joined over the files. The window's centre lies two frames behind its end."""
    found = [activations_of(dictionary, *read_audio(path), settings)[2:] for path in files]
    return np.concatenate(found), np.concatenate(
        [truth_of(p, dictionary, len(h)) for p, h in zip(files, found, strict=True)]
    )


def best_frame_f(h, truth):
    return max((200 * np.sum((h > t) & truth) / (np.sum(h > t) + truth.sum()), t) for t in np.geomspace(0.001, 0.3, 30))


def effects():
    """Each value is given its best threshold on the test set, so that only the decomposition is compared."""
    row("piano", "best frame F", "its threshold", "mean Hoyer sparsity")
    dictionary = learn(TASKS["piano"][0], "paper-bnd")
    files = sorted((CORPUS / PIANO_TESTS[0]).glob("*.flac"))
    trials = [{"beta": beta} for beta in (0, 0.5, 1, 2)] + [{"sparsity": 10}]
    trials += [{"model": "quadratic", "updates": 200, "sparsity": weight} for weight in (0, 1, 10, 100)]
    for trial in trials:
        h, truth = against_truth(dictionary, files, trial)
        best = best_frame_f(h, truth)
        row(trial, f"{best[0]:.1f}", f"{best[1]:.3f}", f"{np.mean([hoyer_sparsity(frame) for frame in h[::10]]):.2f}")


def noisy_scene():
    """Dessein's section 6.3: one template a sound, none for the background, and the piano's front end."""
    row("office at +6 dB", "activation on sounds that are present", "mean Hoyer sparsity", "best frame F")
    with tempfile.TemporaryDirectory() as scratch:
        ignore = shutil.ignore_patterns("_background")
        folder = shutil.copytree(TASKS["office"][0], f"{scratch}/a", ignore=ignore, copy_function=shutil.copyfile)
        dictionaries = {name: learn(folder, name, sounds="events") for name in PAPERS[:4]}
    for name, settings in (*((name, {}) for name in PAPERS[:4]), ("paper-spnd", {"sparsity": 1000})):
        h, truth = against_truth(dictionaries[name], sorted(CORPUS.glob("office/test/*+6dB.flac")), settings)
        sparsity = np.mean([hoyer_sparsity(frame) for frame in h[::10]])
        row(
            f"{name} {settings}",
            f"{h[truth].sum() / h.sum():.0%}",
            f"{sparsity:.2f}",
            f"{best_frame_f(h, truth)[0]:.1f}",
        )


def decaying_partials():
    """Hennequin's section IV-B, on a piano: C2, E♭2, and both."""
    low, high = (soxr.resample(*read_audio(next(TASKS["piano"][0].glob(f"{name}/*"))), 11025) for name in ("C2", "D#2"))
    low, high = (note[: min(len(low), len(high), 22050)] for note in (low, high))
    power = power_spectrogram(np.concatenate((low, high, low + high)))
    found = offline.source_filter_nmf(power, 2, 1, 1, iterations=200, starts=5)
    plain = [min(offline.nmf(power, rank, beta=0.5, seed=seed).cost for seed in range(5)) for rank in (2, 6)]
    row("decaying partials: divergence over plain NMF's with 2 and 6 atoms", *(f"{found.cost / c:.2f}" for c in plain))
    parts, third = np.array([found.component(index).sum(axis=0) for index in range(2)]), power.shape[1] // 3
    alone = parts[:, : third - 2].sum(axis=1), parts[:, third + 2 : 2 * third - 2].sum(axis=1)
    row("the first atom's share of each note alone", *(f"{own[0] / own.sum():.0%}" for own in alone))


def fronts():
    """Each model before the learned tracker, with the same short rehearsal and untrained weights to start from."""
    row("model", "task", "onset F", "frame F", "delay", "CPU, ms a second")
    brief = {
        "tracker": "learned",
        "start_from": "",
        "variation": 1.2,
        "room_seconds": 0,
        "span": 4,
        "min_sparsity": 0.5,
    }
    for task, preset, (minutes, steps), models in (
        ("drums", "drums", (5, 400), ("beta", "quadratic", "bounded", "plca-hmm", "convolutive", "source-filter")),
        ("piano", "piano", (10, 500), ("beta", "quadratic", "bounded")),
        ("office", "scene", (12, 600), ("beta", "quadratic", "plca-hmm", "convolutive")),
    ):
        for model in models:
            for seed in range(3 if model == "beta" else 1):  # these show how much is chance
                own = {"model": model, "seed": seed, "rehearsal_minutes": minutes, "training_steps": steps}
                report(f"{model}, seed {seed}", task, learn(TASKS[task][0], preset, **brief, **own))


def experiments():
    data, sources = chirp_spectrogram()
    row("Wang's chirps", "RR, dB", "REE, dB", "likeness to the true sources")
    for method in ("plain", "ed", "kl", "snmf2d-ls"):
        tries = (
            offline.nmf(data, 2, seed=s) if method == "plain" else offline.convolutive_nmf(data, 2, 6, method, seed=s)
            for s in range(3)
        )
        w, h, _ = min(tries, key=lambda factors: factors.cost)
        parts = [offline.reconstruct(w.reshape(-1, len(data), 2)[..., [i]], h[[i]]) for i in range(2)]
        likeness = min(max(np.sum(p * s) / np.linalg.norm(p) / np.linalg.norm(s) for p in parts) for s in sources)
        row(
            method,
            f"{offline.rejection_ratio(parts):.0f}",
            f"{offline.relative_estimation_error(data, sum(parts)):.1f}",
            f"{likeness:.2f}",
        )

    files = [CORPUS / "guitar/learn" / name / "note.flac" for name in ("E2", "A2", "D3", "E2")]
    samples, hertz = wah(np.concatenate([soxr.resample(*read_audio(path), 11025)[:22050] for path in files]), 11025)
    power = power_spectrogram(samples)
    plain = [min(offline.nmf(power, rank, beta=0.5, seed=seed).cost for seed in range(5)) for rank in (3, 10)]
    for iterations in (100, 300):
        found, name = (
            offline.source_filter_nmf(power, 3, iterations=iterations, starts=5),
            f"wah, {iterations} iterations",
        )
        loudest = np.argmax([found.component(index).sum(axis=0) for index in range(3)], axis=0)
        resonances = found.resonances(11025)[loudest, np.arange(len(loudest))]
        errors = np.abs(resonances / hertz[::256][: len(loudest)] - 1)
        row(f"{name}: divergence over plain NMF's with 3 and 10 atoms", *(f"{found.cost / c:.2f}" for c in plain))
        row(
            f"{name}: error of the resonance, median and 90th percentile",
            *(f"{e:.1%}" for e in np.percentile(errors, [50, 90])),
        )
    with tempfile.TemporaryDirectory() as scratch:
        for path in files:
            shutil.copyfile(path, f"{scratch}/{path.parent.name}.flac")
        dictionary = learn(scratch, "source-filter")
    engine, errors = Engine(dictionary, 11025), []
    for start in range(0, len(samples) - 256, 256):
        engine.process(samples[start : start + 256])
        errors += [abs(hz / hertz[max(0, start - 256)] - 1) for hz in engine.resonances().values()]
    row(
        "wah: the same live",
        *(f"{e:.1%}" for e in np.percentile(errors, [50, 90])),
        f"{len(errors)} values in {len(samples) // 256} frames",
    )

    piano = power_spectrogram(read_audio(CORPUS / "piano/learn-close/scn15_11.flac")[0])[:, :1100]
    large, started = np.concatenate((piano[:, :550], piano[1:, 550:])), time.process_time()
    offline.source_filter_nmf(large, 10, 2, 2)
    row("source/filter, 100 iterations at 1025 by 550, R = 10, P = Q = 2", f"{time.process_time() - started:.1f} s")

    settings = load_preset("plca-hmm")
    samples = soxr.resample(*read_audio(CORPUS / "office/test/city+0dB.flac"), settings.rate)
    frames = main_transform(settings).of_clip(samples, settings.hop)
    templates = frames[np.random.default_rng(0).integers(len(frames), size=16 * 20 * 3)]
    decomposer = PlcaDecomposer(templates, np.repeat(np.arange(16), 60), np.full((16, 3, 3), 1 / 3))
    decomposer.process(frames[:1], 1)
    started = time.process_time()
    decomposer.process(main_transform(settings).of_clip(samples, settings.hop), 30)
    row(
        "PLCA-HMM, 16 by 20 by 3 templates, all 30 iterations",
        f"{len(samples) / settings.rate / (time.process_time() - started):.1f} times real time",
    )


if __name__ == "__main__":
    run_chosen([presets, effects, fronts, experiments, noisy_scene, decaying_partials])
