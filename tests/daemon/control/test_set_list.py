"""Stepping through the snapshots, and reordering them."""

import pytest
from kit_rig import Rig

from livedetect import Dictionary
from livedetect.core.errors import UserError
from livedetect.daemon.config.file import load_config
from livedetect.daemon.control.midi_control import Pedals
from livedetect.daemon.control.set_list import SetList
from livedetect.ipc.messages import Command, SnapshotNews


def test_the_show_steps_on_from_a_piece_that_was_changed_moved_or_erased(tones, in_tmp_path, caplog):
    Dictionary.load(tones / "tones.ldict").save("kit.ldict")

    def tell(verb, *arguments):
        """Returns the titles that were recalled."""
        rig.posted.clear()
        rig.dispatcher.obey(Command("", verb, arguments))
        rig.run()
        return [news.name for news in rig.posted if isinstance(news, SnapshotNews) and news.action == "recalled"]

    rig = Rig("kit.ldict", midi_next="CC64", midi_previous="C4")
    assert not tell("next") and "empty" in caplog.text
    for gain, title in enumerate("abc"):
        tell("gain", gain)
        tell("store", title)
    assert not tell("next") and "ends with 'c'" in caplog.text
    assert tell("previous", 1) + tell("previous", 0) == ["b"] and rig.stream.setup.settings.gain_db == 1
    tell("gain", 9)
    assert tell("pedal", "note 60") + tell("pedal", "note 61") + tell("pedal", "cc 64") == ["a", "b"]
    tell("swap", 2, 1)
    assert rig.dispatcher.kit_of("").program == 1 and tell("next") == ["a"]
    tell("swap", 2, 3)
    tell("teach/undo")
    tell("swap", 2, 7)
    assert "no snapshot '7'" in caplog.text
    tell("erase", "a")
    assert tell("next") == ["c"]
    rig.drop_teacher()
    rig = Rig("kit.ldict")
    assert tell("next") + tell("next") == ["b", "c"] and rig.stream.setup.settings.gain_db == 2
    rig.drop_teacher()


def test_pieces_that_are_stored_while_the_teacher_is_slow_keep_their_own_numbers(tones, in_tmp_path, monkeypatch):
    monkeypatch.setattr("livedetect.daemon.control.teacher_link.HOLD_SECONDS", -1)
    Dictionary.load(tones / "tones.ldict").save("kit.ldict")
    rig = Rig("kit.ldict")
    for title in "ab":
        rig.dispatcher.obey(Command("", "store", (title,)))
    rig.run()
    assert rig.dispatcher.kit_of("").snapshots == {1: "a", 2: "b"}
    rig.drop_teacher()


def test_a_stream_that_is_stepped_alone_keeps_its_own_place():
    pieces, titles = SetList(), {1: "a", 4: "b", 5: "c"}
    pieces.go_to("left", 1, "a")
    pieces.go_to("right", 4, "b")
    assert [pieces.step("next", stream, titles) for stream in ("left", "right", "")] == [4, 5, 5]
    pieces.go_to("", 5, "c")
    assert pieces.step("previous", "left", titles) == 4


@pytest.mark.parametrize(
    ("status", "values", "seconds", "presses"),
    [
        (0x93, [100, 0, 1, 0], 1, 2),
        (0x80, [64], 1, 0),
        (0xB0, [127, 0, 127, 0], 1, 2),
        (0xB0, [127, 127], 1, 2),
        (0xB0, [20, 70, 100, 127, 90, 10], 1, 1),
        (0xB0, [127, 0, 127, 0], 0.01, 1),
    ],
)
def test_each_press_of_a_pedal_counts_once(status, values, seconds, presses):
    pedals = Pedals()
    found = [pedals.pressed([status, 64, value], index * seconds) for index, value in enumerate(values)]
    assert list(filter(None, found)) == ["cc 64" if status == 0xB0 else "note 64"] * presses


@pytest.mark.parametrize("pedal", ["cc 128", "cc C3", "left one", "-1", "note 60"])
def test_a_wrong_pedal_is_refused(pedal):
    with pytest.raises(UserError, match="'midi_next'"):
        load_config(None, {"midi_next": pedal, "midi_previous": "60"})
