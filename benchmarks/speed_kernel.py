"""The decomposition kernel beside its peers, on real frames."""

import os
import subprocess
import sys
import tempfile
import timeit
from functools import cache

import numba
import numpy as np
import soxr

from benchmarks import CORPUS, row
from livedetect import learn
from livedetect.core.settings.presets import load_preset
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


def timed(function):
    """The median seconds of three runs, after one to warm up, and the result. Every contender is timed so."""
    result = function()
    return np.median(timeit.repeat(function, "import gc; gc.enable()", number=1, repeat=3)), result


def numpy_loop(w, frames, updates):
    h, out = np.zeros(len(w), np.float32), []
    for v in frames:
        h = np.maximum(h, START_LEVEL)
        for _ in range(updates):
            model = h @ w
            below = 1 / np.sqrt(model)
            h = np.maximum(h * (w @ (below * v / model)) / (w @ below), 1e-8)
        out.append(h)
    return np.array(out)


def one_frame():
    """The cost is over that of the NumPy loop."""
    (w, frames), shipped = problem(), load_preset("piano")
    contenders = {
        "NumPy, warm, 10 updates": lambda: numpy_loop(w, frames, 10),
        "ours, the same arithmetic": lambda: BetaDecomposer(w, 0.5).process(frames, 10),
        "ours, as the presets have it": lambda: BetaDecomposer(
            w, 0.5, 0, shipped.tolerance, shipped.rest_level
        ).process(frames, shipped.updates),
    }
    row("beta = 0.5", "µs a frame", "times faster", "divergence")
    results = [(seconds, beta_divergence(frames, h @ w, 0.5)) for seconds, h in map(timed, contenders.values())]
    for name, (seconds, cost) in zip(contenders, results, strict=True):
        row(name, f"{1e6 * seconds / len(frames):.0f}", f"{results[0][0] / seconds:.1f}", f"{cost / results[0][1]:.3f}")


def arithmetic():
    w, frames = problem()
    decomposer = BetaDecomposer(w, 0.5)
    ours = 6 * w.size * 50 * len(frames) / timed(lambda: decomposer.process(frames, 50))[0]

    @numba.njit
    def repeated(matrix, vector, out):  # BLAS, called with no interpreter in between
        for _ in range(20000):
            np.dot(matrix, vector, out)

    layouts = [
        (matrix, np.ones(matrix.shape[1], np.float32), np.empty(len(matrix), np.float32))
        for m in (w, w.T)
        for matrix in (np.ascontiguousarray(m), np.asfortranarray(m))
    ]
    best = max(2 * w.size * 20000 / timed(lambda layout=layout: repeated(*layout))[0] for layout in layouts)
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
        times[len(many)] = timed(lambda many=many: BetaDecomposer(many, 0.5).process(frames[:60], 10))[0] / 60
        row(
            f"{len(many)} templates, 10 updates of each",
            f"{1e3 * times[len(many)]:.2f} ms",
            f"{times[len(many)] / times[88]:.1f} times",
        )
    row("templates that fit in 10 ms, by proportion", round(7040 * 0.01 / times[7040], -2))


INSPECTION = """
import re, numpy as np
from livedetect import Detector, Dictionary
from livedetect.decomposition import beta
from livedetect.core.kernels import spans
from livedetect.spectrum import fft, resampler
from livedetect.tracking import layers
Detector(Dictionary.load("drums"), 48000).process(np.random.default_rng(0).standard_normal(2000))
for kernel in (beta._update, beta._weigh, layers.dense, resampler.resample, spans.multiply, fft._pass):
    code = "".join(kernel.inspect_asm().values())
    wide = re.findall(r"v(?:fn?m(?:add|sub)\\d+|mul|div|r?sqrt)ps.*%[yz]mm|f(?:mla|mul|div|sqrt)\\s+v\\d+\\.4s", code)
    print(f"| {kernel.__name__} | {len(wide)} full-width vector instructions |")
"""


def vectorised():
    """In a fresh cache, because numba cannot show the assembly of a cached kernel."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-c", INSPECTION], env=os.environ | {"NUMBA_CACHE_DIR": scratch}, check=True)
