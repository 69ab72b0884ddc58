"""What is Windows' own."""

import os
import pty
import re
import select
import signal
import socket

from rig import PATIENCE, free_port, serving


def test_the_demo(foreign):
    assert "Heard " in foreign.run("demo")


def test_advice_can_be_followed(foreign):
    assert "loopMIDI" in foreign.run("run", "drums", "--midi", "virtual", "--check", code=2)
    said = foreign.run("devices") + foreign.run("devices", "--api", "asio") + foreign.run("run", "--help")
    assert "jackaudio.org" in said and "PortAudio" not in said
    assert not re.search(r"\bapt\b|SIGHUP|sudo|virtual", said)


def test_a_killed_daemon_leaves_nothing_running(foreign, tones):
    port = free_port(socket.SOCK_STREAM)
    with foreign.daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--web", port) as daemon:
        daemon.osc.wait_for("onset")
        daemon.tell("teach/start", "more")
        daemon.osc.wait_for("teaching", "recording")
        serving(port)
        assert len(foreign.running()) == 4
        daemon.stop(signal.SIGKILL)


def test_the_console_shows_no_escape_code_as_text_and_takes_ctrl_c(foreign, tones):
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with foreign.daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", **streams) as daemon:
        shown = ""
        while shown.count("A4") < 1:
            assert select.select([ours], [], [], PATIENCE)[0], shown
            shown += os.read(ours, 4096).decode(errors="replace")
        assert daemon.stop(signal.SIGINT) == 0
    os.close(ours)
    os.close(theirs)
    # Wine draws its console with codes of its own; ours would be among the text, after the last "Listening" line.
    assert "listening" in shown and not re.search(r"\[F|\[J|\[33m", shown[shown.index("Listening") :])
    assert daemon.osc.check_pairs() == 1
