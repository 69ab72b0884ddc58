"""A kit is one file, and nothing that was taught is lost."""

import errno
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from kit_rig import Rig, hits

from livedetect import Dictionary, learn
from livedetect.daemon.control.overview import dictionary_names
from livedetect.dictionary.slots import slots_of
from livedetect.files.audio import read_audio
from livedetect.ipc.messages import Teaching

TOYS = ("bell", "block", "drum", "shaker")
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def test_the_one_file_carries_everything_to_another_computer(kit, tmp_path, monkeypatch):
    with Rig(kit) as rig:
        rig.take("bell", *hits("bell", 2))
        assert len(rig.hits("bell")) == np.sum(rig.heard_with.tracker.attacks.owners == 0) == 7
        for command in (("sensitivity", "drum", 0.8), ("store", "intro"), ("gain", 3)):
            rig.tell(*command)
        assert (rig.save().remark, rig.state.unsaved) == (str(kit), [])
    assert len(list(tmp_path.glob("taught/kit/bell/*.wav"))) == 1
    assert Dictionary.load(tmp_path / "taught" / "kit.ldict").settings.gain_db == 3
    (tmp_path / "show").mkdir()
    monkeypatch.chdir(tmp_path / "show")
    with Rig(shutil.move(kit, "moved.ldict")) as rig:
        settings = rig.stream.setup.settings
        assert (settings.gain_db, settings.label_sensitivity, rig.state.snapshots) == (3, {"drum": 0.8}, {1: "intro"})
        rig.tell("teach/delete", rig.hits("bell")[0].key)
        assert len(rig.hits("bell")) == 6
        rig.tell("recall", "intro")
        assert (len(rig.hits("bell")), rig.stream.setup.settings.gain_db) == (6, 0)  # what was taught since stays
        rig.tell("teach/save")
    assert Dictionary.load("moved.ldict").settings.gain_db == 0


def test_undo_brings_back_a_forgotten_sound_with_its_settings_and_a_name_can_change(kit):
    with Rig(kit) as rig:
        for command in (("sensitivity", "drum", 0.8), ("key", "drum", 40), ("teach/forget", "drum"), ("teach/undo",)):
            rig.tell(*command)
        rig.tell("teach/rename", "drum", "tom")
        setup = rig.stream.setup
        assert (setup.labels[2], setup.settings.label_sensitivity, setup.midi_notes) == (
            "tom",
            {"tom": 0.8},
            {"tom": 40},
        )
        assert len(rig.hits("tom")) == 5
        rig.tell("teach/rename", "tom", "BELL")
        assert "already" in rig.all(Teaching)[-1].remark


def test_a_switch_keeps_the_own_kit_on_offer_and_out_of_harm(kit):
    with Rig(kit) as rig:
        rig.take("tom", *hits("drum", 2))
        before = kit.read_bytes()
        for command in (("dictionary", "drums"), ("gain", 5), ("teach/save",)):
            rig.tell(*command)
        assert "kit" in dictionary_names(rig.prepared.config, "") and kit.read_bytes() == before
        rig.tell("dictionary", "kit")
        assert (rig.labels, rig.stream.setup.settings.gain_db) == ((*TOYS, "tom"), 0)
    assert Rig("drums").stream.setup.settings.gain_db == 5


def test_a_file_that_cannot_be_written_is_saved_elsewhere_and_found_again(kit, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != kit or mode != os.W_OK)
    before = kit.read_bytes()
    with Rig(kit) as rig:
        rig.tell("teach/forget", "bell")
        assert (rig.save().remark, kit.read_bytes()) == (str(tmp_path / "taught" / "kit.ldict"), before)
    assert (Rig(kit).labels[0], Rig(kit, fresh=True).labels[0]) == ("-", "bell")
    monkeypatch.setattr(os, "access", lambda path, mode: True)
    with Rig(kit) as rig:
        assert (rig.labels[0], rig.save().remark) == ("-", str(kit))


def teach_tom(*dictionary, **flags):
    with Rig(*dictionary, **flags) as rig:
        rig.take("tom", *hits("drum", 2))
        for command in (("gain", 5), ("teach/save",)):
            rig.tell(*command)


@pytest.mark.parametrize("flags", [{}, {"save_as": "other.ldict"}])
def test_a_snapshot_after_a_fresh_start_leaves_the_last_save(flags, kit):
    teach_tom(kit, **flags)
    with Rig(kit, fresh=True, **flags) as rig:
        rig.tell("store", "intro")
    rig = Rig(kit, **flags)
    assert (rig.labels[-1], rig.stream.setup.settings.gain_db, rig.state.snapshots) == ("tom", 5, {1: "intro"})


def test_no_save_or_copy_goes_over_another_kit(kit, learned, cli, tmp_path):
    with Rig(kit, dictionaries=".") as rig:
        for command in (("store", "intro"), ("teach/save", "gig")):
            rig.tell(*command)
    teach_tom("taught/kit.ldict")
    with Rig(kit) as rig:
        rig.save()
    assert "tom" in Dictionary.load("taught/kit.ldict").labels
    with Rig("gig.ldict", dictionaries=".") as rig:
        rig.tell("recall", "intro")
        assert rig.save().remark == str(tmp_path / "gig.ldict")
    before = kit.read_bytes()
    with Rig("drums", save_as=kit) as rig:
        rig.save()
    assert Path("kit-2.ldict").read_bytes() == before
    learned.save(kit)
    cli("learn", kit, "-o", kit, "--quick", "--no-examples")
    assert len(Dictionary.load("kit.ldict.bak").kit.examples) == 20


def test_takes_outlast_a_change_of_the_dictionary_that_they_were_added_to(kit, cli):
    teach_tom(kit, save_as="mine.ldict")
    cli("edit", kit, "--note", "drum=40")
    with Rig(kit, save_as="mine.ldict") as rig:
        rig.tell("store", "intro")
    with Rig(kit, save_as="mine.ldict") as rig:
        rig.tell("teach/recover")
        assert (len(rig.hits("tom")), len(rig.hits("bell")), rig.stream.setup.midi_notes) == (2, 5, {"drum": 40})


def test_a_kit_that_has_gone_is_never_written_without_its_recordings(kit):
    with Rig(kit) as rig:
        rig.tell("store", "intro")
    with Rig(kit) as rig:
        kit.rename("away.ldict")
        rig.tell("gain", 4)
        assert "Put it back" in rig.save().remark and not kit.exists()
        Path("away.ldict").rename(kit)
        assert rig.save().state == "saved"
    with Rig(kit) as rig:
        rig.dispatcher.get_ready()
        rig.run()
        kit.unlink()
        rig.save()
    whole = Dictionary.load(kit)
    assert (len(whole.kit.loaded().examples), len(whole.kit.snapshots), whole.settings.gain_db) == (20, 1, 4)


def test_more_examples_add_to_a_labelled_recording(toys, tmp_path):
    kit = learn(toys / "scene.wav", "drums", quick=True)
    shutil.copytree(toys / "examples" / "drum", tmp_path / "more" / "drum")
    more = learn(tmp_path / "more", base=kit, quick=True)
    assert np.sum(more.tracker.attacks.owners == TOYS.index("drum")) == 2 + 5  # it is struck alone twice there


def test_an_old_take_that_was_never_saved_adds_to_its_label(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "version-2-taught" / "kit.ldict", tmp_path)
    (tmp_path / "taught" / "kit" / "bell").mkdir(parents=True)
    soundfile.write("taught/kit/bell/001.wav", np.pad(hits("bell", 1, 9)[0], 12000), 48000)
    with Rig("kit.ldict") as rig:
        rig.save()
        assert np.sum(rig.heard_with.tracker.attacks.owners == 0) == 6


def test_two_daemons_do_not_overwrite_each_other(kit, caplog):
    with Rig(kit) as one, Rig(kit) as other:
        other.dispatcher.get_ready()
        other.run()
        for rig, label in ((one, "bell"), (other, "drum"), (other, "block")):
            rig.tell("teach/forget", label)
            rig.tell("teach/save")
    assert slots_of(Dictionary.load(kit)) == ("-", *TOYS[1:])
    assert Dictionary.load("kit-2.ldict").labels == ("bell", "shaker") and "Another program" in caplog.text


def test_what_was_not_saved_is_offered_and_comes_back_only_when_asked(kit):
    with Rig(kit) as rig:
        rig.take("tom", *hits("drum", 2))
        rig.play("egg", *hits("shaker", 3))
        assert not Rig(kit).state.leftovers  # they are still this daemon's
    with Rig(kit) as rig:
        rig.tell("teach/delete", rig.hits("bell")[0].key)
        assert (rig.labels, rig.state.leftovers) == (TOYS, "tom, egg")
        rig.tell("teach/recover")
        assert (rig.labels, len(rig.hits("egg")), rig.state.leftovers) == ((*TOYS, "tom", "egg"), 3, "")
    with Rig(kit) as rig:
        assert rig.state.leftovers == "bell, tom, egg"
        rig.tell("teach/discard")
    assert not Rig(kit).state.leftovers


def test_a_full_disk_loses_nothing(kit, monkeypatch, caplog):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with Rig(kit) as rig:
        rig.take("tom", *hits("drum", 2))
        before = kit.read_bytes()
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            rig.take("egg", *hits("shaker", 2))
            rig.tell("teach/save")
        assert (
            rig.all(Teaching)[-1].state == "failed" and kit.read_bytes() == before and "only in memory" in caplog.text
        )
        rig.tell("teach/save")
    assert Dictionary.load(kit).labels == (*TOYS, "tom", "egg")


def test_examples_are_exported_learned_anew_and_left_out(kit, toys, cli, tmp_path):
    with Rig(kit) as rig:
        for command in (("teach/forget", "block"), ("key", "drum", 40), ("store", "intro"), ("teach/save",)):
            rig.tell(*command)
    assert "bell 5, drum 5, shaker 5" in cli("info", kit)
    for _ in range(2):
        cli("edit", kit, "--export", "out")
    for path, original in zip(sorted(Path("out/bell").iterdir()), sorted(toys.glob("examples/bell/*")), strict=True):
        np.testing.assert_array_equal(read_audio(path)[0], read_audio(original)[0])
    cli("learn", kit, "-o", "anew.ldict", "--preset", "paper-bnd")
    anew = Dictionary.load("anew.ldict")
    assert (slots_of(anew), anew.midi_notes) == (("bell", "-", "drum", "shaker"), {"drum": 40})
    assert (anew.settings.tracker, anew.kit.snapshots[0].title) == ("threshold", "intro")
    cli("edit", kit, "--no-examples", "-o", "shared.ldict")
    cli("learn", "out", "--quick", "--no-examples", "-o", "bare.ldict")
    for name in ("shared.ldict", "bare.ldict"):
        assert "holds no recordings" in cli("info", name) and b"fLaC" not in Path(name).read_bytes()
        assert "holds no examples" in cli("learn", name, "-o", "none.ldict", code=2)
    with zipfile.ZipFile(kit) as archive:
        first = next(name for name in archive.namelist() if name.startswith("examples/"))
        assert soundfile.info(archive.extract(first, tmp_path / "unzipped")).duration > 0.4


def test_what_the_last_release_left_beside_a_file_is_taken_in_and_stays(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "version-2-taught", tmp_path, dirs_exist_ok=True)
    for label in ("drum", "shaker"):
        (tmp_path / "taught" / "kit" / label).mkdir(parents=True)
        samples = np.concatenate([np.pad(sound, 12000) for sound in hits(label, 3)])
        soundfile.write(tmp_path / "taught" / "kit" / label / "001.wav", samples, 48000, "PCM_24")
    old = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file() and path.name != "kit.ldict"}
    with Rig("kit.ldict") as rig:
        assert (rig.labels, rig.stream.setup.settings.gain_db) == (("bell", "drum"), 4)
        rig.tell("teach/save")
    assert {path: path.read_bytes() for path in old} == old
    (tmp_path / "show").mkdir()
    with Rig(shutil.copy("kit.ldict", "show/moved.ldict")) as rig:
        assert (rig.labels, rig.stream.setup.settings.gain_db) == (("bell", "drum", "shaker"), 4)
        assert [len(rig.hits(label)) for label in ("drum", "shaker")] == [3, 3]
        rig.tell("recall", "intro")
        assert (rig.labels, rig.stream.setup.muted) == (("bell",), {"bell"})


def test_a_stored_kit_of_format_3_opens_whole():
    with Rig(shutil.copy(Path(__file__).parents[1] / "fixtures" / "version-3.ldict", "kit.ldict")) as rig:
        setup = rig.stream.setup
        assert (setup.labels, setup.midi_notes, setup.settings.gain_db) == (("block", "drum"), {"drum": 40}, 2)
        assert [len(rig.hits(label)) for label in setup.labels] == [2, 2]
        rig.tell("recall", "intro")
        assert rig.stream.setup.muted == {"drum"}
