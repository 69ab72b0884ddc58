"""Label tables and MIDI files as other programs write them."""

import struct

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedetect import Event, UserError
from livedetect.files.event_writer import event_writer
from livedetect.files.recording_names import pair_names
from livedetect.files.tables import read_events, read_table, table_beside

RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
DOORS = [(0.5, 1, "door slam"), (62, 63.5, "dog")]
INSTANTS = [(onset, onset, label) for onset, _, label in DOORS]
NOTES = [(0.5, 1, "C4"), (62, 63.5, "E4")]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def files(content, name="a.txt", columns=""):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        found = read_table(folder / name, columns).with_numbers_as("").files
        plain = {key: [(round(e.onset, 6), round(e.end, 6), e.label) for e in own] for key, own in found.items()}
        return plain.get("", plain)

    return files


def raven(names, *cells):
    rows = [(1, "0.5\t1", cells[0]), (2, "62\t63.5", cells[1])]
    views = ("Waveform 1", "Spectrogram 1")
    return RAVEN + names + "".join(f"\n{n}\t{v}\t1\t{t}\t0\t900\t{own}" for n, t, own in rows for v in views)


@pytest.mark.parametrize(
    ("content", "events"),
    [
        (raven("Annotation", "door slam", "dog"), DOORS),
        (raven("Peak (dB)\tWho", "-3\tdoor slam", "-9\tdog"), DOORS),
        (raven("Begin File\tFile Offset (s)\tSpecies", "a.wav\t0.5\tdog", "b.wav\t2\tcat"),
         {"a.wav": [(0.5, 1, "dog")], "b.wav": [(2, 3.5, "cat")]}),
        ("filename\tonset\toffset\tevent_label\na.wav\t0.5\t1\tdog\nc.wav\t\t\t\n",
         {"a.wav": [(0.5, 1, "dog")], "c.wav": []}),
        ("c.wav\na.wav\t0.5\t1\tdoor slam\na.wav\t62\t63.5\tdog\n", {"a.wav": DOORS, "c.wav": []}),
        ("x/a.wav\thome\t0.5\t1\tdoor slam\tmixture\ta\nx/a.wav\thome\t62\t63.5\tdog\tmixture\ta", {"x/a.wav": DOORS}),
        ("a.wav home 0.5 1 door slam\na.wav home 62 63.5 dog", {"a.wav": DOORS}),
        ("0.500000000,1,door slam\n62.000000000,2,dog\n", INSTANTS),
        ("0,500000000;1;door slam\n62,000000000;2;dog\n", INSTANTS),
        ("0.500000000\t440\t0.500000000\tdoor slam\n62.000000000\t2.5\t1.500000000\tdog\n", DOORS),
        ("0.500000000,60,0.500000000,0.8,\n62.000000000,64,1.500000000,0.7,\n", NOTES),
        ("0.500000000,1.000000000,door slam\n62.000000000,63.500000000,dog\n", DOORS),
        ("#,Name,Start,End,Length\nR1,door slam,0:00.500,0:01.000,0:00.500\nR2,dog,1:02.000,1:03.500,0:01.500", DOORS),
        ("#,Name,Start,End,Length,Color\nM1,door slam,0:00.500,,,\nM2,dog,1:02.000,,,FF0000\n", INSTANTS),
        ("0.400000\t\n60.000000\t0.500000\t1.000000\t\n64.000000\t62.000000\t63.500000\n64.000000\n", NOTES),
        ("start_time_s,end_time_s,pitch_midi,velocity,pitch_bend\n0.5,1,60,80,1,1\n62,63.5,64,70,1,0,1\n", NOTES),
        ("OnsetTime\tOffsetTime\tMidiPitch\r\n0.5\t1\t60\r\n62\t63.5\t64\r\n\r\n", NOTES),
        ("# onset,offset,note,velocity\n0.5\t1.0\t60.000000\t80.0\n62\t63.5\t64.000000\t70.0\n", NOTES),
        ("0.5 1 door slam\n62 63.5 dog\n", DOORS),
        ("0,5 1 door slam\n62,0 63,5 dog\n", DOORS),
        ("label onset offset\ndoor slam 0.5 1\ndog 62 63.5\n", DOORS),
        ("door slam,0.5,1\ndog,62,63.5\n", DOORS),
        ("0:00.5 - door slam\n1:02 - dog\n", INSTANTS),
        ("0.5 1 808 kick\n2 3 tom 2\n", [(0.5, 1, "808 kick"), (2, 3, "tom 2")]),
        ("0.5\t1\tdoor\u00a0slam\n62\t63.5\tdog\n", DOORS),
        ('onset,offset,label,remark\n0.5,1,door slam,"one,\nand two"\n62,63.5,dog,\n', DOORS),
        ('remark,onset,offset,label\n"one\ntwo",0.5,1,door slam\n,62,63.5,dog\n', DOORS),
        ('1\t2\t"open\n3\t4\ttom\n5\t6\t12" crash"\n', [(1, 2, '"open'), (3, 4, "tom"), (5, 6, '12" crash"')]),
    ],
)  # fmt: skip
def test_tables_of_other_programs(content, events, read):
    assert read(content) == events


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (raven("Who\tWhat", "me\tdoor slam", "you\tdog"), "label=What"),
        ("0.5,7,0.5,door slam\n62,7,1.5,dog\n", "onset,-,duration,label"),
        ("0.5 0.5 door slam\n62 1.5 dog\n", "onset,duration,label"),
    ],
)
def test_an_unclear_table_names_the_option_that_settles_it(content, columns, read):
    with pytest.raises(UserError, match="--columns"):
        read(content)
    assert read(content, columns=columns) == DOORS


@pytest.mark.parametrize(
    ("content", "columns", "words"),
    [
        ("0.5\n1.25\n", "", "has no labels"),
        ("1.0\t2.0\n3.0\t4.0\n", "", "has no labels"),
        (raven("Peak (dB)", "-3", "-9"), "", "has no labels"),
        ("#,Name,Start\nM1,kick,1.2.00\n", "", "not bars"),
        ("#,Name,Start\nM1,kick,00:00:01:12\n", "", "or frames"),
        ("0.5\t1\tkick\n", "onset,lable", "Did you mean 'label'"),
        (raven("Species", "a", "b"), "label=Call", "no column 'Call'"),
    ],
)
def test_what_cannot_be_read_is_named(content, columns, words, read):
    with pytest.raises(UserError, match=words):
        read(content, columns=columns)


LABELS = st.sampled_from(["dog", "door slam", "tom 2", 'a 12" crash', 'say "no', "it's", "bébé", "x y z", "end"])
ROWS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 9999), LABELS), min_size=1, max_size=8)


@given(ROWS, st.sampled_from("\t,; "), st.booleans(), st.sampled_from(["\n", "\r\n"]))
def test_any_table_reads_as_it_was_written(read, rows, separator, header, end):
    events = [(start / 1000, (start + length) / 1000, label) for start, length, label in rows]
    lines = [("onset", "offset", "label")] * header + events
    assert sorted(read(end.join(separator.join(map(str, line)) for line in lines))) == sorted(events)


CELLS = ["onset", "end", "label", "file", "View", "Selection", "a.wav", "0.5", "60", "1.000000000", "2.000000", "x"]


@given(
    st.lists(st.lists(st.sampled_from([*CELLS, "", '"', "#", "-"]), max_size=5), max_size=4), st.sampled_from("\t, ")
)
def test_any_text_gives_events_or_one_message(read, rows, separator):
    try:
        found = read("\n".join(map(separator.join, rows)))
    except UserError as error:
        assert "a.txt" in str(error)
    else:
        events = found if isinstance(found, list) else [event for own in found.values() for event in own]
        assert all(0 <= onset <= offset and label for onset, offset, label in events)


@pytest.mark.parametrize(
    ("name", "first"),
    [("a.txt", "0.500000\t1.000000\tdoor slam"), ("a.selections.txt", RAVEN + "Annotation\tVelocity")],
)
def test_audacity_and_raven_tables_are_written(name, first, tmp_path):
    with event_writer(tmp_path / name, {}, several=False) as write:
        for event in DOORS:
            write(Event(*event), tmp_path)
    assert (tmp_path / name).read_text().splitlines()[0] == first
    assert [(e.onset, e.offset, e.label) for e in read_events(table_beside(tmp_path / "A.wav"))] == DOORS


def test_recordings_are_known_by_as_much_of_their_path_as_is_given():
    names = ["C:\\data\\x\\A.WAV", "/data/y/a.wav", "/data/z/a.wav", "b.flac", "old/c.wav", "x/d.wav"]
    assert pair_names(names, ["x/a.wav", "y/a.wav", "b", "new/c.wav", "y/d.wav"]) == {
        names[0]: "x/a.wav", names[1]: "y/a.wav", "b.flac": "b", "old/c.wav": "new/c.wav",
    }  # fmt: skip


def midi(track, division=100, before=b""):
    data = bytes.fromhex(track + " 00ff2f00")
    return b"MThd" + struct.pack(">IHHH", 6, 0, 1, division) + before + b"MTrk" + struct.pack(">I", len(data)) + data


TWO_NOTES = "64 903c40 64 803c00 00 904040 64 4000"  # 100 ticks apart


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (midi("00ff5103 0f4240" + TWO_NOTES, division=0xE708), "C4 E4"),  # 25 frames of 8 ticks, whatever the tempo
        (midi("00ff5902 0800 00ff5902 00ff 00ff5401 ff 00f002 7ef7" + TWO_NOTES), "C4 E4"),
        (b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + midi(TWO_NOTES, before=b"XFIH\0\0\0\2ab"), "C4 E4"),
        (midi("64 903c40 64 903c40 00 803c00 64 803c00"), "C4 C4"),
        (midi("64 903c40 64 903c40 0a 803c00 5a 803c00"), "C4 C4"),
        (midi("64 903c40 64 903c40 64 803c00 64 b00700"), "C4 C4"),
        (midi("64 991640 64 891600 00 991a40 64 891a00"), "hihat hihat"),
    ],
)
def test_midi_files_of_other_programs(content, labels, read):
    assert read(content, "a.mid") == [(0.5, 1, labels.split()[0]), (1, 1.5, labels.split()[1])]


@given(
    st.lists(st.tuples(st.integers(0, 3000), st.integers(1, 3000), st.integers(10**5, 10**6)), min_size=1, max_size=6)
)
def test_midi_times_agree_with_mido(read, tmp_path_factory, notes):
    tempos = [mido.MetaMessage("set_tempo", tempo=tempo, time=gap) for gap, _, tempo in notes]
    played = [mido.Message(k, time=t) for gap, length, _ in notes for k, t in (("note_on", gap), ("note_off", length))]
    file, path = (
        mido.MidiFile(tracks=[mido.MidiTrack(tempos), mido.MidiTrack(played)]),
        tmp_path_factory.getbasetemp() / "m",
    )
    file.save(path)
    now, times = 0, []
    for message in file:
        now += message.time
        times += [now] * (not message.is_meta)
    assert [time for event in read(path.read_bytes(), "a.mid") for time in event[:2]] == pytest.approx(times, abs=1e-5)


@given(st.lists(st.tuples(st.integers(4, 39), st.integers(0, 255)), min_size=1, max_size=3), st.integers(14, 60))
def test_any_damaged_midi_gives_events_or_one_message(read, changes, length):
    data = bytearray(midi(TWO_NOTES))
    for position, value in changes:
        data[position] = value
    try:
        assert all(0 <= onset <= offset for onset, offset, _ in read(bytes(data[:length]), "a.mid"))
    except UserError as error:
        assert "not a MIDI file" in str(error)
