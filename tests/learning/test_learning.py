import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from sounds import RATE, detect, mix, onset_f, tone

from livedetect import Dictionary, Event, UserError, learn
from livedetect.core.labels import note_name
from livedetect.core.settings import LEARNED_KEYS
from livedetect.core.settings.presets import FOLDER, load_preset, preset_names
from livedetect.files.midi import write_midi
from livedetect.files.tables import read_events
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples import toy_sounds
from livedetect.learning.examples.material import Material, Recording

TINY = {"rehearsal_minutes": 0.2, "training_steps": 10}
SMALL = {"rehearsal_minutes": 3, "training_steps": 200}


def write(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, format="WAV")


def hit(label, seed=0):
    return 0.3 * toy_sounds.toy_sound(label, np.random.default_rng(seed))


def scene_score(dictionary, toys):
    return onset_f(read_events(toys / "scene.tsv"), detect(dictionary, soundfile.read(toys / "scene.wav")[0]))


@pytest.mark.slow
def test_learn_reports_and_skips_what_it_cannot_use(cli, tmp_path, toys):
    folder = shutil.copytree(toys / "examples", tmp_path / "mes échantillons")
    (folder / "bell").rename(folder / "cloche fe\u0302le\u0301e")
    (folder / "block" / "1.wav").rename(folder / "block" / "one.WAV")
    for name in (".DS_Store", "drum/._1.wav", "drum/broken.wav", "notes.txt"):
        (folder / name).write_bytes(b"\0\5\x16\7junk")
    write(folder / "drum" / "silent.wav", np.zeros(RATE))
    write(folder / "drum" / "short.wav", np.ones(9) / 2)
    write(folder / "drum" / "loud.wav", np.clip(9 * hit("drum"), -1, 1))
    write(folder / "_background" / "room.wav", 1e-3 * np.random.default_rng(0).standard_normal(4 * RATE))
    shutil.copytree(folder / "shaker", folder / "twin")
    out = cli(
        "learn",
        folder,
        "-o",
        tmp_path / "a.ldict",
        "--set",
        "rehearsal_minutes=2",
        "--set",
        "training_steps=200",
        "--credits",
        "by me",
    )
    dictionary = Dictionary.load(tmp_path / "a.ldict")
    assert dictionary.labels == ("block", "cloche fêlée", "drum", "shaker", "twin")
    assert dictionary.credits.startswith("by me")
    for words in (
        "preset 'drums'",
        "silent.wav: it is silent",
        "short.wav: it is too short",
        "loud.wav is clipped",
        "broken.wav",
        "held-back",
    ):
        assert words in out
    assert "._1" not in out
    assert "Confuses twin with shaker" in out or "Confuses shaker with twin" in out
    assert "twin" in out.splitlines()[-1].partition("Record next")[2]


@pytest.mark.slow
def test_one_example_a_label_is_enough(tmp_path, toys):
    for label in toy_sounds.SOUNDS:
        write(tmp_path / f"{label}.wav", hit(label))
    assert scene_score(learn(tmp_path, "drums", **SMALL), toys) > 0.9


@pytest.mark.slow
def test_a_labelled_recording_whose_sounds_overlap(tmp_path, toys):
    samples, events = toy_sounds.toy_scene(14, np.random.default_rng(9))
    write(tmp_path / "take.wav", samples)
    (tmp_path / "take.txt").write_text("".join(f"{e.onset}\t{e.onset}\t{e.label}\n" for e in events))
    dictionary = learn(tmp_path, **SMALL)
    assert (dictionary.settings.sounds, dictionary.labels) == ("hits", toy_sounds.SOUNDS)
    assert dictionary.settings.tracker == "learned"
    assert scene_score(learn(tmp_path, quick=True), toys) > 0.9
    assert scene_score(dictionary, toys) > 0.9


def test_templates_come_apart_in_a_midi_file_of_chords(tmp_path, tones):
    pairs = [(60, 64), (64, 69), (60, 69)] * 2
    write(tmp_path / "take.wav", mix(7, *((i, tone(pitch, 0.7)) for i, pair in enumerate(pairs) for pitch in pair)))
    with (tmp_path / "take.mid").open("wb") as file:
        write_midi(
            [Event(i, i + 0.7, note_name(p)) for i, pair in enumerate(pairs) for p in pair],
            {"C4": (0, 60), "E4": (0, 64), "A4": (0, 69)},
            file,
        )
    ours, alone = (
        d.templates.spectra for d in (learn(tmp_path, "paper-mirex"), Dictionary.load(tones / "tones.ldict"))
    )
    assert np.min(np.sum(ours * alone, axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(alone, axis=1)) > 0.97


def test_adapting_keeps_the_other_labels_and_their_indices(tmp_path, toys):
    ping = tone(81, 0.4, 0.08, attack=0.001)
    write(tmp_path / "a ping.wav", ping)
    adapted = learn(tmp_path, base=toys / "toys.ldict", **SMALL)
    assert adapted.labels == (*toy_sounds.SOUNDS, "a ping")
    assert [event.label for event in detect(adapted, mix(1, (0.3, ping)), floor_db=-50)] == ["a ping"]
    assert scene_score(adapted, toys) > 0.85
    with pytest.raises(UserError, match="another 'rate'"):
        learn(tmp_path, "piano", base=toys / "toys.ldict")


@pytest.mark.slow
def test_adapting_a_few_notes_keeps_the_others(tmp_path):
    write(tmp_path / "C4.wav", tone(60, 1, 0.3))
    chord = mix(2, *((0.5, tone(pitch, 1, 0.4)) for pitch in (41, 60, 76)))
    assert {event.label for event in detect(learn(tmp_path, base="piano", **SMALL), chord)} == {"F2", "C4", "E5"}


@pytest.mark.slow
def test_sustained_notes_between_the_examples_with_vibrato_and_out_of_tune(tmp_path):
    for pitch in range(57, 73, 3):
        write(tmp_path / f"{note_name(pitch)}.wav", tone(pitch, 1.5, attack=0.05))
    dictionary = learn(tmp_path, **SMALL)
    assert dictionary.labels == tuple(map(note_name, range(57, 73)))
    melody = (0.5, tone(62.3, 4, vibrato=0.3, attack=0.1)), (4.46, tone(64.7, 1, vibrato=0.2, attack=0.06))
    events = detect(dictionary, mix(6, *melody), tuning_hz=440)  # each note is off by itself
    assert [event.label for event in events] == ["D4", "F4"]
    np.testing.assert_allclose([(e.onset, e.offset) for e in events], [(0.5, 4.5), (4.46, 5.46)], atol=0.1)


@pytest.mark.parametrize("preset", [name for name in preset_names() if name.startswith("paper")])
@pytest.mark.slow
def test_the_papers_presets_hear_a_chord(preset, tones):
    events = detect(learn(tones / "examples", preset), mix(2, (0.5, tone(60, 1)), (0.5, tone(69, 1))))
    assert sorted(event.label for event in events if event.offset - event.onset > 0.1) == ["A4", "C4"]


def fingerprint(folder, **settings):
    dictionary = learn(folder, "drums", **(TINY | {"start_from": "", "tracker": "learned"} | settings))
    return (
        dictionary.labels,
        dictionary.settings.threshold,
        *(array.tobytes() for array in (dictionary.templates.spectra, *dictionary.tracker.stored()[1].values())),
    )


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    for name, samples in {"C4": tone(60, 0.3, 0.1), "D4": tone(62, 0.3, 0.1), "_background": hit("shaker")}.items():
        write(folder / f"{name}.wav", samples)
    return folder, fingerprint(folder)


PLAIN = {"tracker": "threshold"}
LEARNING_VALUES = {
    "rate": (24000, PLAIN), "hop_ms": (4, {}), "window": ("hann", PLAIN), "window_ms": (20, PLAIN),
    "fall_ms": (5, PLAIN), "fft_size": (2048, PLAIN), "bands": ("linear", PLAIN), "band_count": (30, PLAIN),
    "bands_per_octave": (12, PLAIN | {"bands": "log"}), "sounds": ("events", {}),
    "fill_pitches": (True, PLAIN | {"sounds": "notes"}), "learn_hop_ms": (5, PLAIN), "templates": (2, PLAIN),
    "background_templates": (2, PLAIN), "rise_ms": (30, {}), "room_seconds": (2, {}), "tracker": ("strokes", {}),
    "start_from": ("drums", {}), "rehearsal_minutes": (0.6, {}), "training_steps": (12, {}), "variation": (1, {}),
    "seed": (1, {}), "lowest_hz": (200, PLAIN), "pre_emphasis": (True, PLAIN), "calibrate": (True, PLAIN),
    "span": (3, PLAIN | {"model": "convolutive"}),
}  # fmt: skip


@pytest.mark.parametrize(("settings", "wait_ms"), [({}, 85), ({"held_wait_ms": 120}, 120), ({"wait_ms": 30}, 30)])
def test_held_notes_get_their_own_wait_whatever_the_presets_name(settings, wait_ms, tones, tmp_path):
    preset = shutil.copy(FOLDER / "pitched.yaml", tmp_path / "mine.yaml")
    assert learn(tones / "examples", str(preset), quick=True, **settings).settings.wait_ms == wait_ms


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in LEARNED_KEYS if key != "held_wait_ms"])
def test_every_learning_setting_changes_the_dictionary(key, small):
    (folder, usual), (value, fixed) = small, LEARNING_VALUES[key]
    assert fingerprint(folder, **fixed, **{key: value}) != (fingerprint(folder, **fixed) if fixed else usual)


@pytest.mark.slow
def test_learning_is_repeatable(small):
    assert fingerprint(small[0]) == small[1]


REHEARSAL = """
import hashlib, numpy as np
from livedetect.learning.augment.scenes import Scenes
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.toy_sounds import SOUNDS, toy_sound
from livedetect.core.settings.presets import load_preset
rng = np.random.default_rng(0)
scenes = Scenes(Material([Example(label, toy_sound(label, rng)) for label in SOUNDS]), SOUNDS, load_preset("drums"))
print(hashlib.md5(b"".join(scenes.make(rng).samples.tobytes() for _ in range(8))).hexdigest())
"""


@pytest.mark.slow
def test_the_run_that_compiles_the_kernels_rehearses_the_same_scenes_as_later_ones(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", REHEARSAL], env=environment) for _ in range(2))
    assert first == second and list(tmp_path.glob("*/synthesis.play*"))


def test_single_lines_are_rehearsed_together_and_chords_are_not():
    def most_at_once(keys):
        settings, notes = load_preset("pitched"), [Event(t, t + 1, note_name(key)) for t in range(20) for key in keys]
        take = Recording(np.random.default_rng(0).standard_normal(20 * settings.rate, np.float32), notes)
        scenes = Scenes(Material(recordings=[take]), tuple(map(note_name, range(50, 80))), settings)
        made = [scenes.make(np.random.default_rng(seed)).events for seed in range(12)]
        return max(sum(event.onset < 5.05 < event.end for event in events) for events in made) / len(keys)

    assert (most_at_once([60]), most_at_once([60, 64, 67])) == (4, 2)
