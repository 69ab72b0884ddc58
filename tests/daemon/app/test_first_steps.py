"""The whole way in a browser: from an empty home folder to a Pd patch that answers, with a JACK client to listen to."""

import os
import re
import socket
import sys
from contextlib import ExitStack, suppress

import pytest
from app_rig import App, begin_take, end_take, make_kit, press
from playwright.sync_api import expect
from rig import PATIENCE, Process, wait_until
from taught_sounds import hits_of

pytestmark = pytest.mark.slow


def picture(page, name):
    """Checks that a step fits a laptop and a phone."""
    for width, theme in ((390, "dark"), (1280, "light")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=theme)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        if folder := os.environ.get("PICTURES"):
            page.screenshot(path=f"{folder}/{name}-{width}.png")


def test_from_an_empty_home_to_a_patch_that_answers(page, jack, needs, tmp_path):
    needs("pd")
    page.set_default_timeout(1000 * PATIENCE)
    browser = tmp_path / "browser"
    browser.write_text('#!/bin/sh\necho "opened $1"\n')
    browser.chmod(0o755)
    env = jack.env | {"HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path), "BROWSER": str(browser)}
    home = tmp_path / "Music" / "livedetect"
    jack.start()
    with ExitStack() as stack:
        taken = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        with suppress(OSError):
            taken.bind(("127.0.0.1", 9000))
        player = stack.enter_context(jack.player("Scarlett", 2))
        app = stack.enter_context(Process(sys.executable, "-m", "livedetect", env=env))
        app.wait_for_line("opened ")
        page.goto(re.search(r"opened (\S+)", app.output)[1])
        channel = page.get_by_role("button", name="Scarlett (JACK), channel 2")
        expect(channel).to_have_attribute("data-level", "-120")
        player.play(hits_of("bell", tmp_path, 8), wait=False)
        expect(channel).to_have_attribute("data-level", re.compile(r"^-[1-3]?\d(\.|$)"))
        picture(page, "meters")
        channel.click()
        expect(page.locator("#outcome")).to_have_text("Listening to Scarlett (JACK), channel 2.")
        player.wait_for_line("played")
        press(page, "Next")
        picture(page, "kinds")
        make_kit(page, "Pots")
        press(page, "Record the room")
        for label in ("drum", "shaker"):
            begin_take(page, label)
            player.play(hits_of(label, tmp_path))
            expect(page.locator("#take-count")).to_have_text(f"{label}: 4 heard")
            picture(page, "take")
            end_take(page)
        press(page, "Next")
        with page.expect_download() as download:
            press(page, "Patch for Pd")
        assert download.value.suggested_filename == "Pots.pd"
        download.value.save_as(tmp_path / "Pots.pd")
        boxes = "#X obj 0 0 Pots;\n#X obj 0 0 print drum;\n#X obj 0 0 print shaker;\n"
        (tmp_path / "host.pd").write_text(f"#N canvas 0 0 99 99 12;\n{boxes}#X connect 0 0 1 0;\n#X connect 0 1 2 0;\n")
        pd = stack.enter_context(Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "host.pd"))
        expect(page.locator("#patch-news")).to_contain_text("The patch has answered")
        player.play(hits_of("shaker", tmp_path))
        pd.wait_for_line("shaker: 0.")
        expect(page.locator("#last-heard")).to_contain_text("shaker")
        picture(page, "send")
        press(page, "Kits")
        expect(page.get_by_role("button", name="Download Pots")).to_be_visible()
        picture(page, "kits")
        press(page, "Done")
        page.get_by_role("slider", name="Sensitivity").fill("0.6")
        expect(page.locator("#unsaved")).to_contain_text("Unsaved")
        picture(page, "playing")
        press(page, "Quit")
        picture(page, "quit")
        press(page, "Save and quit")
        expect(page.locator("#farewell")).to_be_visible()
        assert app.popen.wait(PATIENCE) == 0 and "Traceback" not in app.output

        again = stack.enter_context(App(home, env=env))
        page.goto(again.url)
        expect(page.locator(".pad b")).to_have_text(["drum", "shaker"])
        expect(page.locator("#sensitivity-shown")).to_have_text("0.60")
        expect(page.locator("#setup")).to_be_hidden()
        again.wait_for_state("listening", "silent")
        player.play(hits_of("drum", tmp_path))
        wait_until(lambda: "drum: 0." in pd.output, lambda: pd.output)


def test_with_no_microphone_it_says_what_to_do_and_offers_a_performance(page, tmp_path):
    with App(tmp_path / "home") as app:
        page.goto(app.url)
        expect(page.locator("#microphone-help")).to_contain_text(re.compile("Plug one in|whose meter moves"))
        picture(page, "no-microphone")
        press(page, "Try it with a made-up performance")
        expect(page.locator("#recent")).to_contain_text(re.compile(r"[CG][34]"))
        expect(page.locator("#trouble")).to_contain_text("made-up performance")
        press(page, "Quit")
        assert app.popen.wait(PATIENCE) == 0


def test_set_up_takes_an_unfinished_kit_up_again_with_one_recorder(page, tmp_path):
    page.set_default_timeout(1000 * PATIENCE)
    with App(tmp_path / "home") as app:
        page.goto(app.url)
        press(page, "Try it with a made-up performance")
        expect(page.locator("#record")).to_be_visible()
        press(page, "Set up")
        press(page, "2 Sounds")
        make_kit(page, "Pots")
        press(page, "Set up")
        expect(page.locator("#setup")).to_be_hidden()
        press(page, "Set up")
        press(page, "2 Sounds")
        expect(page.get_by_role("button", name="Record the room")).to_be_visible()
        expect(page.locator("#record")).to_be_hidden()
        picture(page, "again")
