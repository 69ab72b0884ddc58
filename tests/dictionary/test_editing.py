import mido
from hypothesis import given
from hypothesis import strategies as st

from livedetect import Dictionary, learn
from livedetect.dictionary.slots import GAP, assigned, slots_of


def test_edit_keeps_indices_and_stores_midi_keys(cli, tones, tmp_path):
    path = tmp_path / "a.ldict"
    cli("edit", tones / "tones.ldict", "-o", path, "--drop", "c4", "--note", "A4=C3", "--midi-channel", "E4=2")
    cli("edit", path, "--rename", "A4=door")
    assert all(words in cli("info", path) for words in ("1:E4  2:door", "door=48", "E4=2"))
    cli("detect", path, tones / "held.wav", "-o", tmp_path / "a.mid")
    assert {own.note for own in mido.MidiFile(tmp_path / "a.mid") if own.type == "note_on"} == {48}
    adapted = learn(tones / "examples" / "E4.wav", base=path)
    assert (slots_of(adapted), adapted.midi_notes) == (("-", "E4", "door"), {"door": 48})
    assert "from 0 to 127" in cli("edit", path, "--note", "door=200", code=2)
    assert "Did you mean 'door'" in cli("edit", path, "--midi-channel", "dor=2", code=2)
    cli("edit", path, "--note", "DOOR=auto")
    assert Dictionary.load(path).midi_notes == {}
    cli("edit", tones / "tones.ldict", "-o", path, "--rename", "C4=A4")
    assert slots_of(Dictionary.load(path)) == ("-", "E4", "A4")


@given(st.lists(st.sets(st.sampled_from("abcdef")), max_size=8))
def test_a_label_that_stays_never_moves(steps):
    slots = ()
    for wanted in steps:
        new = assigned(slots, wanted)
        assert sorted(label for label in new if label != GAP) == sorted(wanted)
        assert all(new[index] == label for index, label in enumerate(slots) if label in wanted)
        assert assigned((), wanted, earlier=new) == new
        slots = new
