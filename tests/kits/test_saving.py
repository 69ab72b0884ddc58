"""Saves, snapshots, and what a restart brings back."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from kit_rig import Killed, Rig
from rig import Daemon
from sounds import RATE, tone

from livedetect import Dictionary
from livedetect.daemon.control.teacher_link import MOST_CRASHES, TeacherEnded
from livedetect.ipc.messages import Command, Correction, Excerpt, Labels, Offset, Onset, SnapshotNews, Teaching

FIXTURE = Path(__file__).parents[1] / "fixtures" / "version-1.saved.json"
pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.fixture
def kit(tones, tmp_path):
    return shutil.copy(tones / "tones.ldict", tmp_path)


def start(**flags):
    prepared = Rig(**flags).prepared
    return prepared.setups[""], prepared.openings[""].start.notices, prepared.kits[""]


@pytest.mark.slow
def test_a_save_that_is_pending_at_a_stop_is_answered_and_comes_back(tones, tmp_path, cli):
    shutil.copy(tones / "tones.ldict", tmp_path)
    arguments = "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--set", "gain_db=1"
    with Daemon(*arguments, cwd=tmp_path) as daemon:
        daemon.wait_for_state("listening")
        daemon.tell("teach/forget", "C4")
        for command in (
            ("tuning", 435),
            ("gain", 4),
            ("mute", "E4"),
            ("key", "A4", 40, 3),
            ("teach/save", 1.0),
            ("teach/save", 0.0),
        ):
            daemon.tell(*command)
        assert daemon.stop() == 0
    saved = tmp_path / "tones.ldict"
    assert [news[3] for news in daemon.osc.all("teaching") if news[0] in ("saved", "failed")] == [
        str(tmp_path / "taught" / "1.ldict"),
        str(saved),
    ]
    assert (Dictionary.load(saved).midi_notes, Dictionary.load(saved).midi_channels) == ({"A4": 40}, {"A4": 3})

    with Daemon(*arguments, cwd=tmp_path) as daemon:
        daemon.osc.wait_for("onset", "A4", 2)
        daemon.osc.wait_for("note", 40)
        daemon.osc.wait_for("tuning", 435)
        daemon.wait_for_line("A = 435 Hz")
        timbre = daemon.osc.wait_for("timbre", "A4", 2)
        assert timbre[5] == 0 and timbre[7] > 0.8 and daemon.osc.all("levels")[-1][:2] == [0, 0]
        assert daemon.osc.all("labels")[0] == ["-", "E4", "A4"]
        assert "Restored the Save" in daemon.output
    setup = start(dictionary="tones.ldict", gain_db=1)[0]
    assert (setup.settings.gain_db, setup.muted) == (4, {"E4"})
    assert "Restored" in cli("run", "tones.ldict", "--check")
    assert "Restored" not in cli("run", "tones.ldict", "--check", "--fresh")
    assert Dictionary.load("tones.ldict.bak").labels == ("C4", "E4", "A4")


def test_what_is_given_now_wins_unless_it_was_given_then(tmp_path, monkeypatch):
    (tmp_path / "state" / "taught").mkdir(parents=True)
    shutil.copy(FIXTURE, tmp_path / "state" / "taught" / "drums.saved.json")
    (tmp_path / "state" / "taught" / "drums.snapshots").mkdir()
    Dictionary.load("drums").save(tmp_path / "state" / "taught" / "drums.snapshots" / "3.ldict")
    assert start(dictionary="drums")[1] == ()
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))

    def values(**flags):
        setup = start(dictionary="drums", **flags)[0]
        return setup.settings.sensitivity, setup.settings.wait_ms, setup.muted, setup.midi_notes

    assert values(wait_ms=5, mute="kick") == (0.7, 20, {"tom"}, {"snare": 40})
    assert values(wait_ms=6, sensitivity=0.2, **{"note.snare": "C3"}) == (0.2, 6, {"tom"}, {"snare": 48})
    assert values(wait_ms=5, mute="kick", fresh=True) == (0.5, 5, {"kick"}, {})
    assert start(dictionary="drums", fresh=True)[2].snapshots == {3: "intro"}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"saved": {', '"saved": [', "damaged"),
        ('"version": 1', '"version": 2', "Update livedetect"),
        ('"sensitivity": 0.7', '"sensitivity": 7', "from 0 to 1"),
        ('"dictionary": ""', '"dictionary": "gone.ldict"', "no kit"),
        ('"dictionary": ""', '"dictionary": 3', "wrong type"),
    ],
)
def test_a_faulty_save_does_not_keep_the_daemon_from_starting(old, new, words, tmp_path):
    (tmp_path / "taught").mkdir()
    (tmp_path / "taught" / "drums.saved.json").write_text(FIXTURE.read_text().replace(old, new))
    setup, (notice,), _ = start(dictionary="drums")
    assert notice.is_problem and words in notice.text and setup.settings.sensitivity == 0.5


def test_snapshots_come_back_with_no_gap_and_outlive_a_restart(kit, caplog):
    rig, note = Rig(kit), tone(69, 0.5)
    rig.stream.begin(RATE)
    rig.stream.hear(np.concatenate((np.zeros(RATE // 4, np.float32), note[: RATE // 4])), 0)
    rig.tell("store", "first", "piece")
    rig.tell("sensitivity", "c4", 0.9)
    assert rig.state.unsaved == ["sensitivity"]
    rig.tell("store", "second")
    rig.tell("recall", "First Piece")
    assert rig.stream.setup.settings.label_sensitivity == {} and rig.state.unsaved == []
    assert (len(rig.all(Onset)), rig.all(Offset)) == (1, [])
    rig.tell("dictionary", "drums")
    rig.tell("store", 3.0)

    rig = Rig(kit)
    rig.tell("program", 3.0)
    assert rig.all(Labels)[-1].labels[0] == "cymbal" and rig.all(SnapshotNews) == [("", "recalled", "3", 3)]
    rig.tell("program", 2)
    assert rig.stream.setup.settings.label_sensitivity == {"C4": 0.9} and rig.state.unsaved == ["sensitivity"]
    rig.tell("erase", "first piece")
    rig.tell("program", 1)
    assert "no snapshot '1'. The programs are: 2 'second', 3 '3'" in caplog.text


def test_a_save_that_a_killed_teacher_never_got_is_carried_out_by_the_next(kit):
    rig = Rig(kit)
    rig.dispatcher.obey(Command("", "gain", (3,)))
    rig.dispatcher.obey(Command("", "teach/save"))
    rig.kill_teacher()
    assert [news.state for news in rig.all(Teaching)].count("saved") == 1
    assert Dictionary.load(kit).settings.gain_db == 3


def test_a_save_that_cannot_be_carried_out_before_a_stop_is_answered(kit):
    rig = Rig(kit)
    rig.dispatcher.obey(Command("", "teach/save"))
    rig.dispatcher.teacher.give_up()
    (answer,) = rig.all(Teaching)
    assert answer.state == "failed" and "before the kit was written" in answer.remark


def test_an_order_that_kills_every_teacher_is_given_up_and_later_ones_go_on(kit):
    rig = Rig(kit)
    rig.dispatcher.obey(Command("", "teach/forget", ("C4",)))
    rig.dispatcher.obey(Command("", "teach/forget", ("E4",)))
    for _ in range(MOST_CRASHES):
        rig.dispatcher.obey(TeacherEnded())
    rig.run()
    assert rig.labels == ("C4", "-", "A4") and "failed each time" in rig.all(Teaching)[0].remark


def test_a_save_is_carried_out_though_a_stop_has_broken_off_a_reload(kit):
    def stopped():
        raise Killed

    rig = Rig(kit)
    rig.dispatcher._supervision = rig.dispatcher._supervision._replace(reload=stopped)
    with pytest.raises(Killed):
        rig.tell("reload")
    assert rig.save().state == "saved"


def test_with_a_tracker_of_its_own_a_correction_moves_the_sensitivities(kit):
    rig = Rig(kit)
    for right in ("E4", "_background", "C4"):
        rig.obey(Correction("", right, Excerpt("", "C4", 0, RATE, np.zeros(1))))
    assert rig.stream.setup.settings.label_sensitivity == {"C4": 0.44, "E4": 0.53}


def test_every_refusal_is_answered_and_a_flood_is_counted(kit, caplog):
    rig = Rig(kit)
    for command in (
        ("beta", float("nan")),
        ("mute", "C4", float("inf")),
        ("gain", None),
        ("teach/stop", "now"),
        ("teach/play",),
    ):
        rig.tell(*command)
    rig.tell("key", "A4", 128)
    assert caplog.text.count("Command refused") == 6 and not rig.stream.setup.muted
    for _ in range(994):
        rig.dispatcher.obey(Command("", "gain", (99,)))
    rig.dispatcher.tick()
    assert len(caplog.records) - 1 + caplog.records[-1].args[0] == 1000
