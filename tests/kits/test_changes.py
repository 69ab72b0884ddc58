"""Every change outlasts a crash, can be undone, and says what it did. A recall keeps what was taught."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from kit_rig import Rig, hits
from sounds import detect, mix, tone

from livedetect import Dictionary, learn
from livedetect.dictionary.editing import without_examples
from livedetect.dictionary.slots import slots_of
from livedetect.ipc.messages import Notice, Teaching
from livedetect.kits import results

TOYS = ("bell", "block", "drum", "shaker")
FIXTURES = Path(__file__).parents[1] / "fixtures"
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def tell_all(rig, *commands):
    for command in commands:
        rig.tell(*command)


def test_a_copy_never_goes_over_another_kit_and_finds_its_own_again(kit, learned, cli):
    learned.save("hall.ldict")
    shutil.copy("hall.ldict", "hall.ldict.bak")
    before = Path("hall.ldict").read_bytes()
    for gain in (1, 2, 3):
        with Rig(kit, dictionaries=".") as rig:
            rig.tell("gain", gain)
            assert Path(rig.save("hall").remark).name == "hall-2.ldict"
    assert Path("hall.ldict").read_bytes() == Path("hall.ldict.bak").read_bytes() == before
    assert Dictionary.load("hall-2.ldict").settings.gain_db == 3
    cli("edit", "hall-2.ldict", "--note", "drum=40")
    with Rig(kit, dictionaries=".") as rig:
        assert Path(rig.save("hall").remark).name == "hall-3.ldict"


def test_a_killed_teacher_loses_no_change_no_step_and_no_take_in_progress(kit):
    with Rig(kit) as rig:
        tell_all(rig, ("teach/rename", "bell", "gong"), ("teach/forget", "drum"), ("mute", "gong"))
        rig.take("rim", *hits("drum", 2))
        rig.play("rim", *hits("drum", 3, 1))
        rig.kill_teacher()
        assert rig.save().state == "saved" and len(rig.hits("rim")) == 5
        saved = Dictionary.load(kit)
        assert (slots_of(saved), saved.muted) == (("gong", "block", "rim", "shaker"), {"gong"})
        rig.kill_teacher()
        tell_all(rig, *[("teach/undo",)] * 4)
        assert (rig.labels, len(rig.hits("drum")), rig.stream.setup.muted) == (TOYS, 5, {"bell"})


def test_bringing_back_keeps_a_renamed_pad_whole_and_undo_puts_it_on_offer_again(kit):
    rig = Rig(kit)
    tell_all(rig, ("teach/rename", "drum", "tom"), ("gain", 4))
    rig.take("tom", *hits("drum", 2))
    rig.drop_teacher()
    with Rig(kit) as rig:
        assert rig.state.leftovers == "tom, gain"
        rig.tell("teach/recover")
        assert (rig.labels[2:], len(rig.hits("tom")), rig.stream.setup.settings.gain_db) == (("tom", "shaker"), 7, 4)
        tell_all(rig, ("teach/undo",), ("teach/redo",))
        assert (len(rig.hits("tom")), rig.state.leftovers) == (7, "")
        tell_all(rig, ("teach/undo",), ("teach/rename", "shaker", "egg"), ("teach/save",))
        assert (rig.labels[2], rig.state.leftovers) == ("drum", "tom")
    with Rig(kit) as rig:
        rig.tell("teach/recover")
        assert (rig.labels[2:], len(rig.hits("tom"))) == (("tom", "egg"), 7)


def test_takes_that_are_brought_back_follow_a_rename_since(kit):
    with Rig(kit) as rig:
        rig.take("drum", *hits("drum", 2))
    with Rig(kit) as rig:
        tell_all(rig, ("teach/rename", "drum", "tom"), ("teach/save",), ("teach/recover",))
        assert (rig.labels, len(rig.hits("tom"))) == (("bell", "block", "tom", "shaker"), 7)


def test_of_runs_that_only_moved_faders_the_latest_is_on_offer_and_its_journal_stays_small(kit):
    for gain in (1, 2, 3):
        with Rig(kit) as rig:
            tell_all(rig, *(("gain", gain + step / 100) for step in range(20)), ("gain", gain))
            assert len(rig.teacher.keeper.entries.edits) == 1
    assert len(list(Path(".kit.ldict.unsaved").iterdir())) == 1
    with Rig(kit) as rig:
        rig.tell("teach/recover")
        assert rig.stream.setup.settings.gain_db == 3
        rig.save()
    assert not Path(".kit.ldict.unsaved").exists()


@pytest.mark.parametrize(
    ("fixture", "offer", "labels"),
    [
        ("version-3-unsaved", "bell", ("block", "drum", "bell")),
        ("journal-1", "tom, bell, gain", ("block", "tom", "bell")),
    ],
)
def test_what_a_release_left_unsaved_comes_back(fixture, offer, labels):
    shutil.copy(FIXTURES / "version-3.ldict", "kit.ldict")
    with zipfile.ZipFile(FIXTURES / f"{fixture}.zip") as archive:
        archive.extractall()
    with Rig("kit.ldict") as rig:
        assert rig.state.leftovers == offer
        rig.tell("teach/recover")
        assert (rig.labels, len(rig.hits("bell")), rig.state.leftovers) == (labels, 1, "")


def test_undo_and_redo_say_what_they_did_and_keep_what_was_set_since(kit):
    with Rig(kit) as rig:
        rig.tell("teach/rename", "drum", "tom")
        assert rig.remark == "Renamed drum to tom."
        tell_all(rig, ("mute", "tom"), ("sensitivity", "tom", 0.8), ("teach/undo",))
        setup = rig.stream.setup
        assert (setup.muted, setup.settings.label_sensitivity) == ({"drum"}, {"drum": 0.8})
        assert (rig.remark, rig.state.redo) == ("Undid renaming drum to tom.", "renaming drum to tom")
        rig.tell("teach/redo")
        assert (rig.labels[2], rig.stream.setup.muted) == ("tom", {"tom"})
        rig.take("egg", *hits("shaker", 1))
        rig.tell("teach/delete", rig.hits("egg")[0].key)
        assert "last hit of egg" in rig.remark and len(rig.labels) == 4
        rig.tell("teach/redo")
        assert "nothing to redo" in rig.remark


def test_storing_over_a_title_and_erasing_can_be_undone_even_from_another_kit(kit):
    with Rig(kit) as rig:
        tell_all(rig, ("gain", 1), ("store", "Bb2"), ("gain", 2), ("store", "bb2"))
        assert "Undo brings the earlier one back" in rig.remark
        tell_all(rig, ("teach/undo",), ("dictionary", "drums"), ("erase", "Bb2"), ("teach/undo",))
        assert (rig.state.unsaved, rig.state.unsaved_kits) == ([], ["kit"])
    with Rig(kit) as rig:
        rig.tell("recall", "Bb2")
        assert (rig.stream.setup.settings.gain_db, rig.state.snapshots, rig.state.program) == (1, {1: "Bb2"}, 1)
        rig.tell("gain", 5)
        assert rig.state.program == 0


def test_a_reload_says_that_another_daemon_has_saved_and_undo_takes_that_back(kit, caplog):
    with Rig(kit) as idle, Rig(kit) as busy, Rig(kit) as other:
        busy.tell("mute", "drum")
        tell_all(other, ("teach/forget", "bell"), ("teach/save",))
        for rig in (idle, busy):
            caplog.clear()
            rig.tell("reload")
            assert rig.labels[0] == "-" and "now has: block, drum, shaker" in caplog.text
        busy.tell("teach/undo")
        assert (busy.labels, len(busy.hits("bell")), busy.all(Notice)) == (TOYS, 5, [])


@pytest.mark.slow
def test_a_recall_keeps_the_room_and_later_takes_and_what_it_leaves_out_stays(kit, monkeypatch, cli):
    noise = hits("shaker", 4, 3)
    scene = mix(3, *((0.3 + 0.6 * index, sound) for index, sound in enumerate(hits("shaker", 4, 4))))
    with Rig(kit) as rig:
        tell_all(rig, ("teach/forget", "shaker"), ("sensitivity", "drum", 0.7), ("store", "intro"))
        rig.take("_background", *noise)
        rig.take("drum", *hits("drum", 2))
        rig.take("egg", *hits("shaker", 3))
        tell_all(rig, ("teach/rename", "drum", "tom"), ("sensitivity", "tom", 0.4), ("key", "egg", 50), ("teach/save",))
        while rig.teacher.prepare_a_recall():
            pass
        with monkeypatch.context() as patch:
            patch.setattr(results, "job_for", None)  # it is instant: nothing is learned now
            rig.tell("recall", "intro")
        assert (rig.labels, rig.state.left_out, len(rig.hits("tom"))) == (("bell", "block", "tom"), ("egg",), 7)
        assert rig.stream.setup.settings.label_sensitivity == {"tom": 0.7}
        assert -1 in rig.heard_with.tracker.attacks.owners and not detect(rig.heard_with, scene)
        rig.take("rim", *hits("block", 2, 5))
        rig.save()
    assert slots_of(Dictionary.load(kit)) == ("bell", "block", "tom", "-", "rim")
    cli("learn", kit, "--quick", "-o", kit)
    with Rig(kit) as rig:
        assert rig.labels[3] == "-"
        rig.tell("teach/restore", "Egg")
        assert (rig.labels[3], len(rig.hits("egg")), rig.stream.setup.midi_notes) == ("egg", 3, {"egg": 50})


def test_a_forgotten_sound_that_a_snapshot_has_keeps_its_index_and_all_its_takes(kit):
    with Rig(kit) as rig:
        rig.tell("store", "intro")
        rig.take("bell", *hits("bell", 2))
        rig.tell("teach/forget", "bell")
        assert "'intro' has it" in rig.remark and "bell" not in rig.heard_with.labels
        rig.take("gong", *hits("bell", 2, 1))
        assert rig.labels == ("-", *TOYS[1:], "gong")
        rig.tell("recall", "intro")
        assert (rig.labels, len(rig.hits("bell"))) == (TOYS, 7)
        rig.tell("teach/forget", "bell")
        rig.take("bell", *hits("bell", 2, 2))
        assert (rig.labels, len(rig.hits("bell"))) == (TOYS, 2)


def test_a_snapshot_brings_sounds_that_were_never_saved_even_with_no_recordings(kit, learned):
    without_examples(learned).save(kit)
    with Rig(kit) as rig:
        rig.take("tom", *hits("drum", 2))
        rig.tell("store", "intro")
    with Rig(kit) as rig:
        tell_all(rig, ("teach/rename", "bell", "gong"), ("recall", "intro"))
        assert (rig.labels, len(rig.hits("tom"))) == (("gong", *TOYS[1:], "tom"), 2)


def test_a_drum_named_like_a_note_stays_a_drum_and_a_note_is_spelled(kit, tones, cli):
    with Rig(kit) as rig:
        rig.take("b2", *hits("drum", 2))
        tell_all(rig, ("teach/rename", "bell", "Bb2"), ("sensitivity", "B2", 0.7), ("teach/save",))
        assert (rig.labels[0], rig.labels[-1], rig.stream.setup.live_values()["pitched"]) == ("Bb2", "b2", False)
    setup = Rig(kit, mute="Bb2").stream.setup
    assert (setup.settings.label_sensitivity, setup.muted) == ({"b2": 0.7}, {"Bb2"})
    assert not detect(Dictionary.load(kit), np.zeros(4800, np.float32))
    for sounds, label, kind in ((hits("block", 3), "b2", "hits"), ([tone(47, 1, 0.5)], "B2", "notes")):
        with Rig(examples=label + kind) as rig:
            rig.take("b2", *sounds)
            assert (rig.labels, rig.teacher.keeper.kind) == ((label,), kind)


def test_no_refusal_shows_an_inner_name(kit, caplog):
    with Rig(kit) as rig:
        tell_all(rig, ("gain", 99), ("tuning", 100), ("wait", "soon"), ("teach/forget", "background"))
        said = [record.getMessage() for record in caplog.records] + [news.remark for news in rig.all(Teaching)]
    assert len(said) == 4 and not any("_" in line for line in said), said


@pytest.mark.slow
def test_learning_a_kit_of_notes_again_keeps_their_indices_through_a_crash(tones):
    learn(tones / "examples", "paper-mirex").save("notes.ldict")
    rig = Rig("notes.ldict")
    for name, pitch in (("G4", 67), ("D4", 62)):
        rig.take(name, tone(pitch, 0.8, 0.5))
    labels = rig.labels
    rig.drop_teacher()
    with Rig("notes.ldict") as rig:
        rig.tell("teach/recover")
        assert rig.labels == labels == ("C4", "E4", "A4", "G4", "D4")
