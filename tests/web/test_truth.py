"""The page tells the truth about a kit and its daemon, in headless Chromium, on a laptop and on a phone."""

import os
import signal
import socket

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, free_port, serving, wait_until
from sounds import RATE, mix

from livedetect import learn
from livedetect.dictionary.editing import relabelled
from livedetect.learning.examples.toy_sounds import toy_sound

LONG_NAME = "Glockenspiel links"
SIZES = pytest.mark.parametrize(("width", "theme"), [(1280, "light"), (390, "dark")])
BRIGHTNESS = "pad => getComputedStyle(pad).backgroundColor.match(/\\d+/g).slice(0, 3).reduce((a, b) => a + +b, 0) / 3"


def picture(page, name):
    if folder := os.environ.get("PICTURES"):
        page.screenshot(path=f"{folder}/{name}-{page.viewport_size['width']}.png")


@pytest.mark.slow
@SIZES
def test_changes_say_what_they_did_and_outlast_a_killed_teacher(width, theme, page, toy_examples, tmp_path):
    kit = relabelled(learn(toy_examples, "drums", quick=True), {"bell": LONG_NAME}, ())
    kit.save(tmp_path / "Café set.ldict")
    bar = mix(1, (0.3, 0.3 * toy_sound("block", np.random.default_rng(0))))
    soundfile.write(tmp_path / "blocks.wav", np.tile(bar, 240), RATE)
    port, questions = free_port(socket.SOCK_STREAM), []
    config = tmp_path / "c.yaml"
    config.write_text(f"dictionary: Café set.ldict\ninput: file:blocks.wav\nweb: {port}", "utf-8")
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=theme)
    page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    line, pads = page.locator("#teaching"), page.locator(".pad b")

    def press(name):
        page.get_by_role("button", name=name).first.click()

    def store(title):
        page.get_by_label("Title of the snapshot").fill(title)
        press("Store")

    with Daemon("--config", config, cwd=tmp_path) as daemon:
        page.goto(serving(port))
        assert pads.first.evaluate("name => name.scrollWidth <= name.clientWidth")
        dark = page.locator(".pad", has_text="shaker").evaluate(BRIGHTNESS)
        wait_until(lambda: abs(page.locator(".pad", has_text="block").evaluate(BRIGHTNESS) - dark) > 200)
        picture(page, "lit")

        press("drum OSC")
        page.get_by_label("Name of the sound").fill("b2")
        page.keyboard.press("Enter")
        expect(line).to_contain_text("Renamed drum to b2.")
        expect(pads).to_have_text([LONG_NAME, "block", "b2", "shaker"])
        expect(page.locator("#keyboard")).to_be_hidden()
        press("Forget")
        expect(line).to_contain_text("Forgot b2.")
        daemon.child("kits.teacher").kill()
        place = page.locator("#undo").bounding_box()
        for words in ("Undid forgetting b2.", "Undid renaming drum to b2."):
            press("Undo")
            expect(line).to_contain_text(words)
            assert page.locator("#undo").bounding_box() == place
        expect(page.locator("#undo")).to_be_disabled()
        for words in ("Redid renaming", "Redid forgetting"):
            press("Redo")
            expect(line).to_contain_text(words)

        store("Bb2")
        expect(page.get_by_role("button", name="Recall Bb2")).to_have_attribute("aria-pressed", "true")
        press("shaker OSC")
        for count in (4, 3, 2, 1):
            press("Delete hit 1 of shaker")
            expect(page.locator(".hit")).to_have_count(count)
        press("Delete hit 1 of shaker")
        expect(line).to_contain_text("last hit of shaker")
        expect(page.get_by_role("button", name="Recall Bb2")).to_have_attribute("aria-pressed", "false")
        press("Undo")
        press("shaker OSC")
        press("Forget")
        expect(page.locator("#left-out")).to_contain_text("shaker")
        picture(page, "left-out")
        store("bb2")
        expect(line).to_contain_text("Undo brings the earlier one back")
        press("Bring back shaker")
        expect(pads).to_have_count(3)
        press("Recall Bb2")
        expect(pads).to_have_count(2)
        assert questions == ["Replace the snapshot bb2?"]

        with page.expect_download() as download:
            press("Download")
        assert download.value.suggested_filename == "Café set.maxpat"
        expect(page.get_by_label("These are")).to_have_value("drums")
        page.get_by_label("Kit", exact=True).select_option("piano")
        press("Switch")
        expect(page.get_by_label("These are")).to_have_value("piano")
        expect(page.locator("#unsaved")).to_have_text("Unsaved in the kit Café set")
        expect(page.locator(".key span", has_text="C4")).to_be_visible()
        page.locator("#keyboard").scroll_into_view_if_needed()
        picture(page, "keys")
        assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.slow
@SIZES
def test_a_frozen_or_dead_daemon_leaves_nothing_going_on(width, theme, page, tones):
    port = free_port(socket.SOCK_STREAM)
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=theme)
    with Daemon(tones / "tones.ldict", "--input", "jack", "--web", port, env={"JACK_DEFAULT_SERVER": "none"}) as daemon:
        page.goto(serving(port))
        expect(page.locator("#state")).to_have_text("waiting")
        expect(page.locator(".key span")).to_contain_text(["C4", "E4", "A4"])
        page.get_by_role("button", name="Room").click()
        expect(page.locator("#record")).to_have_text("Stop")
        daemon.popen.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#state")).to_have_text("no answer")
            expect(page.locator("#record")).to_have_text("Record")
            picture(page, "frozen")
            page.reload()
            expect(page.locator("#state")).to_have_text("no answer")
        finally:
            daemon.popen.send_signal(signal.SIGCONT)
        expect(page.locator("#record")).to_have_text("Stop")
    if width < 900:
        return
    with Daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--web", port) as daemon:
        expect(page.locator("#osc")).to_have_text(f"127.0.0.1:{daemon.osc.port}")
        expect(page.locator(".key.on")).to_have_count(1)
        daemon.stop(signal.SIGKILL)
    expect(page.locator("#state")).to_have_text("no daemon")
    expect(page.locator(".key.on")).to_have_count(0)
