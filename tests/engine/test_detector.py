from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from retired import as_shared
from sounds import RATE, detect, mix, onset_f, tone

from livedetect import Detector, Dictionary, UserError, learn
from livedetect.core.settings import LIVE_KEYS
from livedetect.decomposition.models import MODELS
from livedetect.dictionary.file import BUNDLED
from livedetect.engine.engine import Engine
from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import toy_sound


@pytest.fixture(scope="module")
def scene(toys):
    return soundfile.read(toys / "scene.wav", dtype="float32")[0]


@pytest.fixture(scope="module")
def learned(toys):
    return Dictionary.load(toys / "toys.ldict")


@pytest.fixture(scope="module")
def chords():
    notes = (0.3, tone(60, 0.8, 0.4)), (0.6, tone(64, 0.8, 0.4)), (1.2, tone(69, 0.7, 0.1)), (1.5, tone(60, 0.3))
    return mix(2, *notes) + 1e-3 * np.random.default_rng(0).standard_normal(2 * RATE, np.float32)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["toys", "tones", "piano", "office"])
@settings(max_examples=4)
@given(sizes=st.lists(st.integers(1, 5000), min_size=1, max_size=6).map(lambda sizes: [*sizes, 0, 97]))
def test_any_block_size_gives_the_same_events(name, sizes, toys, tones, scene, chords):
    dictionary = Dictionary.load({"toys": toys / "toys.ldict", "tones": tones / "tones.ldict"}.get(name, name))
    samples = scene[: 2 * RATE] + chords
    whole, pieces = (Detector(dictionary, 44100, sensitivity=0.8) for _ in range(2))
    cuts = np.cumsum(np.resize(sizes, len(samples)))
    events = [event for block in np.split(samples, cuts[cuts < len(samples)]) for event in pieces.process(block)]
    assert events
    assert events + pieces.flush() == whole.process(samples) + whole.flush()
    np.testing.assert_array_equal(pieces.activations, whole.activations)


FRONTS = [
    pytest.param(model, "learned", marks=[] if model in ("beta", "quadratic") else pytest.mark.slow) for model in MODELS
]


@pytest.mark.parametrize(("model", "tracker"), [*FRONTS, ("beta", "shared"), ("beta", "strokes")])
@pytest.mark.slow
def test_every_model_fronts_a_tracker_the_same_compiled_and_interpreted(model, tracker, toys, scene):
    brief = {"templates": 1, "span": 3, "rehearsal_minutes": 1, "training_steps": 200}
    brief["tracker"] = tracker
    dictionary, steps = learn(toys / "examples", "drums", model=model, **brief), []
    if tracker == "shared":
        dictionary = as_shared(dictionary)
    compiled, interpreted = Engine(dictionary, RATE), Engine(dictionary, RATE)
    interpreted.observer = lambda frames, activations: steps.append(len(frames))
    compiled.fuse()
    fused, apart = compiled.process(scene), interpreted.process(scene)
    assert sum(steps) == compiled.frames_done
    assert onset_f(read_events(toys / "scene.tsv"), [event for event in fused if event.offset is not None]) > 0.75
    assert [event.label for event in apart] == [event.label for event in fused]
    times = ([(event.onset, event.end, event.velocity) for event in events] for events in (apart, fused))
    np.testing.assert_allclose(*times, atol=0.004)


def test_emitted_is_the_very_sample_that_brings_the_onset(learned, scene):
    first = detect(learned, scene)[0]
    detector, needed = Detector(learned, RATE), round(first.emitted * RATE)
    assert detector.process(scene[: needed - 1]) == []
    assert first.label in [event.label for event in detector.process(scene[needed - 1 : needed])]


@pytest.mark.parametrize(("rate", "gain"), [(48000, 1), (48000, 0.03), (32000, 1), (44100, 2), (192000, 1)])
def test_overlapping_sounds_are_heard_at_any_rate_and_level(learned, scene, toys, rate, gain):
    assert (
        onset_f(read_events(toys / "scene.tsv"), detect(learned, gain * soxr.resample(scene, RATE, rate), rate), 0.01)
        > 0.9
    )


def test_nan_infinity_and_dc_do_no_lasting_harm(learned, scene, toys):
    samples = scene + 0.3
    samples[[100, 200, 300]] = np.nan, np.inf, -np.inf
    assert onset_f(read_events(toys / "scene.tsv"), [e for e in detect(learned, samples) if e.onset > 0.1]) > 0.9


def test_integers_are_full_scale_and_stereo_is_refused(learned, scene):
    integers = (scene * 32767).astype(np.int16)
    assert detect(learned, integers[:, None]) == detect(learned, integers / 32768)
    with pytest.raises(UserError, match="mono"):
        Detector(learned, RATE).process(np.zeros((9, 2)))


def test_velocity_follows_how_hard_the_sound_was_played(learned):
    hit = toy_sound("block", np.random.default_rng(5))
    levels = [0.4, 0.03, 0.2, 0.07]
    velocities = [
        e.velocity for e in detect(learned, mix(4, *((0.5 + 0.8 * i, g * hit) for i, g in enumerate(levels))))
    ]
    np.testing.assert_allclose(velocities, np.sqrt(np.array(levels) / 0.45), rtol=0.25)


def test_flush_closes_an_open_event_at_the_end(tones):
    detector = Detector(Dictionary.load(tones / "tones.ldict"), RATE)
    (onset,) = detector.process(tone(69, 2)[:RATE])
    assert (onset.label, onset.offset, detector.activations.argmax()) == ("A4", None, 2)
    assert detector.activations[2] == pytest.approx(1, abs=0.1)
    assert [(event.onset, event.offset) for event in detector.flush()] == [(onset.onset, 1.0)]
    assert detector.flush() == []


def test_skipped_audio_keeps_the_clock_right(learned, scene):
    engine = Engine(learned, RATE)
    engine.skip(3 * RATE)
    assert engine.process(scene)[0].onset == pytest.approx(3.5, abs=0.005)


def test_no_hit_is_lost_to_a_driver_that_reports_a_gap_in_every_block(learned, scene):
    engine, heard = Engine(learned, RATE), []
    for block in np.array_split(scene, len(scene) // 256):
        engine.skip(1)
        heard += [event.label for event in engine.process(block) if event.offset is None]
    assert sorted(heard) == sorted(event.label for event in detect(learned, scene))


def test_the_click_of_a_gap_is_no_onset():
    toys = Dictionary.load(Path(__file__).parents[1] / "fixtures" / "version-1.ldict")  # it takes one for its drum

    def onsets_after_a_gap(reported):
        engine, hum = Engine(toys, RATE), tone(45, 3, partials=2, attack=1)
        engine.process(hum[: 2 * RATE + 100])
        if reported:
            engine.skip(256)
        return [event for event in engine.process(hum[2 * RATE + 356 : -RATE // 2]) if event.offset is None]

    assert onsets_after_a_gap(reported=False) and not onsets_after_a_gap(reported=True)


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.parametrize("noise", ["silence", "hiss", "hum"])
def test_nothing_is_heard_in_silence_hiss_or_hum(name, noise, model):
    time = np.arange(8 * RATE) / RATE
    samples = {
        "silence": 0 * time,
        "hiss": 1e-3 * np.random.default_rng(0).standard_normal(len(time)),
        "hum": sum(0.01 / k * np.sin(2 * np.pi * 50 * k * time + k) for k in (1, 2, 3, 5)),
    }[noise]
    assert detect(Dictionary.load(name), samples) == []


def test_the_ceiling_keeps_hiss_from_swelling_a_clean_template(tones):
    hiss = 1e-3 * np.random.default_rng(0).standard_normal(RATE)
    assert detect(Dictionary.load(tones / "tones.ldict"), hiss) == []
    assert detect(Dictionary.load(tones / "tones.ldict"), hiss, ceiling=0)


def test_the_bundled_piano_hears_chords(chords):
    assert [event.label for event in detect(Dictionary.load("piano"), chords)] == ["C4", "E4", "A4", "C4"]
    at_once = mix(1, *((0, tone(pitch, 0.8, 0.4)) for pitch in (60, 64, 67)))
    assert sorted(event.label for event in detect(Dictionary.load("piano"), at_once)) == ["C4", "E4", "G4"]


OTHER_VALUES = {
    "model": "quadratic", "beta": 1.5, "sparsity": 3, "updates": 1, "tolerance": 0.9, "rest_level": 0.1,
    "over_relax": True, "wait_ms": 120, "sensitivity": 0, "floor_db": -10, "gain_db": -6, "lockout_ms": 1500,
    "min_duration_ms": 400, "ceiling": 0.05,
}  # fmt: skip
ONLY_THRESHOLD = {
    "threshold": 0.5,
    "hysteresis": 0.2,
    "ridge": 1000,
    "onset_function": "relative",
    "balance": 2,
    "median_ms": 100,
    "min_sparsity": 1,
    "ar_order": 0,
    "ma_order": 2,
    "pole_radius": 0.3,
}
NEEDED_BY = {
    "rest_level": {"threshold": 0.005},
    "over_relax": {"updates": 1},
    "ridge": {"model": "quadratic"},
    "balance": {"onset_function": "balanced"},
    "min_sparsity": {"model": "bounded", "min_sparsity": 0},
}
NEEDED_BY |= {key: {"model": "source-filter"} for key in ("ar_order", "ma_order", "pole_radius")}
ONLY_LEARNED = {"patience_ms": 0, "tuning_hz": 415}


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in LIVE_KEYS if key != "room_guard"])  # test_guard.py has a room for it
def test_every_live_setting_changes_the_events(key, tones, chords, scene):
    fixed = NEEDED_BY.get(key, {})
    for name, values in ((tones / "tones.ldict", ONLY_THRESHOLD), ("piano", ONLY_LEARNED)):
        if key in OTHER_VALUES | values:
            dictionary, samples = Dictionary.load(name), chords + 0.5 * scene[: len(chords)]
            assert detect(dictionary, samples, **fixed) != detect(
                dictionary, samples, **fixed | {key: (OTHER_VALUES | values)[key]}
            )
    assert key in OTHER_VALUES | ONLY_THRESHOLD | ONLY_LEARNED


def test_wait_sets_the_delay(learned, scene):
    for wait in (6, 15, 30):
        delays = [1000 * (event.emitted - event.onset) for event in detect(learned, scene, wait_ms=wait)]
        assert np.median(delays) == pytest.approx(wait, abs=4)


def test_sensitivity_by_label(tones, chords):
    dictionary = Dictionary.load(tones / "tones.ldict")
    assert {event.label for event in detect(dictionary, chords, threshold=0.3)} == {"C4", "E4", "A4"}
    assert {event.label for event in detect(dictionary, chords, **{"sensitivity.c4": 0, "threshold": 0.3})} == {
        "E4",
        "A4",
    }
    with pytest.raises(UserError, match="no label 'C5'"):
        Detector(dictionary, RATE, **{"sensitivity.C5": 0})


def test_the_front_end_of_a_dictionary_cannot_be_changed(learned):
    with pytest.raises(UserError, match="learn again"):
        Detector(learned, RATE, window_ms=20)
