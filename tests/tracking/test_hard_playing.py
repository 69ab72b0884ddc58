"""Kinds of playing that the shipped models rehearse on purpose, in sounds that they have not heard."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, lfilter
from sounds import RATE, detect, mix, onset_f, played, through_room, tone

from livedetect import Dictionary, Event, learn
from livedetect.core.labels import note_name


@pytest.fixture(scope="module")
def instruments():
    return Dictionary.load("instruments")


@pytest.fixture(scope="module")
def own_hits(toys):
    return learn(toys / "examples", quick=True)


def performance(chords, step, sound):
    """Return the samples and the notes of chords in an even pulse. `sound` makes the note of a pitch."""
    notes = [(0.4 + step * index, pitch) for index, chord in enumerate(chords) for pitch in chord]
    samples = mix(step * len(chords) + 1, *((onset, sound(pitch)) for onset, pitch in notes))
    samples += 1e-4 * np.random.default_rng(0).standard_normal(len(samples), np.float32)
    return samples, [Event(onset, onset + step, note_name(pitch)) for onset, pitch in notes]


def test_a_whistled_tune(instruments):
    tune = [[88], [90], [92], [93], [95], [97], [95], [92], [93], [90]]
    samples, notes = performance(tune, 0.4, lambda pitch: tone(pitch, 0.34, vibrato=0.2, attack=0.03, partials=1))
    assert onset_f(notes, detect(instruments, samples), 0.1) > 0.8


def test_a_low_b_is_not_taken_for_the_c_above_it(instruments):
    samples, _ = performance(5 * [[23]], 0.8, lambda pitch: tone(pitch, 0.75, 0.8, partials=20))
    assert "C1" not in {event.label for event in detect(instruments, samples)}


def test_power_chords_through_a_driven_amplifier(instruments):
    chords = [[root, root + 7] for root in (40, 43, 45, 40, 43, 46, 45, 48)]
    samples, notes = performance(chords, 0.6, lambda pitch: tone(pitch, 0.55, 0.9, partials=16))
    driven = lfilter(*butter(2, (80, 4000), "bandpass", fs=RATE), 0.1 * np.tanh(25 * samples))
    assert onset_f(notes, detect(instruments, driven)) > 0.8


def test_strokes_that_fall_on_a_metronomes_beep(own_hits):
    strokes = [(0.4 + 0.4 * step, label, 0.15) for step, label in enumerate(4 * ["drum", "block", "shaker"])]
    samples = played(*strokes)
    beeps = mix(len(samples) / RATE, *((onset, tone(83, 0.05, attack=0.001, partials=1)) for onset, _, _ in strokes))
    truth = [Event(onset, onset + 0.1, label) for onset, label, _ in strokes]
    assert onset_f(truth, detect(own_hits, samples + beeps)) > 0.9


def test_the_bounces_of_a_pressed_roll(own_hits):
    strokes = [(0.4 + 0.5 * hand + 0.033 * n, "drum", 0.3 * 0.8**n) for hand in range(8) for n in range(4)]
    truth = [Event(onset, onset + 0.03, label) for onset, label, _ in strokes]
    assert onset_f(truth, detect(own_hits, through_room(played(*strokes), delay=0)), 0.015) > 0.85


def test_info_tells_a_kit_with_earlier_networks_to_learn_anew(own_hits, cli, tmp_path):
    own_hits.save(tmp_path / "today.ldict")
    assert "anew" not in cli("info", tmp_path / "today.ldict")
    assert "anew" in cli("info", Path(__file__).parents[1] / "fixtures" / "version-3-strokes.ldict")
