"""Pitch bend and controllers, as the MIDI output sends them."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, strategies

from livedetect import Event
from livedetect.core.labels import note_name
from livedetect.ipc.messages import Features, Labels, Offset, Onset
from livedetect.outputs.midi import MidiKeys

LABELS = tuple(map(note_name, range(48, 73)))


def sent_for(notes, path, loudness=-30.0, centroid=1000.0, **keys):
    """Notes are the tracker's, with their start and end in steps of 20 ms. The path has a pitch for each step."""
    (output,) = MidiKeys(midi="any", **keys).make_outputs([""]).values()
    sent = []
    output._port = SimpleNamespace(send=sent.append)
    output.send(Labels("", LABELS))
    for step, pitch in enumerate(path):
        output.send(Features("", 0.02 * step, pitch, 1, loudness, centroid))
        for start, end, key in notes:
            event = Event(0, None, note_name(key), 0.5)
            if step in (start, end):
                output.send(Onset("", 0, event, 0, 0) if step == start else Offset("", 0, event, 0))
    output.send(Features("", has_ended=True))
    return sent


def keys_in(sent):
    return [(status == 0x90, note) for status, note, _ in sent if status in (0x80, 0x90)]


def bends_in(sent, semitones=2):
    return [semitones * ((high << 7 | low) / 8192 - 1) for status, low, high in sent if status == 0xE0]


def slide(start, end):
    return [*[start] * 15, *np.linspace(start, end, 20), *[end] * 15, 0, 0]


def test_a_slide_is_one_note_unless_the_bend_is_off():
    notes = [(2, 23, 62), (36, 50, 60)]
    sent = sent_for(notes, slide(62, 60))
    assert keys_in(sent) == [(True, 62), (False, 62)]
    assert bends_in(sent) == pytest.approx([*np.linspace(0, -2, 20), 0], abs=0.001)
    plain = sent_for(notes, slide(62, 60), midi_bend=0)
    assert keys_in(plain) == [(True, 62), (False, 62), (True, 60), (False, 60)] and not bends_in(plain)


def test_a_long_slide_changes_key_at_the_end_of_the_range():
    notes = [(2, 18, 60), (36, 50, 67)]
    assert [note for is_on, note in keys_in(sent_for(notes, slide(60, 67))) if is_on] == [60, 63, 66]
    wide = sent_for(notes, slide(60, 67), midi_bend=12)
    assert len(keys_in(wide)) == 2 and [0xB0, 6, 12] in wide and max(bends_in(wide, 12)) == pytest.approx(7, abs=0.01)


def test_steps_repeated_notes_and_chords_stay_as_they_are():
    path = [60] * 10 + [60.5] + [61] * 20 + [0]
    steps = keys_in(sent_for([(2, 13, 60), (13, 20, 61), (21, 30, 61)], path))
    assert steps == [(True, 60), (False, 60), *[(True, 61), (False, 61)] * 2]
    chord = sent_for([(2, 40, 60), (2, 40, 64)], slide(60, 61))
    assert len(keys_in(chord)) == 4 and bends_in(chord) == [0]


def test_loudness_and_brightness_have_controllers():
    def controllers(*arguments, **keys):
        return [tuple(message[1:]) for message in sent_for([], [0, 0], *arguments, **keys)]

    assert controllers(-36, 150) == [(2, 64), (74, 0), (2, 0)]
    assert controllers(0, 9000, midi_loudness=11, midi_brightness=0) == [(11, 127), (11, 0)]


@given(
    strategies.lists(strategies.tuples(strategies.integers(0, 30), strategies.integers(1, 25)), max_size=5),
    strategies.lists(strategies.floats(-0.9, 0.9), min_size=60, max_size=60),
)
def test_no_note_hangs_and_the_bend_ends_in_the_centre(spans, moves):
    notes = [(start, start + length, 58 + index) for index, (start, length) in enumerate(spans)]
    sent = sent_for(notes, (60 + np.cumsum(moves)).tolist())
    assert not any(dict((note, is_on) for is_on, note in keys_in(sent)).values())
    assert bends_in(sent)[-1:] in ([], [0])
