"""Every tracker says when something begins that is none of its labels."""

import numpy as np
import pytest
import soundfile
from rig import Daemon
from sounds import RATE, mix, played, strangers, tone

from livedetect import Dictionary, learn
from livedetect.engine.engine import Engine


def unknown_in(dictionary, samples, block=10**9):
    engine, onsets, unknown = Engine(dictionary, RATE), [], []
    for start in range(0, len(samples), block):
        onsets += [event.label for event in engine.process(samples[start : start + block]) if event.offset is None]
        unknown += engine.unknown
    return onsets, unknown


@pytest.mark.parametrize("tracker", ["learned", "threshold"])
def test_a_shaker_among_notes_is_unknown(tracker, tones):
    dictionary = Dictionary.load("piano" if tracker == "learned" else tones / "tones.ldict")
    samples = played((0.5, "shaker", 0.3), (2, "shaker", 0)) + mix(3, (1.5, tone(69, 0.8, 0.4)))
    onsets, unknown = unknown_in(dictionary, samples)
    assert (dictionary.settings.tracker, onsets) == (tracker, ["A4"])
    assert [event.onset for event in unknown] == [pytest.approx(0.5, abs=0.05)]
    assert unknown_in(dictionary, samples, 333)[1] == unknown


def test_steady_noise_is_not_unknown():
    noise = 3e-3 * np.random.default_rng(0).standard_normal(5 * RATE, np.float32)
    assert unknown_in(Dictionary.load("drums"), noise) == ([], [])


@pytest.mark.slow
def test_the_daemon_sends_unknown_sounds(toys, tmp_path):
    learn(toys / "examples", quick=True).save(tmp_path / "a.ldict")
    soundfile.write(tmp_path / "a.wav", strangers(), RATE)
    with Daemon(tmp_path / "a.ldict", "--input", f"file:{tmp_path / 'a.wav'}") as daemon:
        assert daemon.popen.wait(120) == 0
    assert daemon.osc.all("unknown") and not daemon.osc.all("onset")
    assert all(0 < velocity <= 1 and age > 0 for velocity, age in daemon.osc.all("unknown"))
