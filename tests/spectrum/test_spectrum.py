import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

from livedetect.core.kernels.vectors import LANES
from livedetect.core.settings.presets import load_preset
from livedetect.spectrum.cleaner import Cleaner
from livedetect.spectrum.fft import power_spectrum, twiddles
from livedetect.spectrum.front_end import FrontEnd, samples_to_frame
from livedetect.spectrum.resampler import Resampler
from livedetect.spectrum.transform import main_transform

PIANO_TRANSFORM = main_transform(load_preset("piano"))


@pytest.mark.parametrize("rate", [8000, 44100, 44101, 48000, 192000])
def test_the_resampler_agrees_with_soxr(rate):
    time = np.arange(rate // 4) / rate
    samples = (np.sin(2 * np.pi * 440 * time) + np.sin(2 * np.pi * 3000 * time)).astype(np.float32)
    ours = Resampler(rate, 16000).process(samples)
    np.testing.assert_allclose(ours[400:3600], soxr.resample(samples, rate, 16000)[400:3600], atol=3e-3)


def test_the_resampler_does_not_alias():
    samples = np.sin(2 * np.pi * 10000 * np.arange(9600) / 48000).astype(np.float32)
    assert np.abs(Resampler(48000, 16000).process(samples)[100:]).max() < 1e-3


@given(st.integers(4000, 200000), st.sampled_from([12600, 16000, 32000]), st.integers(1, 400))
def test_the_resampler_needs_exactly_the_input_that_it_says(rate, target, outputs):
    resampler = Resampler(rate, target)
    early = len(resampler.process(np.ones(resampler.input_needed(outputs) - 1, np.float32)))
    assert early < outputs <= early + len(resampler.process(np.ones(1, np.float32)))


@given(st.sampled_from([8000, 16000, 44100, 44101, 48000]), st.lists(st.integers(0, 700), min_size=1, max_size=5))
def test_the_front_end_knows_the_very_sample_that_completes_its_next_frame(rate, blocks):
    front = FrontEnd(rate, 16000, 160, PIANO_TRANSFORM, None)
    for block in blocks:
        front.process(np.ones(block))
        early, _ = front.process(np.ones(samples_to_frame(front.state) - 1))
        due, _ = front.process(np.ones(1))
        assert (len(early), len(due)) == (0, 1)


@pytest.mark.parametrize("size", [16, 256, 2048, 32768])
def test_the_fft_agrees_with_numpys(size):
    signal, out = np.random.default_rng(size).standard_normal(size, np.float32), np.empty(size // 2 + 1, np.float32)
    power_spectrum(signal, twiddles(size), np.empty((2, 2, max(size // 2, LANES)), np.float32), out)
    np.testing.assert_allclose(np.sqrt(out), np.abs(np.fft.rfft(signal.astype(float))), atol=2e-6 * np.sqrt(size))


def test_the_cleaner_removes_dc_nan_and_infinity():
    samples = np.full(48000, 0.5, np.float32)
    assert not Cleaner(48000).process(samples).any()
    samples[[5, 50, 500]] = np.nan, np.inf, -1e38
    cleaned = Cleaner(48000).process(samples)
    assert np.abs(cleaned).max() < 9
    assert cleaned[-1] == 0


@pytest.mark.parametrize("preset", ["paper-bnd", "piano", "drums"])
def test_a_frame_is_as_long_as_the_rms_level_and_peaks_at_the_frequency(preset):
    settings = load_preset(preset)
    transform = main_transform(settings)
    samples = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(settings.rate) / settings.rate, dtype=np.float32)
    frame = transform.of_clip(samples, settings.hop)[-2]
    assert np.linalg.norm(frame) == pytest.approx(0.1 / np.sqrt(2), rel=0.03)
    assert transform.centres[frame.argmax()] == pytest.approx(1000, rel=0.06)
