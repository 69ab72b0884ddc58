"""The trackers that compare with examples, as users meet them, and their comparing network against plain NumPy."""

import numpy as np
import pytest
import soundfile
from retired import as_shared
from sounds import RATE, detect, mix, onset_f, played, strangers, tone

from livedetect import Dictionary, learn
from livedetect.engine.engine import Engine
from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import SOUNDS
from livedetect.tracking.matching.comparison import new_comparison
from livedetect.tracking.matching.network import log_odds, ready_networks


@pytest.fixture(scope="module", params=("shared", "strokes"))
def quick(toys, request):
    strokes = learn(toys / "examples", quick=True)
    return as_shared(strokes) if request.param == "shared" else strokes


def test_quick_hears_single_sounds_and_pairs(quick, toys):
    found = detect(quick, soundfile.read(toys / "scene.wav")[0])
    assert onset_f(read_events(toys / "scene.tsv"), found, 0.01) > 0.9


def test_one_hit_gets_one_label(quick):
    strokes = [(0.3 + 0.4 * i, SOUNDS[i % 4], 0.3) for i in range(12)]
    assert [event.label for event in detect(quick, played(*strokes))] == [label for _, label, _ in strokes]


def test_other_sounds_are_unknown_and_taught_ones_are_not(quick):
    engine = Engine(quick, RATE)
    assert engine.process(strangers()) == []
    np.testing.assert_allclose([event.onset for event in engine.unknown], [0.5, 1.5], atol=0.02)
    assert engine.process(played((0.5, "block", 0.3))) and engine.unknown == []


def test_a_taught_sound_is_heard_over_another(quick):
    samples = played((1, "block", 0.3), (1.6, "shaker", 0.3))
    samples += 0.3 * tone(50, len(samples) / RATE, vibrato=0.3, attack=0.3, partials=30)
    assert [event.label for event in detect(quick, samples)] == ["block", "shaker"]


def test_a_flams_main_stroke_is_reported_at_its_own_velocity(quick):
    (alone,), flam = (detect(quick, played(*grace, (0.52, "block", 0.3))) for grace in ((), [(0.5, "block", 0.06)]))
    assert (flam[-1].onset, flam[-1].velocity) == (
        pytest.approx(0.52, abs=0.004),
        pytest.approx(alone.velocity, rel=0.2),
    )


def test_a_roll_and_quiet_strokes_after_loud_ones(quick):
    strokes = [(0.3 + 0.07 * i, "block", 0.4) for i in range(10)] + [(1.3 + 0.25 * i, "block", 0.02) for i in range(4)]
    np.testing.assert_allclose([e.onset for e in detect(quick, played(*strokes))], [s[0] for s in strokes], atol=0.005)


def test_adding_and_dropping_a_label_leaves_the_others_as_they_were(toys, cli, tmp_path):
    base, scene = Dictionary.load(toys / "toys.ldict"), soundfile.read(toys / "scene.wav")[0]
    (tmp_path / "more").mkdir()
    soundfile.write(tmp_path / "more" / "ping.wav", tone(81, 0.4, 0.08, attack=0.001), RATE)
    more = learn(tmp_path / "more", base=base)
    cli("edit", toys / "toys.ldict", "--drop", "bell", "-o", tmp_path / "fewer.ldict")
    before, added, dropped = (
        [(event.label, round(event.onset, 1)) for event in sorted(detect(d, scene), key=lambda e: (e.label, e.onset))]
        for d in (base, more, Dictionary.load(tmp_path / "fewer.ldict"))
    )
    assert added == before and dropped == [event for event in before if event[0] != "bell"]
    for index in range(len(base.labels)):
        np.testing.assert_array_equal(
            *(d.tracker.attacks.frames[d.tracker.attacks.owners == index] for d in (base, more))
        )


def test_many_labels_are_told_apart(tmp_path):
    notes = {f"bar {pitch}": tone(pitch, 0.3, 0.06, attack=0.0005, partials=3) for pitch in range(60, 108, 4)}
    for label, samples in notes.items():
        (tmp_path / label).mkdir()
        soundfile.write(tmp_path / label / "a.wav", samples, RATE)
    scene = mix(7, *((0.3 + 0.5 * i, samples) for i, samples in enumerate(notes.values())))
    assert [event.label for event in detect(learn(tmp_path, "drums", quick=True), scene)] == list(notes)


def test_the_network_agrees_with_plain_numpy(quick):
    rng, found, layers = (
        np.random.default_rng(0),
        new_comparison(3),
        [layer.astype(float) for layer in quick.tracker.layers],
    )
    for inputs in (found.maps, found.facts, found.context):
        inputs[:] = rng.uniform(-1, 1, inputs.shape)

    def layer(index, values, more=0):
        return np.maximum(values @ layers[index][:-1] + layers[index][-1] + more, 0)

    bands, context = layer(4, layer(3, found.maps[:3], layers[10])), layer(6, layer(5, found.context))
    pooled = bands.reshape(3, 3, 8, -1).mean(axis=2).reshape(3, -1), bands.max(axis=1)
    own = layer(7, np.hstack((*pooled, found.facts[:3], np.tile(context, (3, 1)))))
    rivals = np.array([np.delete(own, index, axis=0).max(axis=0) for index in range(3)])
    expected = layer(8, np.hstack((own, rivals))) @ layers[9][:-1, 0] + layers[9][-1, 0]
    np.testing.assert_allclose(log_odds(found, 3, ready_networks(quick.tracker.layers)), expected, rtol=1e-3, atol=1e-3)
