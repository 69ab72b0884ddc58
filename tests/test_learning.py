import shutil

import numpy as np
import pytest
import soundfile
from sounds import RATE, detect, mix, onset_f, tone

from livedetect import Dictionary, Event, UserError, learn
from livedetect.analysis import wiring_of
from livedetect.files.midi import write_midi
from livedetect.files.tables import read_events
from livedetect.labels import note_name, spell
from livedetect.learning import toy_sounds
from livedetect.learning.reading import choose_preset
from livedetect.learning.rehearsal import Lessons
from livedetect.learning.segments import find_sounds
from livedetect.learning.sources import find_files, label_from_name
from livedetect.learning.training import LEVEL_WEIGHT, PRESENCE_WEIGHT, gradients
from livedetect.presets import preset_names
from livedetect.settings import LEARNED_KEYS
from livedetect.tracking.network import believe, gather, network_state

TINY = {"rehearsal_minutes": 0.2, "training_steps": 10}
SMALL = {"rehearsal_minutes": 3, "training_steps": 200}


def write(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, format="WAV")


def hit(label, seed=0):
    return 0.3 * toy_sounds.toy_sound(label, np.random.default_rng(seed))


def scene_score(dictionary, toys):
    return onset_f(read_events(toys / "scene.tsv"), detect(dictionary, soundfile.read(toys / "scene.wav")[0]))


@pytest.mark.parametrize(
    ("name", "label"),
    {
        "kick": "kick", "kick2": "kick", "kick_02": "kick", "kick (3)": "kick", "low tom - take 2": "low tom",
        "808": "808", "808_1": "808", "C4": "C4", "C4_2": "C4", "c#4-1": "C#4", "Db4": "C#4", "Cs4": "C#4",
        "Bb3 2": "A#3", "B#3": "C4",
    }.items(),
)  # fmt: skip
def test_labels_from_file_names(name, label):
    assert spell(label_from_name(name)) == label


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


def test_one_example_a_label_is_enough(tmp_path, toys):
    for label in toy_sounds.SOUNDS:
        write(tmp_path / f"{label}.wav", hit(label))
    assert scene_score(learn(tmp_path, "drums", **SMALL), toys) > 0.9


def test_a_labelled_recording_whose_sounds_overlap(tmp_path, toys):
    samples, events = toy_sounds.toy_scene(14, np.random.default_rng(9))
    write(tmp_path / "take.wav", samples)
    (tmp_path / "take.txt").write_text("".join(f"{e.onset}\t{e.onset}\t{e.label}\n" for e in events))
    dictionary = learn(tmp_path, **SMALL)
    assert (dictionary.settings.sounds, dictionary.labels) == ("hits", toy_sounds.SOUNDS)
    assert scene_score(dictionary, toys) > 0.9


def test_templates_come_apart_in_a_midi_file_of_chords(tmp_path, tones):
    pairs = [(60, 64), (64, 69), (60, 69)] * 2
    write(tmp_path / "take.wav", mix(7, *((i, tone(pitch, 0.7)) for i, pair in enumerate(pairs) for pitch in pair)))
    with (tmp_path / "take.mid").open("wb") as file:
        write_midi(
            [Event(i, i + 0.7, note_name(p)) for i, pair in enumerate(pairs) for p in pair], ["C4", "E4", "A4"], file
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


def test_adapting_a_few_notes_keeps_the_others(tmp_path):
    write(tmp_path / "C4.wav", tone(60, 1, 0.3))
    chord = mix(2, *((0.5, tone(pitch, 1, 0.4)) for pitch in (41, 60, 76)))
    assert {event.label for event in detect(learn(tmp_path, base="piano", **SMALL), chord)} == {"F2", "C4", "E5"}


def test_sustained_notes_between_the_examples_with_vibrato_and_out_of_tune(tmp_path):
    for pitch in range(57, 73, 3):
        write(tmp_path / f"{note_name(pitch)}.wav", tone(pitch, 1.5, attack=0.05))
    dictionary = learn(tmp_path, **SMALL)
    assert dictionary.labels == tuple(map(note_name, range(57, 73)))
    melody = (0.5, tone(62.3, 4, vibrato=0.3, attack=0.1)), (4.46, tone(64.7, 1, vibrato=0.2, attack=0.06))
    events = detect(dictionary, mix(6, *melody))
    assert [event.label for event in events] == ["D4", "F4"]
    np.testing.assert_allclose([(e.onset, e.offset) for e in events], [(0.5, 4.5), (4.46, 5.46)], atol=0.1)


def test_the_preset_is_chosen_from_the_examples(tmp_path, toys, tones):
    for name, samples in {"wide/A0": tone(21, 1), "wide/C8": tone(90, 1), "slow/hum": tone(50, 2, attack=0.5)}.items():
        write(tmp_path / f"{name}.wav", samples)
    folders = toys / "examples", tones / "examples", tmp_path / "wide", tmp_path / "slow"
    assert [choose_preset(find_files([folder])) for folder in folders] == ["drums", "pitched", "piano", "scene"]


@pytest.mark.parametrize("preset", [name for name in preset_names() if name.startswith("paper")])
def test_the_papers_presets_hear_a_chord(preset, tones):
    events = detect(learn(tones / "examples", preset), mix(2, (0.5, tone(60, 1)), (0.5, tone(69, 1))))
    assert sorted(event.label for event in events if event.offset - event.onset > 0.1) == ["A4", "C4"]


def fingerprint(folder, **settings):
    dictionary = learn(folder, "drums", **(TINY | {"start_from": ""} | settings))
    return (
        dictionary.labels,
        dictionary.settings.threshold,
        *(array.tobytes() for array in (dictionary.templates.spectra, *dictionary.layers)),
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
    "background_templates": (2, PLAIN), "rise_ms": (30, {}), "room_seconds": (2, {}), "tracker": ("threshold", {}),
    "start_from": ("drums", {}), "rehearsal_minutes": (0.6, {}), "training_steps": (12, {}), "variation": (1, {}),
    "seed": (1, {}), "lowest_hz": (200, PLAIN), "pre_emphasis": (True, PLAIN), "calibrate": (True, PLAIN),
    "span": (3, PLAIN | {"model": "convolutive"}),
}  # fmt: skip


@pytest.mark.parametrize("key", LEARNED_KEYS)
def test_every_learning_setting_changes_the_dictionary(key, small):
    (folder, usual), (value, fixed) = small, LEARNING_VALUES[key]
    assert fingerprint(folder, **fixed, **{key: value}) != (fingerprint(folder, **fixed) if fixed else usual)


def test_learning_is_repeatable(small):
    assert fingerprint(small[0]) == small[1]


def test_the_network_and_its_gradient_agree_with_plain_numpy(toys):
    dictionary, rng = Dictionary.load(toys / "toys.ldict"), np.random.default_rng(0)
    wiring, count = wiring_of(dictionary), 20
    layers = [np.float32(0.3) * layer for layer in dictionary.layers]
    cues = rng.integers(140, 180, (wiring.history + count, len(wiring.pulls))).astype(np.uint8)
    rows, units, classes = np.arange(count) + wiring.history, np.zeros(count, np.int64), wiring.outputs_per_label - 2
    ages, present = rng.integers(classes, size=(count, 4)).astype(np.uint8), rng.random((count, 4)) < 0.5
    lessons = Lessons(
        cues,
        rows.astype(np.int32),
        units.astype(np.int16),
        np.ones(count, np.float32),
        ages,
        present,
        np.full((count, 4), 10, np.uint8),
    )
    inputs = np.empty((count, len(layers[0]) - 1), np.float32)
    gather(cues, rows, units, wiring.taps, inputs)

    def outputs(layers):
        values = inputs.astype(float)
        for layer in layers[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        logits = (values @ layers[-1][:-1] + layers[-1][-1]).reshape(count, 4, -1)
        softmax = np.exp(logits[..., :classes])
        return softmax / softmax.sum(axis=2, keepdims=True), 1 / (1 + np.exp(-logits[..., -2])), logits[..., -1]

    def loss(layers):
        softmax, presence, level = outputs(layers)
        error = np.abs(level - 10 / 40)
        huber = np.where(error < 1 / 6, 1.5 * error**2, 0.5 * error - 1 / 24) * (ages < classes - 1)
        entropy = -np.log(np.take_along_axis(softmax, ages[..., None].astype(int), 2)).sum()
        return (
            entropy
            - PRESENCE_WEIGHT * np.log(np.where(present, presence, 1 - presence)).sum()
            + LEVEL_WEIGHT * huber.sum()
        )

    beliefs = believe(cues, network_state(layers, wiring.taps, len(wiring.pulls), wiring.history))[rows]
    softmax, presence, rise = outputs(layers)
    peak = (cues[rows][:, wiring.taps.levels] / 2 - 125) / 20 + rise.clip(0, 2)
    np.testing.assert_allclose(beliefs, np.dstack((softmax, presence, peak)), atol=1e-4)
    direction = [1e-6 * rng.standard_normal(layer.shape) for layer in layers]
    predicted = sum(
        np.sum(g * d) for g, d in zip(gradients(layers, wiring, lessons, np.arange(count)), direction, strict=True)
    )
    assert loss([layer + d for layer, d in zip(layers, direction, strict=True)]) - loss(layers) == pytest.approx(
        predicted, rel=0.01
    )
