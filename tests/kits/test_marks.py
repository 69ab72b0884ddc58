"""The kit and the history agree about marks, whatever is done to the kit."""

import shutil
from contextlib import closing

import pytest
from kit_rig import Rig, hits
from sounds import RATE, mix

from livedetect.dictionary.kit import CORRECTION
from livedetect.ipc.messages import Correction, Excerpt, MarkAnswer, Marks
from livedetect.outputs.history.file import ADD_EVENT, empty_history
from livedetect.outputs.history.marks import follow_kit
from livedetect.outputs.history.summary import summary_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_tmp_path")]
EXCERPT = Excerpt("", "bell", 5.0, RATE, mix(Excerpt.SECONDS, (Excerpt.LEAD_SECONDS, hits("bell", 1)[0])))


def mark(rig, label, excerpt=EXCERPT, event="5.0++bell"):
    rig.obey(Correction("", label, excerpt, event, 1))
    return rig.all(MarkAnswer)[-1].refusal


def test_the_history_follows_the_kit(kit):
    with closing(empty_history()) as history:
        history.executemany(ADD_EVENT, [(time, "", "bell", 1, 1, 1, None) for time in (5.0, 6.0)])

        def counted(rig):
            follow_kit(history, rig.all(Marks)[-1])
            examples = rig.teacher.keeper.now.kit.examples if rig.process.streams else ()
            marks = history.execute("SELECT mark FROM events WHERE mark IS NOT NULL").fetchall()
            assert marks == [(example.label,) for example in examples if example.kind == CORRECTION]
            return {label: hours.total() for label, hours in summary_of(history, "", 0, 900).events.items()}

        with Rig(kit) as rig:
            assert counted(rig) == {"bell": 2}
            assert "no label" in mark(rig, "owl") and "no longer kept" in mark(rig, "drum", None)
            assert not mark(rig, "drum") and counted(rig) == {"bell": 1, "drum": 1}
            assert not mark(rig, "block", None) and counted(rig) == {"bell": 1, "block": 1}
            assert not mark(rig, "", None) and counted(rig) == {"bell": 2}
            for command, counts in [
                (["undo"], {"bell": 1, "block": 1}),
                (["rename", "block", "wood"], {"bell": 1, "wood": 1}),
                (["rename", "bell", "gong"], {"gong": 1, "wood": 1}),
                (["undo"], {"bell": 1, "wood": 1}),
                (["redo"], {"gong": 1, "wood": 1}),
                (["forget", "wood"], {"gong": 2}),
                (["undo"], {"gong": 1, "wood": 1}),
            ]:
                rig.tell(f"teach/{command[0]}", *command[1:])
                assert counted(rig) == counts
            rig.tell("teach/delete", next(hit.key for hit in rig.hits("wood") if hit.is_correction))
            assert counted(rig) == {"gong": 2}
            rig.tell("teach/undo")
            counted(rig)
        with Rig(kit) as rig:
            assert counted(rig) == {"bell": 2}
            rig.tell("teach/recover")
            assert counted(rig) == {"gong": 1, "wood": 1}
            rig.tell("teach/undo")
            rig.tell("teach/discard")
            assert counted(rig) == {"bell": 2}
            mark(rig, "drum")
            rig.save()
        assert Rig(kit).all(Marks)[0].marks == {"5.0++bell": "drum"}


def test_a_mark_that_moves_sensitivities_can_be_changed_and_taken_back(tones):
    with Rig(shutil.copy(tones / "tones.ldict", ".")) as rig:

        def moved(label):
            mark(rig, label, EXCERPT._replace(label="C4"), "5.0++C4")
            sensitivities = rig.stream.setup.settings.label_sensitivity
            return {own: value for own, value in sensitivities.items() if value != 0.5}, rig.all(Marks)[-1].marks

        assert moved("E4") == moved("E4") == ({"C4": 0.47, "E4": 0.53}, {"5.0++C4": "E4"})
        assert moved("_background")[0] == {"C4": 0.47}
        assert moved("") == ({}, {})
        rig.tell("teach/undo")
        assert rig.stream.setup.settings.label_sensitivity["C4"] == 0.47
