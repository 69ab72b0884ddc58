"""Tuning, and adapting to playing that has no labels."""

import numpy as np
import pytest
import soundfile
from sounds import RATE, detect, mix, onset_f, tone

from livedetect import Detector, Dictionary, Event, UserError, learn
from livedetect.core.labels import note_name
from livedetect.core.settings import Settings
from livedetect.learning.learned.unlabelled import agreed
from livedetect.spectrum.transform import main_transform
from livedetect.spectrum.tuning import follow_tuning

BRIEF = {"rehearsal_minutes": 1, "training_steps": 40}


def scale(hertz, count=12, step=0.3):
    """Its samples, and its notes."""
    pitches, shift = np.resize([60, 64, 67, 72, 62, 65, 69, 71], count), 12 * np.log2(hertz / 440)
    samples = mix(step * count + 1, *((0.3 + step * i, tone(p + shift, 0.5, 0.3)) for i, p in enumerate(pitches)))
    return samples, [Event(0.3 + step * i, 0.8 + step * i, note_name(p)) for i, p in enumerate(pitches)]


@pytest.mark.parametrize("hertz", [429, 440, 451])
def test_the_tuning_is_followed(hertz):
    (samples, notes), detector = scale(hertz), Detector(Dictionary.load("piano"), RATE)
    onsets = [event for event in detector.process(samples) if event.offset is None]
    assert detector.tuning_hz == pytest.approx(hertz, abs=0.7)
    assert onset_f(notes[1:], [event for event in onsets if event.onset > 0.5]) == 1


def test_hum_in_a_pause_does_not_move_the_tuning():
    detector, hum = (
        Detector(Dictionary.load("piano"), RATE),
        0.003 * np.sin(2 * np.pi * 300 * np.arange(30 * RATE) / RATE),
    )
    detector.process(hum + mix(30, (0.5, scale(435)[0])))
    assert detector.tuning_hz == pytest.approx(435, abs=1)


def followed_tuning(pitches):
    """In semitones from 440 Hz, every 10 ms, over notes of 0.3 s."""
    transform = main_transform(Settings(rate=16000, window_ms=128, fft_size=2048))
    tuning = transform.tuning()
    tuning.follow()
    samples = np.concatenate([tone(pitch, 0.3, rate=16000) for pitch in pitches])
    powers = transform.powers_of_clip(samples, 160)
    return 12 * np.log2(np.concatenate([follow_tuning(power, tuning.state) for power in powers]))


@pytest.mark.slow
def test_the_tuning_never_leaps_and_notes_that_disagree_leave_it_at_440():
    tune = np.resize([60, 64, 67, 62, 65], 100)
    drifting = followed_tuning(tune + np.linspace(0.3, 1.1, 100))
    assert drifting.max() > 0.5 and drifting[-1] < 0.2
    assert np.abs(drifting[300:] - drifting[200:-100]).max() < 0.2
    assert (
        np.abs(followed_tuning(tune + 0.5 + np.resize([-0.3, 0.3, 0, 0.35, -0.35, 0.1, -0.1], 100))[1000:]).max() < 0.05
    )


def test_baroque_pitch_must_be_set():
    (samples, notes), piano = scale(415), Dictionary.load("piano")
    assert onset_f(notes, detect(piano, samples)) == 0
    assert onset_f(notes, detect(piano, samples, tuning_hz=415)) == 1
    with pytest.raises(UserError, match="pitch of A4"):
        Detector(piano, RATE, tuning_hz=44)
    assert Detector(Dictionary.load("drums"), RATE).tuning_hz is None


@pytest.mark.parametrize(("taught", "kept", "played"), [(430, 0, 448), (415, 415, 415)])
def test_examples_may_be_tuned_otherwise(taught, kept, played, tmp_path):
    for pitch in range(60, 73, 3):
        soundfile.write(tmp_path / f"{note_name(pitch)}.wav", tone(pitch + 12 * np.log2(taught / 440), 0.8, 0.3), RATE)
    dictionary, (samples, notes) = learn(tmp_path, "piano", quick=True), scale(played)
    assert dictionary.settings.tuning_hz == kept
    assert onset_f(notes, detect(dictionary, samples)) > 0.9


def test_only_notes_that_several_hearings_have_are_believed():
    hearings = [[Event(1 + i / 100, 2 + i, "C4"), Event(3 + i, 4 + i, "D4")] for i in range(3)]
    assert agreed(hearings, votes=3) == [Event(1.01, 3, "C4")]


@pytest.mark.slow
def test_unlabelled_playing_adapts_and_leaves_velocities_alone(cli, tmp_path):
    samples, notes = scale(440, 72, 0.15)
    soundfile.write(tmp_path / "take.wav", samples, RATE)
    piano, adapted = Dictionary.load("piano"), learn(tmp_path, base="piano", unlabelled=True, **BRIEF)
    assert adapted.labels == piano.labels and not np.array_equal(adapted.tracker.layers[0], piano.tracker.layers[0])
    before, after = detect(piano, samples), detect(adapted, samples)
    assert onset_f(notes, after) >= onset_f(notes, before) > 0.9
    assert np.mean([e.velocity for e in after]) == pytest.approx(np.mean([e.velocity for e in before]), rel=0.15)
    soundfile.write(tmp_path / "take.wav", samples[: 2 * RATE], RATE)
    for more, words in (
        ((), "Add --from"),
        (("--from", "office"), "kit of notes"),
        (("--from", "piano"), "a minute"),
    ):
        assert words in cli("learn", tmp_path / "take.wav", "--unlabelled", *more, "-o", tmp_path / "a.ldict", code=2)


@pytest.mark.slow
def test_notes_that_were_learned_from_real_playing_are_decided_less_cautiously(tmp_path):
    samples, notes = scale(440, 30)
    soundfile.write(tmp_path / "take.wav", samples, RATE)
    (tmp_path / "take.tsv").write_text("".join(f"{e.onset}\t{e.offset}\t{e.label}\n" for e in notes))
    learn(tmp_path, "pitched", **BRIEF).save(tmp_path / "a.ldict")
    own, bundled = Dictionary.load(tmp_path / "a.ldict"), Dictionary.load("instruments")
    assert own.tracker.design.decisions.again < bundled.tracker.design.decisions.again
    assert onset_f(notes, detect(own, samples)) > 0.9
