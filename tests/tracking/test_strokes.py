"""Strokes that come together."""

import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter
from sounds import RATE, detect, played

from livedetect import Dictionary, UserError, learn
from livedetect.decomposition.patches.shifted import SPAN, new_decomposition
from livedetect.engine.engine import Engine
from livedetect.learning.examples.toy_sounds import SOUNDS, toy_sound
from livedetect.learning.strokes import fit
from livedetect.tracking.matching.rows import MAIN, SPECTRA, WIDTH
from livedetect.tracking.strokes import tracker
from livedetect.tracking.strokes.decomposition import decompose_strokes, templates_of
from livedetect.tracking.strokes.kit_cues import LAGS

PAIRS = [
    stroke
    for step, (first, second) in enumerate(combinations(SOUNDS, 2))
    for stroke in ((0.3 + 0.5 * step, first, 0.3), (0.3 + 0.502 * step, second, 0.15))
]


@pytest.fixture(scope="module")
def quick(toys):
    return learn(toys / "examples", quick=True)


def heard(dictionary, strokes):
    return sorted((round(event.onset, 1), event.label) for event in detect(dictionary, played(*strokes)))


def truth(strokes):
    return sorted((round(onset, 1), label) for onset, label, _ in strokes)


def always(odds):
    """A kit's own network that gives these log odds, whatever it hears."""
    shapes = (len(LAGS) + 1, 2), (3, 2)
    return *(np.zeros(shape, np.float32) for shape in shapes), np.float32([np.zeros(4), np.zeros(4), odds])


@pytest.mark.parametrize(
    "strokes",
    [
        PAIRS,
        [(0.3, "bell", 0.2), (0.3, "drum", 0.3), (0.305, "shaker", 0.15)],
        [(0.3, "bell", 0.5), (0.4, "block", 0.05)],
        [(0.3, "block", 0.5), (0.5, "block", 0.03)],
    ],
    ids=["pairs", "three at once", "under a ring", "a ghost note"],
)
def test_each_stroke_is_heard_with_no_training(quick, strokes):
    assert quick.settings.tracker == "strokes" and heard(quick, strokes) == truth(strokes)


@pytest.mark.parametrize("sound", ["shaker", "drum"])
def test_a_sound_that_was_taught_under_two_names_gets_one_of_them(sound, toys, tmp_path):
    folder, rng = shutil.copytree(toys / "examples", tmp_path / "a"), np.random.default_rng(7)
    (folder / "twin").mkdir()
    for index in range(5):
        soundfile.write(folder / "twin" / f"{index}.wav", 0.3 * toy_sound(sound, rng), RATE)
    found = heard(learn(folder, quick=True), [(0.3 + 0.4 * step, sound, 0.3) for step in range(10)])
    assert len(found) == len(dict(found)) >= 8 and {label for _, label in found} <= {sound, "twin"}


def test_a_moved_microphone_is_followed_and_an_unmoved_one_is_not(quick):
    samples = played(*((0.3 + 0.3 * step, SOUNDS[step % 4], 0.3) for step in range(24)))
    changes = []
    for brighter in (0, 0.9):
        engine = Engine(quick, RATE)
        engine.process(lfilter([1, -brighter], 1, samples))
        changes.append(engine.stages.tracker.colour.change[:MAIN])
    assert not changes[0].any() and changes[1][-12:].mean() > changes[1][:12].mean() + 3


def test_the_decomposition_counts(quick, monkeypatch):
    swapped = np.roll(templates_of(quick.tracker.attacks), 1, axis=0)
    monkeypatch.setattr(tracker, "templates_of", lambda attacks: swapped)
    assert heard(replace(quick), PAIRS) != truth(PAIRS)


def test_the_decomposition_finds_which_began_when(quick):
    templates, rows = templates_of(quick.tracker.attacks), np.full((60, WIDTH), 1e-4, np.float32)
    for label, start, amount in ((0, 40, 1.0), (3, 44, 0.25)):
        rows[start : start + SPAN, :SPECTRA] += amount * templates[label, 1].reshape(SPAN, SPECTRA)
    state = new_decomposition(templates)
    for row in range(40, 52):
        decompose_strokes(20 * np.log10(rows), row, np.ones(4, bool), row == 40, state)
    amounts = state.amounts.sum(axis=1)
    assert (amounts[0].argmax(), amounts[3].argmax()) == (11, 7)
    np.testing.assert_allclose(amounts.sum(axis=1), [1, 0, 0, 0.25], atol=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("helps", [True, False])
def test_a_kits_own_network_is_kept_only_where_it_does_better(helps, cli, toys, tmp_path, monkeypatch):
    """Either the shipped network is made to doubt, or the kit's own to deny everything."""
    if helps:
        (*layers, last), credits = fit.shipped(fit.WEIGHTS)
        flat = (*layers, np.hstack((last[:, :-1], last[:, -1:] + 5 * (np.arange(len(last)) == len(last) - 1)[:, None])))
        usual = fit.shipped
        doubting = tuple(layer.astype(np.float32) for layer in flat), credits
        monkeypatch.setattr(fit, "shipped", lambda name: doubting if name == fit.WEIGHTS else usual(name))
    else:
        monkeypatch.setattr(fit, "kit_network", lambda *arguments: always([-9] * 4))
    out = cli("learn", toys / "examples", "--set", "training_steps=150", "-o", tmp_path / "a.ldict")
    kept = Dictionary.load(tmp_path / "a.ldict").tracker.kit_network
    assert ("the quick result is kept" not in out) == helps == bool(kept)


def test_a_label_keeps_its_part_of_the_kits_network_when_another_is_dropped(quick, cli, tmp_path):
    quick.with_tracker(kit_network=always([1, 2, 3, 4])).save(tmp_path / "a.ldict")
    cli("edit", tmp_path / "a.ldict", "--drop", "block", "-o", tmp_path / "b.ldict")
    assert Dictionary.load(tmp_path / "b.ldict").tracker.kit_network[-1][-1].tolist() == [1, 3, 4]


@pytest.mark.parametrize("field", ["network", "kit_network"])
def test_a_network_of_the_wrong_size_is_refused(quick, field, tmp_path):
    with pytest.raises((UserError, ValueError), match="does not fit"):
        quick.with_tracker(**{field: always([1] * 4)[::-1]}).save(tmp_path / "a.ldict")
        Dictionary.load(tmp_path / "a.ldict")


def test_it_is_for_hits_alone(toys):
    with pytest.raises(UserError, match="for hits"):
        learn(toys / "examples", "scene", tracker="strokes")
