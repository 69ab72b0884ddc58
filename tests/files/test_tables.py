import json

import mido
import pytest

from livedetect import Event, UserError
from livedetect.files.event_writer import event_writer
from livedetect.files.names import label_in, name_for
from livedetect.files.tables import read_events

TABLE = "onset\toffset\tlabel\n0.5\t1.25\tbébé\n2\t2.5\tC#4\n"


def read(tmp_path, content, name="a.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(event.onset, event.offset, event.label) for event in read_events(tmp_path / name)]


@pytest.mark.parametrize(
    "content",
    [
        *(TABLE.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        TABLE.replace("\t", ","),
        TABLE.replace("\t", "  "),
        "sep=;\n" + TABLE.replace("\t", ";").replace(".", ","),
        "0,5;1,25;bébé\n2;2,5;C#4",
        "Take 3, second try\n\n" + TABLE + "\t\t\n",
        TABLE.replace("onset\toffset\tlabel", "Start (s)\tEND\t Label "),
        'label,duration,onset\n"bébé","0,75",0:00.5\nDb4,0.5,2',
        "0.500000\t1.250000\tbe\u0301be\u0301\n\\\t100\t2000\n2.000000\t2.500000\tc#4\n",
    ],
)
def test_tables_as_people_save_them(content, tmp_path):
    assert read(tmp_path, content) == [(0.5, 1.25, "bébé"), (2, 2.5, "C#4")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TABLE.encode("cp1252"), "line 2.*UTF-8"),
        (TABLE.replace("1.25", "soon"), "line 2: the offset 'soon'"),
        (TABLE.replace("1.25", "0.1"), "before the onset"),
        (TABLE.replace("C#4", ""), "line 3: there is no label"),
        (TABLE.replace("0.5\t", "nan\t"), "not a time"),
        ("0,5,1,25,kick\n", "unclear"),
        ("onset_ms,offset_ms,label\n500,900,kick", "seconds"),
        (TABLE.replace("0.5\t", "#VALUE!\t"), "line 2: the onset '#VALUE!'"),
        ("n/a\t1\tkick\n2\t3\tkick", "line 1: the onset 'n/a'"),
        ("\t1\tkick\n2\t3\tkick", "line 1: the onset ''"),
        ("onset\toffset\n0.5\t1.25", "labels are missing"),
        ("just some notes", "no events"),
    ],
)
def test_bad_tables_name_the_cause(content, words, tmp_path):
    with pytest.raises(UserError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize("suffix", ["tsv", "csv", "jsonl"])
def test_labels_stay_text_and_come_back(suffix, tmp_path):
    labels = ["=1+1", "@home", 'say "hi", then', "no", "808", "'quoted", "-"]
    events = [Event(index, index + 0.5, label, 0.25, index + 0.125) for index, label in enumerate(labels)]
    with event_writer(tmp_path / f"a.{suffix}", {}, several=False) as write:
        for event in events:
            write(event, tmp_path)
    assert read_events(tmp_path / f"a.{suffix}") == events
    first = (tmp_path / f"a.{suffix}").read_text().splitlines()[suffix != "jsonl"]
    assert json.loads(first)["label"] == "=1+1" if suffix == "jsonl" else "'=1+1" in first


def test_midi_follows_tempo_pedal_and_drum_names(tmp_path):
    messages = [
        mido.MetaMessage("set_tempo", tempo=1_000_000),
        mido.Message("note_on", note=61, time=100),
        mido.Message("control_change", control=64, value=127, time=50),
        mido.Message("note_on", note=61, velocity=0, time=50),
        mido.Message("control_change", control=64, value=0, time=100),
        mido.Message("note_on", channel=9, note=46, time=100),
    ]
    mido.MidiFile(ticks_per_beat=100, tracks=[mido.MidiTrack(messages)]).save(tmp_path / "b.mid")
    assert read(tmp_path, (tmp_path / "b.mid").read_bytes(), "a.MID") == [(1, 3, "C#4"), (4, 4, "hihat")]
    with pytest.raises(UserError, match="not a MIDI file"):
        read(tmp_path, b"MThd", "a.mid")


@pytest.mark.parametrize("label", ["../up", "a/b", ".", "..", "con", "100%", "a%2Fb", "café: open?", "C#4"])
def test_any_label_makes_one_safe_file_name(label):
    name = name_for(label)
    assert label_in(name) == label
    assert not set(name) & set("/\\:?") and not name.startswith(".") and name != "con"
