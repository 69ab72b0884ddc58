"""Takes, their hits, and corrections."""

import shutil

import numpy as np
import pytest
import soxr
from kit_rig import Rig, hits
from scipy.signal import lfilter
from sounds import RATE, detect, mix, tone

from livedetect import Dictionary, learn
from livedetect.dictionary.editing import without_examples
from livedetect.dictionary.slots import slots_of
from livedetect.ipc.messages import Advice, Correction, Excerpt, Teaching
from livedetect.kits.protocol import Learned
from livedetect.learning.examples.toy_sounds import write_examples
from livedetect.learning.relearning import job_for, learned

pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.fixture
def rig(tmp_path, in_tmp_path):
    """Its kit has a bell without examples."""
    write_examples(tmp_path / "in")
    for label in ("block", "drum", "shaker"):
        shutil.rmtree(tmp_path / "in" / label)
    without_examples(learn(tmp_path / "in", "drums", quick=True)).save("kit.ldict")
    with Rig("kit.ldict") as rig:
        yield rig


def words():
    """Three vowels: a gliding pulse train through two formants each."""
    vowels = []
    for pitch, formants in ((130, (700, 1200)), (150, (400, 2000)), (110, (500, 900))):
        wave = np.diff(np.floor(np.cumsum(np.linspace(pitch, 0.85 * pitch, RATE // 5 + 1)) / RATE))
        for hertz in formants:
            wave = lfilter([1], [1, -2 * 0.993 * np.cos(2 * np.pi * hertz / RATE), 0.993**2], wave)
        wave = (wave - wave.mean()) * np.hanning(len(wave))
        vowels.append(np.pad(0.2 * wave / np.abs(wave).max(), (0, RATE // 12)))
    return np.concatenate(vowels)


def test_talk_is_left_out_and_case_makes_no_new_label(rig):
    assert rig.take("Block", *hits("block", 2), words(), *hits("block", 2, 1))[1:4] == ("taken", "Block", 4)
    assert [advice.about for advice in rig.all(Advice)] == ["talk"]
    assert [news.hits for news in rig.all(Teaching) if news.state == "recording"] == [0, 4]
    assert rig.take("bLOCK", *hits("block", 1, 2)).label == "Block"
    assert (len(rig.hits("Block")), rig.labels) == (5, ("bell", "Block"))
    assert [rig.take("voice", words()).state for _ in range(2)] == ["empty", "taken"]


def test_a_take_adds_to_a_label_whose_examples_are_not_in_the_file(rig):
    rig.take("bell", *hits("bell", 2, 1))
    assert np.sum(rig.heard_with.tracker.attacks.owners == 0) == 7


def test_an_odd_hit_is_pointed_out_and_can_be_deleted_and_so_are_twins(rig):
    rig.take("drum", *hits("drum", 2), *hits("shaker", 1), *hits("drum", 3, 1))
    assert [advice.text for advice in rig.all(Advice)] == ["Hit 3 of this take is unlike the others of 'drum'."]
    before = rig.hits("drum")
    rig.tell("teach/delete", before[2].key)
    levels = [hit.peak_db for hit in before if not hit.odd]
    assert [hit.peak_db for hit in rig.hits("drum")] == pytest.approx(levels, abs=0.1)
    assert np.sum(rig.heard_with.tracker.attacks.owners == 1) == 5
    rig.tell("teach/delete", before[2].key)
    assert "no longer there" in rig.all(Teaching)[-1].remark
    rig.tell("teach/undo")
    assert [hit.odd for hit in rig.hits("drum")] == [hit.odd for hit in before]
    rig.take("block", *hits("block", 4))
    rig.take("tom", *hits("drum", 5, 2))
    assert [(advice.about, "'drum'" in advice.text) for advice in rig.all(Advice)[1:]] == [("alike", True)]


@pytest.mark.slow
@pytest.mark.parametrize(("played", "advice"), [(62, []), (62.3, []), (63, ["D#4"]), (74, ["D5"]), (50, ["D3"])])
def test_a_wrong_note_is_noticed(played, advice, tones):
    with Rig(shutil.copy(tones / "tones.ldict", ".")) as rig:
        rig.take("D4", tone(played, 0.8, 0.5))
    assert [own.text for own in rig.all(Advice)] == [f"That sounded like {name}, not D4." for name in advice]


def test_takes_made_while_learning_is_postponed_are_counted_and_then_learned_together(rig):
    rig.hits("bell")
    rig.process._is_loading = True
    for label in ("shaker", "drum"):
        assert rig.take(label, *hits(label, 3)).hits == 3
        assert rig.labels == ("bell",)
    rig.process._catch_up("")
    assert [news.labels for news in rig.to_daemon if isinstance(news, Learned)] == [("bell", "shaker", "drum")]


@pytest.mark.slow
@pytest.mark.parametrize(("decay", "wait_ms"), [(np.inf, 85), (0.15, 55)])
def test_held_notes_get_a_longer_wait(decay, wait_ms):
    with Rig() as rig:
        rig.take("D4", tone(62, 1, decay))
        version = rig.teacher.learner.rehearsal.version
    assert (
        learned(job_for(version.kit, version.slots, {"effort": 0.01}), lambda *_: None)[0].settings.wait_ms == wait_ms
    )


@pytest.mark.slow
def test_indices_outlast_saves_restarts_and_edits(rig, cli):
    for label in ("shaker", "drum", "block"):
        rig.take(label, *hits(label, 3))
    rig.tell("teach/forget", "Drum")
    rig.tell("teach/save")
    assert slots_of(Dictionary.load("kit.ldict")) == ("bell", "shaker", "-", "block")
    cli("edit", "kit.ldict", "--rename", "shaker=egg")
    with Rig("kit.ldict") as again:
        again.take("tom", *hits("drum", 3))
        assert (again.labels, len(again.hits("egg"))) == (("bell", "egg", "tom", "block"), 3)


@pytest.mark.slow
def test_a_save_during_a_rehearsal_is_written_at_once_and_the_next_start_rehearses(tmp_path):
    with Rig("drums") as rig:
        rig.take("bell", *hits("bell", 3))
        rig.tell("teach/save")
        assert Dictionary.load(tmp_path / "taught" / "drums.ldict").labels[-1] == "bell"
        assert rig.all(Teaching)[-1].state == "learning"
        rig.dispatcher.teacher.give_up()
        assert rig.all(Teaching)[-1].state == "saved"
    with Rig("drums") as again:
        again.dispatcher.get_ready()
        again.run()
        version = again.teacher.learner.rehearsal.version
        assert (version.labels, job_for(version.kit, version.slots).base.settings.tracker) == (rig.labels, "learned")


@pytest.mark.slow
def test_another_preset_learns_the_takes_anew_but_loses_no_label(rig):
    rig.take("drum", *hits("drum", 3))
    rig.tell("teach/preset", "paper-bnd")
    assert "no take of 'bell'" in rig.all(Teaching)[-1].remark
    rig.take("bell", *hits("bell", 3))
    rig.tell("teach/preset", "paper-bnd")
    assert (rig.labels, rig.heard_with.settings.tracker) == (("bell", "drum"), "threshold")


def test_corrections_change_what_is_heard_and_are_added_only_once(toys):
    learn(toys / "examples", "drums", quick=True).save("kit.ldict")

    def higher(label, ratio, count, seed):
        return [soxr.resample(sound.astype(np.float32), ratio, 1)[: RATE // 2] for sound in hits(label, count, seed)]

    def heard(label, ratio):
        scene = mix(3, *((0.5 + 0.6 * i, sound) for i, sound in enumerate(higher(label, ratio, 4, 9))))
        return [event.label for event in detect(rig.heard_with, scene)]

    with Rig("kit.ldict") as rig:
        assert len(heard("block", 2.5)) < 3 <= len(heard("bell", 1.1))
        for label, sounds in (("block", higher("block", 2.5, 2, 0)), ("_background", higher("bell", 1.1, 2, 0))):
            for sound in sounds:
                excerpt = Excerpt("", "", 0, RATE, mix(Excerpt.SECONDS, (Excerpt.LEAD_SECONDS, sound)))
                rig.obey(Correction("", label, excerpt))
        assert (heard("block", 2.5), heard("bell", 1.1), heard("bell", 1)) == (["block"] * 4, [], ["bell"] * 4)
        rig.tell("teach/save")
    with Rig("kit.ldict") as rig:
        rig.take("drum", *hits("drum", 1))
        assert np.sum(rig.heard_with.tracker.attacks.owners == 1) == 7
        rig.tell("teach/delete", next(hit.key for hit in rig.hits("block") if hit.is_correction))
        assert np.sum(rig.heard_with.tracker.attacks.owners == 1) == 6
