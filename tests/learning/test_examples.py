from pathlib import Path

import numpy as np
import pytest
import soundfile
from sounds import RATE, mix, tone

from livedetect import learn
from livedetect.core.labels import spell
from livedetect.learning.examples import toy_sounds
from livedetect.learning.examples.naming import labels_of
from livedetect.learning.examples.preset_choice import choose_preset
from livedetect.learning.examples.segments import find_sounds
from livedetect.learning.examples.sources import survey


def write(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, format="WAV")


def hit(label, seed=0):
    return 0.3 * toy_sounds.toy_sound(label, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("name", "label"),
    {
        "kick": "kick", "kick2": "kick", "kick_02": "kick", "kick (3)": "kick", "low tom - take 2": "low tom",
        "808": "808", "808_1": "808", "C4": "C4", "C4_2": "C4", "c#4-1": "C#4", "Db4": "C#4", "Cs4": "C#4",
        "Bb3 2": "A#3", "B#3": "C4",
    }.items(),
)  # fmt: skip
def test_labels_from_file_names(name, label):
    path = Path(f"{name}.wav")
    assert spell(labels_of({path: ()})[path]) == label


def test_bare_numbers_are_pitches_only_in_a_pitched_preset(tmp_path):
    write(tmp_path / "60.wav", tone(60, 0.5))
    assert learn(tmp_path, "paper-bnd").labels == ("C4",)
    assert learn(tmp_path, "paper-bnd", sounds="hits").labels == ("60",)


def test_several_hits_in_a_file_are_split_and_trimmed():
    onsets = [0.4, 0.65, 0.8, 2.0]
    samples = mix(
        3, *((onset, hit("drum", i) * gain) for i, (onset, gain) in enumerate(zip(onsets, [1, 1, 2, 0.2], strict=True)))
    )
    samples += 1e-4 * np.random.default_rng(0).standard_normal(len(samples), np.float32)
    spans = np.array(find_sounds(samples, RATE, "hits")) / RATE
    np.testing.assert_allclose(spans[:, 0], onsets, atol=0.004)
    assert spans[-1, 1] < 2.55


def test_a_beating_note_is_one_sound():
    assert len(find_sounds(tone(60, 3, 1.5) + tone(60.04, 3, 1.5), RATE, "notes")) == 1


def test_the_preset_is_chosen_from_the_examples(tmp_path, toys, tones):
    for name, samples in {"wide/A0": tone(21, 1), "wide/C8": tone(90, 1), "slow/hum": tone(50, 2, attack=0.5)}.items():
        write(tmp_path / f"{name}.wav", samples)
    folders = toys / "examples", tones / "examples", tmp_path / "wide", tmp_path / "slow"
    assert [choose_preset(survey([folder]).files) for folder in folders] == ["drums", "pitched", "piano", "scene"]


def test_ringing_hits_and_spoken_ones_are_hits_and_a_stutter_is_not(tmp_path):
    rng, time = np.random.default_rng(0), np.arange(3 * RATE) / RATE
    noise = 0.1 * rng.standard_normal(len(time))
    sounds = {
        "ringing/crash": noise * np.exp(-time / 1.5) * np.minimum(1, 0.4 + 20 * time),
        "ringing/gong": tone(45, 3, 1.2, attack=0.002),
        "spoken/tss": mix(
            3, *((0.6 * i, (noise * np.minimum(time / 0.06, np.exp(3 - time / 0.03)))[:12000]) for i in range(5))
        ),
        "stutter/rattle": mix(2, *((0.1 * i, hit("block", i)[:4000]) for i in range(12))),
    }
    for name, samples in sounds.items():
        write(tmp_path / f"{name}.wav", samples)
    assert [choose_preset(survey([tmp_path / name]).files) for name in ("ringing", "spoken", "stutter")] == [
        "drums",
        "drums",
        "scene",
    ]
