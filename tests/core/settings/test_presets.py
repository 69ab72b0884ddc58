"""The papers' presets, against values copied from the papers."""

import pytest

from livedetect.core.settings.presets import load_preset, preset_names

# Dessein, Cont and Lemaitre, section 6.1: no post-processing but the threshold, and the updates as they are written.
DESSEIN = {
    "rate": 12600, "window": "hamming", "window_ms": 50, "fft_size": 1024, "bands": "linear", "pre_emphasis": False,
    "learn_hop_ms": 25, "hop_ms": 10, "templates": 1, "fill_pitches": False, "room_seconds": 0,
    "tracker": "threshold", "threshold": 0.02, "calibrate": False, "onset_function": "level", "hysteresis": 1,
    "median_ms": 0, "lockout_ms": 0, "min_duration_ms": 0, "wait_ms": 0,
    "sparsity": 0, "tolerance": 0, "rest_level": 0, "over_relax": False,
}  # fmt: skip
BETA = {"model": "beta", "beta": 0.5, "ceiling": 0}
PAPERS = {
    "paper-end": DESSEIN | {"model": "quadratic", "ridge": 0},
    "paper-spnd": DESSEIN | {"model": "quadratic", "sparsity": 100},
    "paper-scnd": DESSEIN | {"model": "bounded", "min_sparsity": 0.9},
    "paper-bnd": DESSEIN | BETA,
    "paper-mirex": DESSEIN | BETA | {"window": "hann", "min_duration_ms": 50},
    "plca-hmm": {
        "model": "plca-hmm", "bands": "erb", "band_count": 250, "lowest_hz": 5, "hop_ms": 23, "pre_emphasis": True,
        "templates": 20, "updates": 30, "median_ms": 180, "min_duration_ms": 60,
    },
    "convolutive": {"model": "convolutive", "beta": 2, "window": "hamming"},
    "source-filter": {
        "model": "source-filter", "rate": 11025, "window": "hann", "beta": 0.5, "ar_order": 2, "ma_order": 0,
    },
}  # fmt: skip


@pytest.mark.parametrize("name", sorted({*PAPERS, *(name for name in preset_names() if name.startswith("paper"))}))
def test_a_papers_preset_has_its_papers_values(name):
    settings = load_preset(name).as_mapping()
    assert {key: settings[key] for key in PAPERS[name]} == PAPERS[name]


@pytest.mark.parametrize(("name", "window", "hop"), [("paper-bnd", 630, 126), ("source-filter", 1024, 256)])
def test_windows_and_hops_in_samples(name, window, hop):
    settings = load_preset(name)
    assert (settings.samples(settings.window_ms), settings.hop) == (window, hop)


def test_the_bands_of_plca_end_at_10800_hz():
    assert 0.44 * load_preset("plca-hmm").rate == pytest.approx(10800, abs=1)
