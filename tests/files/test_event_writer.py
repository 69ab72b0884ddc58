"""Exports, as a spreadsheet or a sequencer reads them."""

import codecs
from pathlib import Path

import mido
import pytest

from livedetect import Event
from livedetect.files.event_writer import event_writer
from livedetect.files.tables import read_events


@pytest.mark.parametrize(
    ("name", "label", "recording", "is_marked"),
    [
        ("a.csv", "Schlag über", "take.wav", True),
        ("a.csv", "kick", "répétition.wav", True),
        ("a.csv", "kick", "take.wav", False),
        ("a.tsv", "Schlag über", "take.wav", False),
    ],
)
def test_a_csv_file_has_the_mark_that_excel_needs_only_with_accents(name, label, recording, is_marked, tmp_path):
    with event_writer(tmp_path / name, {}, True) as write:
        write(Event(0.5, 1.0, label, 1.0, 0.6), Path(recording))
    assert (tmp_path / name).read_bytes().startswith(codecs.BOM_UTF8 + b"onset" if is_marked else b"onset")
    assert [event.label for event in read_events(tmp_path / name)] == [label]


def test_csv_for_another_program_has_no_mark(capfdbinary):
    with event_writer(None, {}, False, "csv") as write:
        write(Event(0.5, 1.0, "über", 1.0, 0.6), Path("take.wav"))
    assert capfdbinary.readouterr().out.startswith(b"onset")


@pytest.mark.parametrize("bpm", [10, 93.5, 120, 999])
def test_notes_keep_their_times_at_any_tempo(bpm, tmp_path):
    with event_writer(tmp_path / "a.mid", {"C4": (0, 60)}, False, bpm=bpm) as write:
        write(Event(600.123, 601.0, "C4", 1.0, 600.2), Path("take.wav"))
    assert mido.tempo2bpm(mido.MidiFile(tmp_path / "a.mid").tracks[0][0].tempo) == pytest.approx(bpm, rel=1e-5)
    (note,) = read_events(tmp_path / "a.mid")
    assert (note.onset, note.offset) == pytest.approx((600.123, 601.0), abs=0.001)
