import numpy as np
import pytest
import soundfile
from sounds import RATE, detect, mix, onset_f, sweep, tone

from livedetect import Dictionary
from livedetect.learning.examples import toy_sounds


@pytest.mark.slow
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
@pytest.mark.slow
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
