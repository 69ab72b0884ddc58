import numpy as np
import pytest
from sounds import RATE, mix, tone

from livedetect import Detector, Dictionary, learn
from livedetect.engine.engine import Engine
from livedetect.learning.examples.toy_sounds import toy_sound


def levels_of(dictionary, samples, size=RATE // 50):
    detector = Detector(dictionary, RATE)
    return np.array([(detector.process(block), detector.levels)[1] for block in samples.reshape(-1, size)])


def test_a_level_rises_with_the_onset_follows_the_decay_and_leaves_other_notes_at_zero():
    piano = Dictionary.load("piano")
    levels = levels_of(piano, mix(3, (0.5, tone(60, 1.5, 0.5))))
    own = levels[:, piano.labels.index("C4")]
    assert not own[:25].any() and not own[115:].any()
    assert 0.5 < own[31] <= 1
    assert (np.diff(own[40:95]) < 0).all()
    assert levels.sum() == pytest.approx(own.sum())


def test_a_piano_level_is_gone_before_the_offset_is_sure():
    detector = Detector(piano := Dictionary.load("piano"), RATE)
    blocks = mix(2, (0.5, tone(60, 0.8, 0.5))).reshape(-1, RATE // 100)
    steps = [(detector.process(block), detector.levels[piano.labels.index("C4")]) for block in blocks]
    (ended,) = (i for i, (events, _) in enumerate(steps) if any(event.offset for event in events))
    assert steps[125][1] > 0.3 and steps[ended - 5][1] == 0


def test_a_level_follows_a_swell_whatever_the_blocks(tones):
    dictionary = Dictionary.load(tones / "tones.ldict")
    swell = tone(69, 2) * np.geomspace(0.12, 0.9, 2 * RATE, dtype=np.float32)
    levels = levels_of(dictionary, swell)
    assert (np.diff(levels[20:95, 2]) > 0).all()
    np.testing.assert_array_equal(levels[9::10], levels_of(dictionary, swell, RATE // 5))


def test_muted_and_flushed_labels_have_no_level(tones):
    engine = Engine(Dictionary.load(tones / "tones.ldict"), RATE)
    engine.process(tone(69, 1)[: RATE // 2])
    assert engine.levels[2] > 0.9
    engine.muted = frozenset({"A4"})
    assert not engine.levels.any()
    engine.muted = frozenset()
    engine.close_events()
    assert not engine.levels.any()


def timbres_of(dictionary, *placed):
    engine, found = Engine(dictionary, RATE), []
    for block in mix(1, *placed).reshape(50, -1):
        engine.process(block)
        found += engine.timbres()
    return found


def test_timbre_measures_the_sound_that_began(tones, toys):
    low, high = timbres_of(
        Dictionary.load(tones / "tones.ldict"), (0.1, tone(60, 0.8)), (0.5, 0.5 * tone(69, 0.4, partials=8))
    )
    assert low.loudness == pytest.approx(20 * np.log10(tone(60, 0.8).std()), abs=1)
    assert high.loudness == pytest.approx(low.loudness - 6, abs=1.5)
    assert high.centroid / low.centroid == pytest.approx(2 ** (9 / 12), rel=0.1)
    assert (low.label, high.label, high.likeness.argmax()) == ("C4", "A4", 2)
    (shaker,) = timbres_of(
        Dictionary.load(toys / "toys.ldict"), (0.3, 0.3 * toy_sound("shaker", np.random.default_rng(0)))
    )
    assert 0 <= low.flatness < 0.05 < shaker.flatness <= 1


def test_likeness_moves_with_the_mix_of_two_strokes(toys):
    dictionary, rng = learn([toys / "examples"], "drums", quick=True), np.random.default_rng(3)
    drum, block = (0.3 * toy_sound(label, rng) for label in ("drum", "block"))
    found = [
        timbres_of(dictionary, (0.3, (1 - share) * drum), (0.3, share * block))[0] for share in np.linspace(0, 1, 6)
    ]
    likeness = np.array([timbre.likeness for timbre in found])
    np.testing.assert_allclose(likeness.sum(axis=1), 1, atol=1e-5)
    blocks = likeness[:, dictionary.labels.index("block")]
    assert blocks[0] < 0.1 and blocks[-1] > 0.8 and (np.diff(blocks) > 0.03).all()
