"""Sample libraries and labelled data sets, as they are downloaded."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from encoded import encoded
from hypothesis import given
from hypothesis import strategies as st
from sounds import mix, tone

from livedetect import Dictionary, UserError, learn
from livedetect.core.labels import note_name
from livedetect.learning.examples.naming import labels_of
from livedetect.learning.examples.sample_names import is_generic

RATE = 16000
HIT = mix(0.5, (0.1, np.random.default_rng(0).uniform(-0.5, 0.5, 2000) * np.exp(-np.arange(2000) / 300)), rate=RATE)


def labelled(names, rule="auto", root=Path()):
    paths = {root / f"{name}.wav": Path(name).parts[:-1] for name in names.split("|")}
    labels = labels_of(paths, rule)
    return "|".join(labels[path] for path in paths)


def write(folder, sounds):
    """A number is a tone of that pitch, and text a table."""
    for name, content in sounds.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (folder / name).write_text(content)
        else:
            soundfile.write(folder / name, tone(content, 0.4, rate=RATE) if isinstance(content, int) else content, RATE)


@pytest.mark.parametrize(
    "names",
    [
        "piano_C4|piano_D#5", "Piano.ff.C4|Piano.mf.Eb5", "C4v10|D#5vH", "c4_ff_1|ds5_mf_2", "PianoC4|PianoDsharp5",
        "violin_C4_05_forte_arco-normal|violin_Ds5_1_piano_arco", "060-C4|075-D#5", "F1_C4|F1_D#5", "c4_f1|d#5_f1",
        "Bb Clarinet C4 (rr2)|Bb Clarinet D#5", "ff/C4|mf/D#5", "Samples/C4v1|Samples/D#5v1", "C4/ff/1|D#5/pp/1",
        "Grand/Close Mics/Layer 2/C4|Grand/Room/Layer 1/D#5", "060 C4/soft|075 D#5/hard", "Grand/C4/a|Grand/D#5/a",
    ],
)  # fmt: skip
def test_notes_are_found(names):
    assert labelled(names) == "C4|D#5"


@pytest.mark.parametrize(
    ("names", "labels"),
    {
        "Kick 01 (hard)|Kick 02 (soft)|03 Snare_v2_rr1": "Kick|Kick|Snare",
        "TR808_BD_1|TR808_SD_ff|TR808_HH_Open 2": "BD|SD|HH_Open",
        "KickHard01|Kick C1|low tom 2|high tom": "Kick|Kick|low tom|high tom",
        "snare_brush_1|snare_stick_1|kick drum": "snare_brush|snare_stick|kick drum",
        "Samples/Kick/a|Samples/Snare/b": "Kick|Snare",
        "Kit/soft/kick1|Kit/hard/tom1": "kick|tom",
        "Samples/dog_1|Samples/bell_v1_rr2": "dog|bell",
        "tomato|bride 2|dog_loud_1": "tomato|bride|dog_loud",
        "Snare1a|Snare_01_B|Hi-Hat 1|HiHat_120bpm": "Snare|Snare|Hi-Hat|Hi-Hat",
        "01 Kick/a|02 Snare/a": "Kick|Snare",
        "001_kick|002_kick|003_snare|51234__ann__tom|60321__ann__tom": "kick|kick|snare|ann_tom|ann_tom",
        "Kick 1 (hard)|Kick 2 (soft)|snare_soft_1|snare_hard_1": "Kick|Kick|snare|snare",
        "conga_11in_1|conga_11in_2|kick_24bit": "conga|conga|kick",
        "soft/kick|soft/snare|hard/kick|hard/snare": "kick|snare|kick|snare",
        # These may be different sounds.
        "conga_11in|conga_12in_1|conga_12in_2": "conga_11in|conga_12in|conga_12in",
        "606_snare|707_snare|606_kick_v2": "606_snare|707_snare|606_kick",
        "snare|808 snare": "snare|808 snare",
        "TR808_BD|TR909_BD|TR808_SD": "TR808_BD|TR909_BD|TR808_SD",
        "tom1_01|tom1_02|tom2_01": "tom1|tom1|tom2",
        "tom01_v1|tom02_v1|tom1_1a": "tom01|tom02|tom1_1",
        "Tom 1 (hard)|Tom 1 (soft)|Tom 2 (hard)": "Tom 1|Tom 1|Tom 2",
        "crash 16 inch|crash 18 inch|10_tom|12_tom": "crash 16 inch|crash 18 inch|10_tom|12_tom",
        "tom_F2_ff|tom_C#2_1|tom_C#2_2": "tom_F2|tom_C#2|tom_C#2",
        "bell_C4|gong_C4_ff|bowl_D4": "bell_C4|gong_C4|bowl_D4",
        "01 door_1|01 door_2|02 door_1": "01 door|01 door|02 door",
        "01 dog|02 dog 2 (loud)|10 cat": "dog|dog|cat",
        "forte/EP_A-1|piano/EP_C0": "A-1|C0",
        # These folders are the user's own labels.
        "kick/a1|kick/b2|dog/C4": "kick|kick|dog",
        "tom_pp/a|tom_ff/a|snare_v2/a": "tom_pp|tom_ff|snare_v2",
        "01 Kick ff/a|01 Kick mf/a|02 Snare/a": "Kick ff|Kick mf|Snare",
        "bell C4/a|gong C4/a|gong D4/a": "bell C4|gong C4|gong D4",
        "high/tom|low/tom|mid/snare": "high|low|mid",
        "tom1/a|tom2/a|kick/a": "tom1|tom2|kick",
        "01 Tom/a|02 Tom/a": "01 Tom|02 Tom",
        "soft/snare_1|hard/snare_1": "soft|hard",
        "cymbal/ride|cymbal/crash": "cymbal|cymbal",
        "pad A1/001|pad B2/002": "pad A1|pad B2",
        "violin/C4|violin/D4|flute/C4": "violin|violin|flute",
    }.items(),
)
def test_drums_are_found_and_other_labels_stay(names, labels):
    assert labelled(names) == labels


def test_the_rule_can_be_chosen():
    assert labelled("violin/C4|flute/D4", "notes") == "C4|D4"
    assert labelled("Rock/Fat Kick|Jazz/Kick Deep", "drums") == "Kick|Kick"
    assert labelled("snare_soft|ff/C4", "plain") == "snare_soft|ff"


NAMES = st.lists(
    st.sampled_from(["tom", "Snare", "C4", "D4", "bell", "ff", "pp", "v2", "01", "12", "11in"]), max_size=3
)


@given(st.lists(NAMES.map("_".join).filter(lambda name: not is_generic(name)), min_size=2, max_size=4, unique=True))
def test_folders_that_name_a_sound_are_never_merged(folders):
    labels = labelled("|".join(f"{folder}/a" for folder in folders)).split("|")
    assert len(set(labels)) == len(folders)


def test_labels_that_are_kept_apart_can_be_merged(cli, tmp_path, caplog):
    write(tmp_path, {f"{name}.wav": HIT for name in ("conga_11in", "conga_12in", "Ta/1", "ta/1")})
    out = cli("learn", tmp_path, "--dry-run")
    assert "conga_11in, conga_12in are kept apart" in out and "--labels drums" in out
    assert learn(tmp_path, quick=True).labels == ("conga_11in", "conga_12in", "Ta", "ta")
    assert "kept apart" in caplog.text
    assert learn(tmp_path, quick=True, labels="drums").labels == ("conga", "Ta", "ta")
    with pytest.raises(UserError, match="auto, plain, notes, drums"):
        learn(tmp_path, labels=["conga"])


AROUND = st.lists(st.sampled_from(["Piano", "ff", "mp", "v12", "rr3", "07", "(soft)", "Close", "take2"]), max_size=3)


@given(AROUND, AROUND, st.sampled_from("_-. "), st.integers(21, 108))
def test_a_note_is_found_whatever_stands_round_it(before, after, separator, pitch):
    assert labelled(separator.join([*before, note_name(pitch), *after])) == note_name(pitch)


def test_numbers_and_doubtful_notes_count_if_they_sound_so(tmp_path):
    write(tmp_path, {"k_060-100.wav": 60, "k_064-050.wav": 64, "dog_60.wav": HIT, "dog_64.wav": HIT})
    write(tmp_path, {"harp_a3.wav": 57, "door_a3.wav": HIT, "harpc4.wav": 60, "harpe 4.wav": 64})
    assert labelled("harpc4|harpe 4", root=tmp_path) == "C4|E4"
    assert labelled("k_060-100|k_064-050", root=tmp_path) == "C4|E4"
    assert labelled("dog_60|dog_64", root=tmp_path) == "dog|dog"
    assert [labelled(name, root=tmp_path) for name in ("harp_a3", "door_a3")] == ["A3", "door_a"]


def listing(out):
    return dict(line.split(maxsplit=1) for line in out.splitlines() if line.startswith("  "))


def test_names_are_checked_against_the_pitch_heard(cli, tmp_path):
    write(tmp_path, {"p_C3.wav": 60, "p_E3.wav": 64, "p_A3.wav": 69, "p_B3.wav": 74})
    out = cli("learn", tmp_path, "--dry-run")
    assert "1 octave(s) higher" in out and "--transpose 12" in out
    out = cli("learn", tmp_path, "--dry-run", "--transpose", 12)
    assert listing(out) == {"C4": "p_C3.wav", "E4": "p_E3.wav", "A4": "p_A3.wav", "B4": "p_B3.wav"}
    assert "octave" not in out and out.count("sounds as") == 1 and "labelled B4, but sounds as D5" in out


def test_a_dry_run_names_every_file_and_writes_nothing(cli, tmp_path):
    write(tmp_path, {"Kick 1.wav": HIT, "Kick 2.wav": HIT, "kick 3.wav": HIT, "tom/quiet.wav": 0 * HIT})
    write(tmp_path, {"kit.sfz": "<region>", "readme.txt": "Enjoy", "tom/broken.wav": "?"})
    (tmp_path / "tom" / "IMG_1.MOV").write_bytes(encoded(HIT, RATE, "mov", "aac", video=True))
    out = cli("learn", tmp_path, "--dry-run", "-o", tmp_path / "a.ldict")
    assert listing(out)["Kick"] == "Kick 1.wav, Kick 2.wav, kick 3.wav" and "IMG_1.MOV" in listing(out)["tom"]
    for words in (
        "kit.sfz: not audio",
        "readme.txt: not the label",
        "quiet.wav: it is silent",
        "broken.wav: it is dam",
    ):
        assert words in out
    assert not (tmp_path / "a.ldict").exists()
    assert "-o FILE" in cli("learn", tmp_path, code=2)


def test_folders_of_instruments_name_the_option(cli, tmp_path):
    write(tmp_path, {"violin/C4.wav": 60, "violin/D4.wav": 62, "flute/C4.wav": 60})
    assert "--labels notes" in cli("learn", tmp_path, "--dry-run")
    for flags in (["--labels", "notes"], ["--preset", "piano"]):
        assert list(listing(cli("learn", tmp_path, "--dry-run", *flags))) == ["C4", "D4"]


def test_tables_label_their_recordings(cli, tmp_path):
    write(tmp_path, {f"audio/{name}.wav": HIT for name in "abc"} | {"take.wav": HIT})
    tables = {
        "meta/all.tsv": "filename\tonset\toffset\tevent_label\na.wav\t0.1\t0.2\t36\nb.wav\t0.1\t0.2\t38\n",
        "found.tsv": "onset\tlabel\temitted\tfile\n0.1\twrong\t0.2\taudio/a.wav\n",
        "take.Table.1.selections.txt": "Begin Time (s)\tEnd Time (s)\tWho\tWhat\n0.1\t0.2\tme\t42\n",
    }
    write(tmp_path, tables)
    assert "me" in listing(cli("learn", tmp_path, "--dry-run"))
    write(tmp_path, {"meta/all.tsv": tables["meta/all.tsv"].replace("event_label", "What")})
    out = cli("learn", tmp_path, "--columns", "label=What", "--quick", "-o", tmp_path / "a.ldict")
    assert Dictionary.load(tmp_path / "a.ldict").labels == ("hihat", "kick", "snare")
    assert "a.wav (1 in all.tsv)" in listing(out)["kick"] and "c.wav: all.tsv has no row" in out
    assert out.index("a.wav") < out.index("Learned")


def test_a_base_keeps_its_spelling(cli, tmp_path):
    write(tmp_path, {"KICK_1.wav": HIT})
    assert list(listing(cli("learn", tmp_path, "--from", "drums", "--dry-run"))) == ["kick"]
    assert list(listing(cli("learn", tmp_path, "--from", "drums", "--dry-run", "--labels", "plain"))) == ["KICK"]
