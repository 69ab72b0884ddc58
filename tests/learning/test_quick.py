"""`learn --quick`, and what the rehearsal adds to it."""

import shutil
from pathlib import Path

import numpy as np
import soundfile
from sounds import RATE, detect, mix, sweep, tone

from livedetect import Dictionary, learn
from livedetect.learning.examples.toy_sounds import SOUNDS, toy_sound
from livedetect.learning.strokes import fit


def hit(label, seed=0):
    return 0.3 * toy_sound(label, np.random.default_rng(seed))


def test_quick_says_its_preset_and_does_not_rehearse(cli, toys, tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "rehearsed", None)
    out = cli("learn", toys / "examples", "--quick", "-o", tmp_path / "a.ldict")
    assert "preset 'drums'" in out and "--preset chooses another" in out and "bell 5" in out
    assert "LibriSpeech" in Dictionary.load(tmp_path / "a.ldict").credits


def test_a_breath_in_a_take_is_no_example(cli, tmp_path):
    breath = 0.012 * np.random.default_rng(0).standard_normal(1500, np.float32)
    take = mix(
        4, *((0.2 + 0.6 * i, hit("drum", i) * gain) for i, gain in enumerate((1, 0.8, 0.1, 1, 0.9))), (3.5, breath)
    )
    soundfile.write(tmp_path / "drum.wav", take, RATE)
    out = cli("learn", tmp_path / "drum.wav", "--quick", "-o", tmp_path / "a.ldict")
    assert "Left out 1 faint" in out and "drum 5" in out
    assert len(detect(Dictionary.load(tmp_path / "a.ldict"), take)) == 5


def test_a_sound_in_the_background_folder_is_not_reported(toys, tmp_path):
    folder, lower = shutil.copytree(toys / "examples", tmp_path / "a"), hit("block")
    lower = np.interp(np.arange(0, len(lower), 0.88), np.arange(len(lower)), lower).astype(np.float32)
    assert [event.label for event in detect(learn(folder, quick=True), mix(1.5, (0.3, lower)))] == ["block"]
    (folder / "_background").mkdir()
    soundfile.write(folder / "_background" / "a.wav", mix(3, (0.3, lower), (1.1, lower), (2, lower)), RATE)
    assert [e.label for e in detect(learn(folder, quick=True), mix(2, (0.3, lower), (1.2, hit("block"))))] == ["block"]


def test_quick_takes_a_dictionary_of_format_1(tmp_path):
    ping = tone(81, 0.4, 0.08, attack=0.001)
    soundfile.write(tmp_path / "ping.wav", ping, RATE)
    more = learn(tmp_path, base=Path(__file__).parents[1] / "fixtures" / "version-1.ldict", quick=True)
    assert more.labels == (*SOUNDS, "ping")
    assert [event.label for event in detect(more, mix(2, (0.3, ping), (1.2, hit("shaker"))))] == ["ping", "shaker"]


def test_quick_with_notes(tones):
    assert [event.label for event in detect(learn(tones / "examples", quick=True), mix(2, (0.5, tone(62, 1))))] == [
        "D4"
    ]


def test_quick_with_everyday_sounds(tmp_path):
    sounds = {"up": sweep(500, 2000, 0.6), "buzz": tone(45, 0.9, partials=40)}
    for label, samples in sounds.items():
        soundfile.write(tmp_path / f"{label}.wav", samples, RATE)
    scene = mix(7, (1, sounds["buzz"]), (3, sounds["up"]), (5, hit("shaker")))
    scene += 2e-3 * np.random.default_rng(0).standard_normal(len(scene), np.float32)
    events = detect(learn(tmp_path, "scene", quick=True), scene)
    assert [event.label for event in events] == ["buzz", "up"]
    np.testing.assert_allclose([(e.onset, e.offset) for e in events], [(1, 1.9), (3, 3.6)], atol=0.15)
