import csv
from itertools import groupby

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings, strategies
from sounds import RATE, mix, tone

from livedetect import Event
from livedetect.core.labels import frequency, note_name
from livedetect.core.settings import Settings
from livedetect.features.beat import Beat
from livedetect.features.listener import FeatureListener, FeatureReading

LOW_RATE = 8000  # where only the events matter


def timed(notes):
    """A note is its onset, its offset, its label or pitch, and perhaps its velocity."""
    events = []
    for onset, offset, label, *velocity in notes:
        name = label if isinstance(label, str) else note_name(label)
        events.append((onset + 0.015, Event(onset, None, name, *velocity)))
        events.append((offset + 0.015, Event(onset, offset, name, *velocity)))
    return sorted(events, key=lambda pair: pair[0])


def hear(samples, notes=(), rate=RATE, **changes):
    return FeatureListener(rate, Settings(**changes)).hear(np.float32(samples), timed(notes))


def of_notes(seconds, notes):
    return hear(np.zeros(round(seconds * LOW_RATE)), notes, LOW_RATE)


def column(news, name):
    return [getattr(item, name) for item in news if isinstance(item, FeatureReading)]


def in_turn(values):
    return [value for value, _ in groupby(values)]


def beat_times(news):
    return np.array([item.time for item in news if isinstance(item, Beat)])


def rock(beats):
    strokes = [(time, time + 0.05, "snare" if index % 2 else "kick") for index, time in enumerate(beats)]
    eighths = np.interp(np.arange(0, len(beats) - 1, 0.5), np.arange(len(beats)), beats)
    return strokes + [(time, time + 0.05, "hihat") for time in eighths]


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize(("pitch", "partials"), [(23, 20), (40.3, 30), (69.5, 8), (84, 6), (97.2, 1), (105, 1)])
def test_pitch_from_b0_to_whistling(pitch, partials, rate):
    news = hear(tone(pitch, 0.4, partials=partials, rate=rate), rate=rate)
    assert column(news, "pitch")[15:35] == pytest.approx([pitch] * 20, abs=0.1)
    assert min(column(news, "clarity")[15:35]) > 0.9


def test_pitch_follows_a_slide_with_vibrato():
    time = np.arange(2 * RATE) / RATE
    true = 62 - 2 * np.clip(2 * time - 1.5, 0, 1) + 0.4 * np.sin(2 * np.pi * 5 * time)
    phase = 2 * np.pi * np.cumsum(frequency(true)) / RATE
    news = hear(0.1 * sum(np.sin(k * phase) / k for k in range(1, 9)))
    earlier = np.interp(np.array(column(news, "time")) - 0.028, time, true)
    assert column(news, "pitch")[10:] == pytest.approx(earlier[10:], abs=0.12)


def test_the_trackers_note_settles_a_doubtful_octave_and_not_a_sure_one():
    noise = 0.06 * np.random.default_rng(0).standard_normal(RATE // 2)
    doubtful = tone(60, 0.5, partials=2) + 0.085 * tone(48, 0.5, partials=1) + noise
    assert round(column(hear(doubtful), "pitch")[30]) == 60
    assert round(column(hear(doubtful, [(0, 1, 48)]), "pitch")[30]) == 48
    assert round(column(hear(tone(60, 0.5), [(0, 1, 48)]), "pitch")[30]) == 60


def test_noise_silence_and_what_is_under_the_floor_have_no_pitch():
    noise = 0.1 * np.random.default_rng(0).standard_normal(RATE)
    wild = np.resize([np.nan, np.inf, 0, 1e30], 50)
    news = hear(np.concatenate([np.zeros(RATE // 4), noise, wild, noise[: RATE // 4]]))
    assert not any(column(news, "pitch")) and np.isfinite([reading[:7] for reading in news]).all()
    assert not any(column(hear(tone(60, 0.3), floor_db=-10), "pitch"))


def test_the_descriptors_of_a_tone_and_of_noise():
    sine = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * 1000 * np.arange(RATE // 4) / RATE)
    reading = hear(sine)[-1]
    assert reading.loudness == pytest.approx(-20, abs=0.2) and reading.centroid == pytest.approx(1000, rel=0.02)
    assert reading.flatness < 0.02 and hear(sine, gain_db=6)[-1].loudness == pytest.approx(-14, abs=0.2)
    for rate in (16000, RATE):
        reading = hear(0.1 * np.random.default_rng(0).standard_normal(rate // 4), rate=rate)[-1]
        assert reading.flatness > 0.85 and reading.centroid > 3000


def test_density_is_smooth_and_comes_to_rest():
    density = column(of_notes(11, [(time, time + 0.1, "cup") for time in np.arange(0, 6, 0.25)]), "density")
    assert density[400:600] == pytest.approx([4] * 200, abs=0.15)
    assert np.abs(np.diff(density)).max() < 0.05 and density[-1] < 0.05


def test_chroma_is_that_of_the_sounding_notes():
    chroma = column(of_notes(1, [(0, 0.5, 60, 0.4), (0, 0.5, 72, 0.4), (0, 0.5, 67, 0.4), (0, 0.5, "kick")]), "chroma")
    assert chroma[30] == (1, 0, 0, 0, 0, 0, 0, 0.5, 0, 0, 0, 0) and not any(chroma[70])


@pytest.mark.parametrize(
    ("name", "pitches"),
    [
        ("Am7", (57, 60, 64, 67)),
        ("F#", (58, 61, 66)),
        ("G7", (43, 59, 62, 65)),
        ("Bdim", (59, 62, 65)),
        ("-", (60, 67)),
    ],
)
def test_a_chord_is_named_and_ends(name, pitches):
    names = column(of_notes(5, [(0.1, 1, pitch) for pitch in pitches]), "chord")
    assert names[40] == name and in_turn(names) == in_turn(["-", name, "-"])


def test_a_chords_name_holds_through_an_arpeggio_and_passing_notes():
    figure = [60, 64, 67, 72, 67, 64] * 3 + [62, 65, 69, 74, 69, 65] * 3
    arpeggio = [(0.15 * i, 0.15 * i + 0.12, pitch) for i, pitch in enumerate(figure)]
    assert in_turn(column(of_notes(5.4, arpeggio), "chord")) == ["-", "C", "Dm"]
    tune = [(0.25 * i, 0.25 * i + 0.24, pitch) for i, pitch in enumerate([72, 74, 76, 77, 79, 81, 83, 84])]
    assert in_turn(column(of_notes(2, [(0, 2, 48), (0, 2, 52), (0, 2, 55), *tune]), "chord")) == ["-", "C"]


@pytest.mark.parametrize(("gap", "phrases"), [(0.15, 2), (0.7, 1)])
def test_the_same_rest_ends_a_quick_phrase_and_not_a_slow_one(gap, phrases):
    onsets = 0.2 + gap * np.arange(10) + 0.7 * (np.arange(10) >= 6)
    in_phrase = column(of_notes(onsets[-1] + 2, [(time, time + 0.1, 60) for time in onsets]), "in_phrase")
    assert in_turn(in_phrase) == [False, True] * phrases + [False] and in_phrase.index(True) == 21


def test_a_held_note_is_no_rest():
    assert in_turn(column(of_notes(5, [(0, 4.9, 60)]), "in_phrase")) == [False, True]


@pytest.mark.slow
def test_the_beat_follows_a_drift_carries_on_through_a_break_and_then_gives_up():
    true = np.cumsum(60 / np.interp(np.arange(44), [0, 24], [100, 116]))
    news = of_notes(true[-1] + 10, [stroke for stroke in rock(true) if not true[31] < stroke[0] < true[39]])
    beats = beat_times(news)
    assert beats[(beats > true[6] - 0.1) & (beats < true[-1] + 0.1)] == pytest.approx(true[6:], abs=0.05)
    tempi = column(news, "tempo")
    assert tempi[round(100 * true[-1])] == pytest.approx(116, abs=1.5) and not tempi[-1]


@pytest.mark.slow
def test_a_melody_has_a_beat_and_free_playing_has_none():
    steady = 0.5 * np.arange(16)
    free = steady[-1] + np.cumsum(0.07 + np.random.default_rng(1).exponential(0.2, 60))
    beats = beat_times(of_notes(free[-1], [(time, time + 0.05, 60) for time in (*steady, *free)]))
    assert beats[(beats > 4.9) & (beats < 7.6)] == pytest.approx(steady[10:], abs=0.03)
    assert beats[-1] < steady[-1] + 7


@pytest.mark.slow
@pytest.mark.parametrize("gap", [0.14, 0.21, 0.27, 0.33])
def test_even_notes_get_an_even_beat(gap):
    beats = beat_times(of_notes(7, [(time, time + 0.1, 60) for time in np.arange(0.5, 7, gap)]))
    steps = np.diff(beats[beats > 4]) / gap
    assert len(steps) > 2 and steps == pytest.approx([round(steps[0])] * len(steps), abs=0.2)


@pytest.mark.slow
@settings(max_examples=5)
@given(strategies.lists(strategies.integers(1, 3000), min_size=1, max_size=5).filter(lambda sizes: sum(sizes) > 200))
def test_blocks_of_any_size_give_the_same_news(sizes):
    rate = 11025
    samples = tone(57, 4, vibrato=1, rate=rate)
    events = timed([*rock(0.5 * np.arange(8)), (0.3, 2, 57), (0.3, 2, 60), (0.3, 2, 64)])
    whole = FeatureListener(rate, Settings()).hear(samples, events)
    listener = FeatureListener(rate, Settings())
    ends = np.cumsum(np.resize(sizes, len(samples)))
    news = []
    for block in np.split(samples, ends[ends < len(samples)]):
        end = listener.time + len(block) / rate
        news += listener.hear(block, [pair for pair in events if listener.time < pair[0] <= end])
    assert news == whole and len(beat_times(whole))


@pytest.mark.slow
def test_detect_writes_the_features(cli, tmp_path):
    samples = mix(5, (0.3, tone(62.2, 0.8)), *((1.5, tone(pitch, 1, 1)) for pitch in (57, 60, 64)))
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    events = cli("detect", "instruments", tmp_path / "a.wav", "--features", tmp_path / "a.csv")
    assert events == cli("detect", "instruments", tmp_path / "a.wav")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines[0].startswith(
        "time,pitch,clarity,loudness,centroid,flatness,density,phrase,chord,tempo,beat,chroma_0,"
    )
    rows = list(csv.DictReader(lines))
    assert [float(row["time"]) for row in rows] == pytest.approx(np.arange(1, 501) / 100)
    assert rows[10]["pitch"] == "" and float(rows[80]["pitch"]) == pytest.approx(62.2, abs=0.02)
    assert float(rows[80]["chroma_2"]) == 1 and rows[220]["chord"] == "Am"
    assert in_turn(row["phrase"] for row in rows) == ["0", "1", "0"]
    assert "End its name in .csv" in cli(
        "detect", "piano", tmp_path / "a.wav", "--features", tmp_path / "a.wav", code=2
    )
    assert "one audio file" in cli("detect", "piano", tmp_path, "--features", tmp_path / "a.csv", code=2)
