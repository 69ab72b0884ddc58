"""Our own OSC packets, FFT and resampler, beside the libraries that could replace them."""

import numpy as np
import soxr
from pythonosc.osc_message_builder import build_msg

from benchmarks import row
from benchmarks.speed_kernel import timed
from livedetect.core.settings.presets import load_preset
from livedetect.outputs.osc import packet
from livedetect.spectrum.resampler import Resampler
from livedetect.spectrum.transform import in_bands, main_transform, power_frames


def microseconds(function, calls=2000):
    return f"{1e6 * timed(lambda: [function() for _ in range(calls)])[0] / calls:.1f}"


def libraries():
    row("", "ours", "the library")
    for name, types, values in (("onset", "siff", ["kick", 0, 0.5, 7.0]), ("activations", "f" * 88, [0.1] * 88)):
        row(
            f"µs for /livedetect/{name}; python-osc",
            microseconds(lambda n=name, t=types, v=values: packet(f"/livedetect/{n}", t, *v)),
            microseconds(lambda n=name, v=values: build_msg(f"/livedetect/{n}", v).dgram),
        )
    state, samples = main_transform(load_preset("drums")).state, np.ones(1024, np.float32)
    ours = timed(lambda: in_bands(power_frames(samples, 1024, 0, 128, state), state))[0] / 128
    theirs = microseconds(lambda: np.abs(np.fft.rfft(samples * state.window)) ** 2)
    row("µs for a spectrum of 1024 samples, ours with its bands; NumPy, a call a frame", f"{1e6 * ours:.1f}", theirs)
    for rate, target in ((48000, 32000), (44100, 16000)):
        lags = []
        for process in (Resampler(rate, target).process, soxr.ResampleStream(rate, target, 1).resample_chunk):
            out = np.cumsum([len(process(np.zeros(128, np.float32))) for _ in range(1000)]) / target
            lags.append(f"{1000 * np.median(np.arange(1, 1001) * 128 / rate - out):.1f}")
        row(f"median ms held back from {rate} to {target} Hz; soxr", *lags)
