"""OSC packets to commands, and telling of waits."""

import struct

from hypothesis import given
from hypothesis import strategies as st

from livedetect.daemon.control import waits
from livedetect.daemon.control.commands import teaching_arguments
from livedetect.daemon.control.osc_port import parse
from livedetect.ipc.messages import Command, Progress
from livedetect.outputs.osc import packet


def bundle(*messages):
    return b"#bundle\0" + bytes(8) + b"".join(struct.pack(">I", len(message)) + message for message in messages)


def test_symbols_bangs_and_other_programs_blobs():
    symbol = packet("/livedetect/kit/mute", "si", "kick", 1).replace(b",si", b",Si")
    blob = b"/video\0\0,b\0\0\0\0\0\2ab\0\0"
    bang, ours = b"/livedetect/teach/stop\0\0,I\0\0", b"/livedetect/gain\0\0\0\0" + blob[8:]
    assert parse(bundle(blob, symbol, bang, ours)) == [
        Command("kit", "mute", ("kick", 1)),
        Command("", "teach/stop", ()),
        Command("", "gain", (None,)),
    ]


@given(st.lists(st.tuples(st.text("abcé #", min_size=1), st.floats(0, 1, width=32)), min_size=1, max_size=4))
def test_a_bundle_gives_its_commands_in_order_and_a_torn_one_gives_none(pairs):
    data = bundle(*(packet("/livedetect/sensitivity", "sf", *pair) for pair in pairs * 88))
    assert [command.arguments for command in parse(data)] == pairs * 88
    assert parse(data[:-4]) == []


def test_a_button_acts_as_it_is_pressed():
    for verb in ("teach/stop", "teach/undo", "teach/background"):
        assert [teaching_arguments(verb, (value,)) for value in (1.0, 0.0, True, 0)] == [(), None, (), None]
    assert [teaching_arguments("teach/save", (value,)) for value in ("1", 2.0)] == [("1",), ("2",)]
    assert teaching_arguments("teach/start", (1.0,)) == ("1",)


def test_only_a_long_wait_is_told_of_and_then_its_end_is(monkeypatch):
    told, now = [], [0.0]
    monkeypatch.setattr(waits.time, "monotonic", lambda: now[0])
    own = waits.Waits(told.append)
    for now[0], stage in ((0, "short"), (0.5, ""), (2, "reading"), (2.6, "training"), (3.1, "training"), (3.2, "")):
        own.hear("teacher", Progress("", stage))
        own.tell()
    assert [progress.stage for progress in told] == ["training", ""]
