"""One stream's teacher, in this process."""

import shutil
import time

import numpy as np
import pytest
import soxr
from scipy.signal import lfilter
from sounds import RATE, detect, mix, tone

from livedetect import Dictionary, UserError, learn
from livedetect.dictionary.editing import relabelled
from livedetect.dictionary.slots import slots_of
from livedetect.ipc.messages import Advice, Correction, Excerpt, Hits, Take, Teaching
from livedetect.learning.examples.toy_sounds import toy_sound, write_examples
from livedetect.teaching.learner import Learner
from livedetect.teaching.protocol import Learned, Origin, Save, TeachingConfig, Written
from livedetect.teaching.stream_teacher import StreamTeacher


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """It has a bell, and labels without takes are not rehearsed, so teaching it is quick."""
    folder = tmp_path_factory.mktemp("bell")
    write_examples(folder)
    for label in ("block", "drum", "shaker"):
        shutil.rmtree(folder / label)
    return learn(folder, "drums", quick=True)


class Rig:
    def __init__(self, folder, base, origin=None):
        self.told, self.path = [], folder / "kit.ldict"
        config = TeachingConfig("", base, folder / "takes", self.path, "", 0.1, 0, origin or Origin())
        self.teacher = StreamTeacher(config, self.told.append, lambda action: None)

    def take(self, label, *sounds):
        self.told.clear()
        self.teacher.start(label)
        samples = np.concatenate([np.pad(sound, RATE // 4) for sound in sounds]).astype(np.float32)
        self.teacher.hear(Take("", label, 0, RATE, samples))
        self.teacher.stop()
        return next(news for news in self.all(Teaching) if news.state in ("taken", "empty"))

    def save(self):
        self.teacher.save(Save("", 0, self.path, {}, {}))
        return Dictionary.load(self.path)

    def all(self, kind):
        return [message for message in self.told if isinstance(message, kind)]


def hits(label, count, seed=0):
    rng = np.random.default_rng(seed)
    return [0.3 * toy_sound(label, rng) for _ in range(count)]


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


def test_talk_is_left_out_and_case_makes_no_new_label(base, tmp_path):
    rig = Rig(tmp_path, base)
    assert rig.take("Block", *hits("block", 2), words(), *hits("block", 2, 1))[1:4] == ("taken", "Block", 4)
    assert [advice.about for advice in rig.all(Advice)] == ["talk"]
    assert [news.hits for news in rig.all(Teaching) if news.state == "recording"] == [0, 4]
    assert rig.take("bLOCK", *hits("block", 1, 2)).label == "Block"
    assert [hit.label for hit in rig.all(Hits)[-1].hits] == ["Block"] * 5
    assert rig.all(Learned)[-1].labels == ("bell", "Block")
    assert [rig.take("voice", words()).state for _ in range(2)] == ["empty", "taken"]


def test_an_odd_hit_is_pointed_out_and_can_be_deleted_and_so_are_twins(base, tmp_path):
    rig = Rig(tmp_path, base)
    rig.take("drum", *hits("drum", 2), *hits("shaker", 1), *hits("drum", 3, 1))
    assert [advice.text for advice in rig.all(Advice)] == ["Hit 3 of this take is unlike the others of 'drum'."]
    before = rig.all(Hits)[-1].hits
    rig.teacher.delete(before[2].key)
    after = rig.all(Hits)[-1].hits
    assert [hit.peak_db for hit in after] == pytest.approx([hit.peak_db for hit in before if not hit.odd], abs=0.1)
    assert np.sum(rig.all(Learned)[-1].main.tracker.attacks.owners == 1) == 5
    with pytest.raises(UserError, match="no longer there"):
        rig.teacher.delete(before[2].key)
    rig.teacher.undo()
    assert [hit.odd for hit in rig.all(Hits)[-1].hits] == [hit.odd for hit in before]
    rig.take("block", *hits("block", 4))
    assert rig.all(Advice) == []
    rig.take("tom", *hits("drum", 5, 2))
    assert [(advice.about, "'drum'" in advice.text) for advice in rig.all(Advice)] == [("alike", True)]


@pytest.mark.parametrize(("played", "advice"), [(62, []), (62.3, []), (63, ["D#4"]), (74, ["D5"]), (50, ["D3"])])
def test_a_wrong_note_is_noticed(played, advice, tones, tmp_path):
    rig = Rig(tmp_path, Dictionary.load(tones / "tones.ldict"))
    rig.take("D4", tone(played, 0.8, 0.5))
    assert [own.text for own in rig.all(Advice)] == [f"That sounded like {name}, not D4." for name in advice]


def test_takes_made_while_learning_is_postponed_are_counted_and_then_learned_together(base, tmp_path):
    rig = Rig(tmp_path, base)
    rig.teacher.postpone_learning(True)
    for label in ("shaker", "drum"):
        assert rig.take(label, *hits(label, 3)).hits == 3
        assert not rig.all(Learned)
    rig.teacher.postpone_learning(False)
    assert [own.labels for own in rig.all(Learned)] == [("bell", "shaker", "drum")]


@pytest.mark.parametrize(("decay", "wait_ms"), [(np.inf, 85), (0.15, 55)])
def test_held_notes_get_a_longer_wait(decay, wait_ms, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(Learner, "_rehearse", lambda learner, material, settings, _: waits.append(settings.wait_ms))
    Rig(tmp_path, None).take("D4", tone(62, 1, decay))
    assert waits == [wait_ms]


def test_indices_outlast_saves_restarts_and_edits(base, tmp_path):
    rig = Rig(tmp_path, base)
    for label in ("shaker", "drum", "block"):
        rig.take(label, *hits(label, 3))
    rig.teacher.forget("Drum")
    assert slots_of(rig.save()) == ("bell", "shaker", "-", "block")
    assert slots_of(Rig(tmp_path, base).save()) == ("bell", "shaker", "-", "block")  # learned anew from the takes
    edited = relabelled(Dictionary.load(rig.path), {"shaker": "egg"}, [])
    rig = Rig(tmp_path, edited, Origin(time.time() + 1, frozenset({"shaker"})))
    rig.take("tom", *hits("drum", 3))
    assert slots_of(rig.save()) == ("bell", "egg", "tom", "block")


def test_a_save_during_a_rehearsal_is_written_at_once_and_can_be_resumed(tmp_path, monkeypatch):
    rehearsed = []

    def rehearse(learner, material, settings, labels):
        learner._fitter = type("Fitter", (), {"kill": lambda self: None})()
        rehearsed.append((labels, learner.base and learner.base.settings.tracker))

    monkeypatch.setattr(Learner, "_rehearse", rehearse)
    rig = Rig(tmp_path, Dictionary.load("drums"))
    rig.take("bell", *hits("bell", 3))
    saved = rig.save()
    assert saved.labels[-1] == "bell"
    rig.teacher.close()
    assert [(own.unfinished, own.more, own.problem) for own in rig.all(Written)] == [
        (True, m, "") for m in (True, False)
    ]
    Rig(tmp_path, saved, Origin(time.time() + 1, unfinished=rig.path)).save()
    assert rehearsed == [(saved.labels, "learned")] * 2


def test_another_preset_learns_the_takes_anew_but_loses_no_label(base, tmp_path):
    rig = Rig(tmp_path, base)
    rig.take("drum", *hits("drum", 3))
    with pytest.raises(UserError, match="no take of 'bell'"):
        rig.teacher.choose_preset("paper-bnd")
    rig.take("bell", *hits("bell", 3))
    rig.teacher.choose_preset("paper-bnd")
    assert (rig.save().labels, rig.save().settings.tracker) == (("bell", "drum"), "threshold")


def test_corrections_change_what_is_heard_and_are_added_only_once(tmp_path):
    write_examples(tmp_path / "examples")
    rig = Rig(tmp_path, learn(tmp_path / "examples", "drums", quick=True))
    rig.teacher.learner.use()

    def higher(label, ratio, count, seed):
        return [soxr.resample(sound.astype(np.float32), ratio, 1)[: RATE // 2] for sound in hits(label, count, seed)]

    def heard(label, ratio):
        scene = mix(3, *((0.5 + 0.6 * i, sound) for i, sound in enumerate(higher(label, ratio, 4, 9))))
        return [event.label for event in detect(rig.all(Learned)[-1].main, scene)]

    assert len(heard("block", 1.5)) < 3 <= len(heard("bell", 1.2))
    for label, sounds in (("block", higher("block", 1.5, 2, 0)), ("_background", higher("bell", 1.2, 2, 0))):
        for sound in sounds:
            excerpt = Excerpt("", "", 0, RATE, mix(Excerpt.SECONDS, (Excerpt.LEAD_SECONDS, sound)))
            rig.teacher.correct(Correction("", label, excerpt))
    assert (heard("block", 1.5), heard("bell", 1.2), heard("bell", 1)) == (["block"] * 4, [], ["bell"] * 4)
    saved = rig.save()
    assert (
        np.sum(saved.tracker.attacks.owners == 1)
        == np.sum(Rig(tmp_path, saved).save().tracker.attacks.owners == 1)
        == 7
    )
