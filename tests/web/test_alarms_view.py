"""Alarms on the page."""

import socket

import pytest
from inboxes import web_inbox
from playwright.sync_api import expect
from rig import Daemon, free_port, serving

# Says that the microphone is dead until the user accepts that.
DEAD_MICROPHONE = """
import sys
from livedetect.cli.main import main
from livedetect.daemon.alarms.room import RoomWatch
RoomWatch.faults = {"microphone": "It hears only hiss."}
RoomWatch.accept = lambda self: setattr(RoomWatch, "faults", {})
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
def test_an_alarm_is_shown_told_and_accepted(tones, page):
    port = free_port(socket.SOCK_STREAM)
    with web_inbox() as hook:
        options = "--input", "jack", "--web", port, "--set", f"notify=http://{hook.address}/hook"
        no_jack = {"JACK_DEFAULT_SERVER": "livedetect-none", "JACK_NO_START_SERVER": "1"}
        with Daemon(tones / "tones.ldict", *options, launcher=("-c", DEAD_MICROPHONE), env=no_jack):
            page.goto(serving(port))
            expect(page.locator("#alarms li", has_text="only hiss")).to_be_visible()
            page.locator("#test-notify").dispatch_event("click")
            expect(page.locator("#notice")).to_contain_text("The test message was sent")
            page.locator("#alarms button").dispatch_event("click")
            expect(page.locator("#alarms li", has_text="only hiss")).to_have_count(0)
            expect(page.locator("#alarms li")).to_contain_text("There is no input")
