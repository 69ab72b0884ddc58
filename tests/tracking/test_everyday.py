"""Everyday sounds, brief and long, among others that were not taught."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt
from sounds import detect, mix, sweep, tone

from livedetect import Detector, Dictionary, learn
from livedetect.core.labels import BACKGROUND
from livedetect.core.settings.presets import load_preset
from livedetect.engine.engine import Engine
from livedetect.learning.everyday.fit import with_examples
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.pipeline import tracker_for

RATE = 32000


def noise(seconds, low, high, seed):
    white = np.random.default_rng(seed).standard_normal(round(seconds * RATE))
    band = sosfilt(butter(2, (low, high), "band", fs=RATE, output="sos"), white)
    return np.float32(band / band.std())


def pump(seconds, seed=0):
    return 0.02 * noise(seconds, 200, 900, seed) + 0.3 * tone(45, seconds, rate=RATE, partials=12)


def beep(pitch=95):
    return 0.5 * tone(pitch, 0.3, rate=RATE, partials=1)


def bird(seed=0):
    top = np.random.default_rng(seed).uniform(5000, 5300)
    return 0.2 * np.concatenate([sweep(3500, top, 0.15, RATE), sweep(top, 4000, 0.2, RATE)])


def site(seconds, *placed, seed=9):
    return mix(seconds, *placed, rate=RATE) + 0.002 * noise(seconds, 50, 8000, seed)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for seed in range(3):
        for label, sound in {
            "pump": pump(3, seed),
            "beep": beep(),
            "bird": bird(seed),
            BACKGROUND: np.zeros(RATE),
        }.items():
            (folder / label).mkdir(exist_ok=True)
            soundfile.write(folder / label / f"{seed}.wav", site(len(sound) / RATE + 1, (0.5, sound), seed=seed), RATE)
    return folder


@pytest.fixture(scope="module")
def taught(examples):
    return learn(examples, quick=True)


def heard(dictionary, samples, **settings):
    return [
        (event.label, round(event.onset), round(event.end)) for event in detect(dictionary, samples, RATE, **settings)
    ]


def test_a_bout_is_counted_and_a_machine_that_falters_stays_one_event(taught, tmp_path):
    calls = [(1 + 0.7 * index, bird(index)) for index in range(8)]
    samples = site(14, *calls, *((8 + 1.3 * index, pump(1, index)) for index in range(4)))
    excerpt = samples[RATE // 2 : 2 * RATE]  # it holds two calls
    taught.save(tmp_path / "site.ldict")
    for dictionary in (Dictionary.load(tmp_path / "site.ldict"), with_examples(taught, [("bird", excerpt)], 0.5)):
        events = detect(dictionary, samples, RATE)
        assert [event.label for event in events] == ["bird"] * 8 + ["pump"]
        assert [event.onset for event in events[:8]] == pytest.approx([start for start, _ in calls], abs=0.1)


def test_bells_and_machines_get_this_tracker_and_are_stored(taught, tmp_path):
    assert (taught.settings.sounds, taught.settings.tracker) == ("events", "everyday")
    taught.save(tmp_path / "site.ldict")
    samples = site(8, (1, beep()), (3, bird(7)), (5, pump(2, 7)))
    assert heard(taught, samples) == [("beep", 1, 1), ("bird", 3, 3), ("pump", 5, 7)]
    assert detect(Dictionary.load(tmp_path / "site.ldict"), samples, RATE) == detect(taught, samples, RATE)
    assert heard(taught, 0.1 * samples) == heard(taught, samples)
    detector = Detector(taught, RATE)
    events = [event for start in range(0, len(samples), 777) for event in detector.process(samples[start:][:777])]
    assert [event for event in events + detector.flush() if event.offset] == detect(taught, samples, RATE)


def test_an_event_lasts_as_long_as_its_sound_and_others_are_heard_during_it(taught):
    samples = site(305, (2, pump(300, 7)), (100, beep()), (290, bird(7)))
    assert heard(taught, samples) == [("pump", 2, 302), ("beep", 100, 100), ("bird", 290, 290)]


def test_a_sound_that_fades_in_or_is_there_from_the_start(taught):
    fading = pump(40, 7) * 10 ** np.minimum(np.linspace(-2.5, 2.5, 40 * RATE), 0)
    ((label, onset, end),) = heard(taught, site(44, (2, fading)))
    assert (label, end) == ("pump", 42)
    assert 2 < onset < 22
    assert heard(taught, site(22, (0, pump(20, 7)))) == [("pump", 0, 20)]


def test_a_room_that_grows_louder_is_no_event(taught):
    samples = site(60) * 10 ** np.linspace(0, 1, 60 * RATE) + mix(60, (55, 2 * beep()), rate=RATE)
    assert heard(taught, samples) == [("beep", 55, 55)]


def test_what_matches_nothing_is_unknown(taught):
    engine = Engine(taught, RATE)
    events = engine.process(site(9, (1, beep(91)), (3, beep(99)), (5, 0.05 * noise(0.4, 1500, 3000, 1)), (7, beep())))
    assert {event.label for event in events} == {"beep"}
    assert [round(event.onset) for event in engine.unknown] == [1, 3, 5]


def test_a_correction_counts_at_once(taught):
    other, lead = site(1.5, (0.25, beep(91)), seed=3), 0.25
    samples = site(4, (1, beep(91)), (3, beep()))
    corrected = with_examples(taught, [("beep", other)], lead)
    assert heard(corrected, samples) == [("beep", 1, 1), ("beep", 3, 3)]
    assert with_examples(corrected, [("beep", other)], lead) is corrected
    lookalike = 0.2 * np.concatenate([sweep(3700, 5100, 0.25, RATE), sweep(5100, 4500, 0.1, RATE)])
    samples = site(4, (1, lookalike), (3, bird(7)))
    assert heard(taught, samples) == [("bird", 1, 1), ("bird", 3, 3)]
    ignoring = with_examples(taught, [(BACKGROUND, site(1.5, (0.25, lookalike), seed=3))], lead)
    assert heard(ignoring, samples) == [("bird", 3, 3)]


def test_sensitivity_and_wait(taught):
    faint = site(24, *((2 + 2 * n, bird(n) * 0.7**n * 0.2) for n in range(10)))
    counts = [len(heard(taught, faint, sensitivity=own)) for own in (0.1, 0.5, 0.9)]
    assert counts == sorted(counts)
    assert counts[0] < counts[2]
    soon, late = (detect(taught, site(2, (1, beep())), RATE, wait_ms=own)[0].emitted - 1 for own in (40, 250))
    assert soon < 0.15 < 0.23 < late
    assert heard(taught, site(4, (1, pump(2))), wait_ms=2000) == [("pump", 1, 3)]


def test_a_sound_is_added_to_a_dictionary_without_its_examples(taught, tmp_path):
    (tmp_path / "horn").mkdir()
    soundfile.write(tmp_path / "horn" / "1.wav", site(2, (0.5, tone(67, 0.8, rate=RATE))), RATE)
    more = learn(tmp_path, base=taught, quick=True)
    assert heard(more, site(4, (1, tone(67, 1.1, rate=RATE)), (3, beep()))) == [("horn", 1, 2), ("beep", 3, 3)]


def test_a_tracker_is_trained_only_for_many_brief_examples_that_differ_widely():
    rng, settings = np.random.default_rng(0), load_preset("scene")

    def chosen(*sounds):
        examples = [Example("a", np.pad(sound, (0, 4000))) for sound in sounds]
        return tracker_for(settings, Material(examples))

    varied = [0.1 * noise(0.3, low, 1.8 * low, 0) * rng.uniform(0.5, 1) for low in 60 * 1.8 ** np.arange(8)]
    assert chosen(*varied) == "learned"
    assert chosen(*varied[::3]) == chosen(*map(bird, range(8))) == "everyday"
    assert chosen(*(np.tile(sound, 10) for sound in varied)) == "everyday"


def test_a_labelled_recording_is_learned_from(tmp_path):
    soundfile.write(tmp_path / "day.wav", site(20, (2, pump(4)), (9, beep()), (12, beep())), RATE)
    (tmp_path / "day.tsv").write_text("onset\toffset\tlabel\n2\t6\tpump\n9\t9.3\tbeep\n12\t12.3\tbeep\n")
    samples = site(24, (1, pump(20, 7)), (10, beep()))
    assert heard(learn(tmp_path, "scene"), samples) == [("pump", 1, 21), ("beep", 10, 10)]


def test_info_says_when_learning_anew_would_do_better(taught, tmp_path, cli):
    taught.save(tmp_path / "new.ldict")
    assert "anew" in cli("info", Path(__file__).parents[1] / "fixtures" / "version-3-shared-events.ldict")
    assert "anew" not in cli("info", tmp_path / "new.ldict") + cli("info", "piano") + cli("info", "drums")
