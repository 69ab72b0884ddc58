"""The decomposition kernel beside its peers, on real frames."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache

import numba
import numpy as np
import soxr

from benchmarks import CORPUS, row
from livedetect import learn
from livedetect.decomposition.beta import START_LEVEL, BetaDecomposer
from livedetect.decomposition.factorise import unit_rows
from livedetect.files.audio import read_audio
from livedetect.offline import beta_divergence
from livedetect.spectrum.transform import main_transform

PIECE = CORPUS / "piano/learn-close/scn15_11.flac"


@cache
def paper_piano():
    return learn(CORPUS / "piano/notes/iowa", "paper-bnd")


@cache
def problem():
    """88 templates and 600 frames of 513 bins, each of unit length."""
    settings = paper_piano().settings
    frames = main_transform(settings).of_clip(soxr.resample(*read_audio(PIECE), settings.rate), settings.hop)[100:700]
    return np.maximum(unit_rows(paper_piano().templates.spectra), 1e-7), np.maximum(unit_rows(frames), 1e-5)


def fastest(function, repeats=3):
    """The best time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return min(times), result


def numpy_loop(w, frames, beta, updates, tolerance=0):
    h, sums, out = np.zeros(len(w), np.float32), w.sum(axis=1), []
    for v in frames:
        h = np.maximum(h, START_LEVEL)
        for _ in range(updates):
            model, before = h @ w, h
            if beta == 1:
                h = np.maximum(h * (w @ (v / model)) / sums, 1e-8)
            else:
                below = 1 / np.sqrt(model)
                h = np.maximum(h * (w @ (below * v / model)) / (w @ below), 1e-8)
            if tolerance and np.abs(h - before).sum() < tolerance * h.sum():
                break
        out.append(h)
    return np.array(out)


def scikit_learn(w, frames, beta):
    """It cannot start warm with fixed templates, so it gets three times the updates."""
    from sklearn.decomposition import non_negative_factorization

    options = {
        "H": w,
        "n_components": len(w),
        "update_H": False,
        "solver": "mu",
        "beta_loss": beta,
        "max_iter": 30,
        "tol": 0,
    }
    with warnings.catch_warnings(action="ignore"):
        return np.array([non_negative_factorization(v[None], **options)[0][0] for v in frames])


def nmfmatch_recipe(w, frames):
    w, rng, out = w.astype(np.float64), np.random.default_rng(0), []
    sums = w.sum(axis=1)
    for v in frames.astype(np.float64):
        h = rng.random(len(w))
        for _ in range(10):
            h *= w @ (v / (h @ w)) / sums
        out.append(h)
    return np.array(out)


def one_frame():
    w, frames = problem()
    row("beta", "peer", "its µs", "our µs to its cost or lower", "updates, rest level, relaxation", "times faster")
    for beta in (0.5, 1):
        ours = []
        for updates, rest, relaxed in (
            (u, r, x)
            for u in (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30)
            for r in (0, 1e-4, 3e-4, 1e-3)
            for x in (False, True)
        ):
            seconds, h = fastest(
                lambda u=updates, r=rest, x=relaxed, b=beta: BetaDecomposer(w, b, rest_level=r, over_relax=x).process(
                    frames, u
                )
            )
            ours.append((seconds, beta_divergence(frames, h @ w, beta), f"{updates}, {rest}, {relaxed}"))
        peers = {
            "NumPy, warm, 10 updates": lambda b=beta: numpy_loop(w, frames, b, 10),
            "scikit-learn": lambda b=beta: scikit_learn(w, frames, b),
        }
        for name, peer in (
            peers | ({"nmfmatch~ recipe": lambda: nmfmatch_recipe(w, frames)} if beta == 1 else {})
        ).items():
            theirs, h = fastest(peer)
            seconds, _, how = min(run for run in ours if run[1] <= 1.0001 * beta_divergence(frames, h @ w, beta))
            row(
                beta,
                name,
                f"{1e6 * theirs / len(frames):.0f}",
                f"{1e6 * seconds / len(frames):.0f}",
                how,
                f"{theirs / seconds:.1f}",
            )


def arithmetic():
    w, frames = problem()
    decomposer = BetaDecomposer(w, 0.5)
    ours = 6 * w.size * 50 * len(frames) / fastest(lambda: decomposer.process(frames, 50))[0]

    @numba.njit
    def repeated(matrix, vector, out):  # BLAS, called with no interpreter in between
        for _ in range(20000):
            np.dot(matrix, vector, out)

    layouts = [
        (matrix, np.ones(matrix.shape[1], np.float32), np.empty(len(matrix), np.float32))
        for m in (w, w.T)
        for matrix in (np.ascontiguousarray(m), np.asfortranarray(m))
    ]
    best = max(2 * w.size * 20000 / fastest(lambda layout=layout: repeated(*layout))[0] for layout in layouts)
    row(
        "GFLOP/s: the kernel, the best matrix-vector product",
        f"{ours / 1e9:.1f}",
        f"{best / 1e9:.1f}",
        f"{ours / best:.0%}",
    )


def templates():
    w, frames = problem()
    rng, times = np.random.default_rng(0), {}
    for factor in (1, 10, 40, 80):
        many = np.tile(w, (factor, 1)) * rng.uniform(0.8, 1.25, (factor * len(w), w.shape[1])).astype(np.float32)
        times[len(many)] = fastest(lambda many=many: BetaDecomposer(many, 0.5).process(frames[:60], 10))[0] / 60
        row(
            f"{len(many)} templates, 10 updates with none at rest",
            f"{1e3 * times[len(many)]:.2f} ms",
            f"{times[len(many)] / times[88]:.1f} times",
        )
    row("templates that fit in 10 ms, by proportion", round(7040 * 0.01 / times[7040], -2))


INSPECTION = """
import re, numpy as np
from livedetect import Detector, Dictionary
from livedetect.decomposition import beta
from livedetect.spectrum import fft, resampler, spans
from livedetect.tracking import network
Detector(Dictionary.load("drums"), 48000).process(np.random.default_rng(0).standard_normal(2000))
for kernel in (beta._update, beta._weigh, network._layer, resampler.resample, spans.multiply, fft._pass):
    code = "".join(kernel.inspect_asm().values())
    wide = re.findall(r"v(?:fn?m(?:add|sub)\\d+|mul|div|r?sqrt)ps.*%[yz]mm|f(?:mla|mul|div|sqrt)\\s+v\\d+\\.4s", code)
    print(f"| {kernel.__name__} | {len(wide)} full-width vector instructions |")
"""


def vectorised():
    """In a fresh cache, because numba cannot show the assembly of a cached kernel."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-c", INSPECTION], env=os.environ | {"NUMBA_CACHE_DIR": scratch}, check=True)
