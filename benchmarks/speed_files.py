"""From file to events, and starting up."""

import os
import shutil
import subprocess
import sys
import tempfile
import time

import numpy as np
import soxr
from rig import Daemon, Jack
from sounds import detect

from benchmarks import CORPUS, row
from benchmarks.speed_kernel import PIECE, numpy_loop, paper_piano, timed
from livedetect import Detector, Dictionary, learn
from livedetect.files.audio import read_audio

BASIC_PITCH = """
import sys, time, contextlib, onnxruntime, basic_pitch
from basic_pitch.inference import Model, predict
path = basic_pitch.build_icassp_2022_model_path(basic_pitch.FilenameSuffix.onnx)
options, model, times = onnxruntime.SessionOptions(), Model(path), []
options.intra_op_num_threads = options.inter_op_num_threads = 1
model.model = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
for _ in range(4):
    started = time.perf_counter()
    predict(sys.argv[1], model)
    times.append(time.perf_counter() - started)
print(sorted(times[1:])[1])
"""
SECONDS = 60  # of PIECE


def plain_pipeline(dictionary):
    """paper-bnd in NumPy."""
    settings, spectra = dictionary.settings, dictionary.templates.spectra
    samples, window = soxr.resample(*read_audio(PIECE), settings.rate), np.hamming(630).astype(np.float32)
    frames = np.abs(np.fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, 630)[:: settings.hop] * window, 1024))
    levels, lengths = np.linalg.norm(frames, axis=1, keepdims=True) + 1e-9, np.linalg.norm(spectra, axis=1)
    w, v = np.maximum(spectra / lengths[:, None], 1e-7), np.maximum(frames / levels, 1e-5)
    h = numpy_loop(w, v, settings.updates) * levels / lengths * np.sqrt(2 / 1024 / np.sum(window**2))
    return np.nonzero(np.diff(h > settings.threshold, axis=0))


def paper_pipeline():
    ours = timed(lambda: detect(paper_piano(), *read_audio(PIECE)))[0]
    plain = timed(lambda: plain_pipeline(paper_piano()))[0]
    row(
        "paper-bnd and plain NumPy, times real time",
        f"{SECONDS / ours:.0f}",
        f"{SECONDS / plain:.0f}",
        f"{plain / ours:.1f} times faster",
    )


def basic_pitch():
    """Each reads the file and lists its notes, with its model already loaded."""
    detector = Detector(Dictionary.load("piano"), read_audio(PIECE)[1])
    ours = 1000 * timed(lambda: detector.process(read_audio(PIECE)[0]) + detector.flush())[0] / SECONDS
    if "BASIC_PITCH_PYTHON" not in os.environ:
        return row("piano, ms of CPU a second", f"{ours:.1f}", "BASIC_PITCH_PYTHON is not set")
    out = subprocess.check_output(
        [os.environ["BASIC_PITCH_PYTHON"], "-c", BASIC_PITCH, PIECE], stderr=subprocess.DEVNULL
    )
    theirs = 1000 * float(out.split()[-1]) / SECONDS
    row("piano and basic-pitch, ms of CPU a second", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.0%}")


def silence():
    row("ms of CPU a second", "music", "digital silence", "a decay from full scale to 1e-45")
    for name, path in (("piano", PIECE), ("drums", CORPUS / "drums/own-Grunge/learn/take.flac")):
        (music, rate), dictionary = read_audio(path), Dictionary.load(name)
        music = music[: 20 * rate]
        decay = (np.random.default_rng(0).uniform(-1, 1, len(music)) * np.geomspace(1, 1e-45, len(music))).astype(
            np.float32
        )
        row(
            name,
            *(
                f"{50 * timed(lambda s=s, d=dictionary, r=rate: detect(d, s, r))[0]:.1f}"
                for s in (music, 0 * music, decay)
            ),
        )


def labels():
    """The strokes tracker, beside the bundled `drums`, which has a network for five labels."""
    row("ms of CPU a second, in blocks of 128 samples at 48 kHz")
    samples = soxr.resample(*read_audio(min(CORPUS.glob("hands/cajon/test/*.flac"))), 48000)
    sounds = [*sorted(CORPUS.glob("hands/*/learn/*")), *sorted(CORPUS.glob("beatbox/*/learn/*"))]
    with tempfile.TemporaryDirectory() as scratch:
        for index, folder in enumerate(sounds[:32]):
            shutil.copytree(folder, f"{scratch}/{index}", copy_function=shutil.copyfile)
        many = learn(scratch, "drums", quick=True)
    few = learn(CORPUS / "hands/cajon/learn")
    for name, dictionary in (("drums", Dictionary.load("drums")), ("5 labels", few), ("32 labels", many)):
        engine, blocks = Detector(dictionary, 48000), np.array_split(samples, len(samples) // 128)
        seconds = timed(lambda engine=engine, blocks=blocks: [engine.process(block) for block in blocks])[0]
        row(name, f"{1000 * seconds * 48000 / len(samples):.1f}")


def start_up():
    jack = Jack()
    jack.start()

    def start(name):
        started = time.monotonic()
        with Daemon(name, "--input", "jack", env=jack.env) as daemon:
            daemon.wait_for_state("listening")
            return time.monotonic() - started

    try:
        row(
            "seconds to listening: drums, piano",
            *(f"{np.median([start(name) for _ in range(3)]):.2f}" for name in ("drums", "piano")),
        )
    finally:
        jack.close()
    row(
        "seconds for --help",
        f"{timed(lambda: subprocess.check_output([sys.executable, '-m', 'livedetect', '--help']))[0]:.2f}",
    )
