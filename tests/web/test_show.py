"""Running a show from the page, by keyboard, in headless Chromium."""

import json
import re
import socket

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, fetch, free_port, serving, wait_until
from sounds import RATE, mix

from livedetect import learn
from livedetect.learning.examples.toy_sounds import toy_sound, write_examples

NO_JACK = {"JACK_DEFAULT_SERVER": "none"}
LONG_NAME = "Glockenspielschlegelwechsel"


@pytest.mark.slow
def test_sound_check_snapshots_hits_and_corrections(page, tmp_path):
    write_examples(tmp_path / "examples")
    (tmp_path / "examples" / "bell").rename(tmp_path / "examples" / LONG_NAME)
    learn(tmp_path / "examples", "drums", quick=True).save(tmp_path / "kit.ldict")
    bar = mix(1, (0.3, 0.3 * toy_sound("block", np.random.default_rng(0))))
    soundfile.write(tmp_path / "blocks.wav", np.tile(bar, 120), RATE)
    port = free_port(socket.SOCK_STREAM)

    def press(name, key="Enter", role="button"):
        page.get_by_role(role, name=name).first.press(key)

    def check_plays(name):
        with page.expect_response(re.compile("/sounds/")) as response:
            press(name)
        assert response.value.headers["content-type"] == "audio/wav"
        path = "/sounds/" + response.value.url.rpartition("/")[2]
        assert fetch(port, path, Host="other.example")[0] == 403

    with Daemon(
        "kit.ldict", "--input", "file:blocks.wav", "--web", port, "--midi", "jack:virtual", cwd=tmp_path, env=NO_JACK
    ) as daemon:
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(serving(port))
        expect(page.locator("#unsaved")).to_have_text("No changes")
        expect(page.get_by_role("button", name="Add a sound")).to_be_in_viewport(ratio=1)
        press(re.compile(r"block OSC \d, MIDI \d"))
        page.get_by_label("Title of the snapshot").fill("intro")
        page.keyboard.press("Enter")
        press("Input gain", "ArrowRight", "slider")
        press("Floor", "ArrowRight", "slider")
        expect(page.locator("#unsaved")).to_have_text("Unsaved: floor, gain")
        press("Recall intro")
        expect(page.locator("#gain-shown")).to_have_text("0 dB")
        page.get_by_label("MIDI note of block").fill("C3")
        page.keyboard.press("Tab")
        daemon.osc.wait_for("note", 48)
        wait_until(lambda: len(daemon.osc.all("onset")) >= 3)
        assert fetch(port, "/review?stream=")[1] == "[]"
        press("Keep the audio", "Space", "checkbox")

        press("drum OSC")
        check_plays("Hear hit 1 of drum")
        count = page.locator(".hit").count()
        press("Delete hit 1 of drum")
        expect(page.locator(".hit")).to_have_count(count - 1)
        check_plays("Hear block")
        page.get_by_label("What block really was").first.select_option("shaker")
        press("Set: shaker")
        expect(page.locator("#teaching")).to_contain_text("an example of shaker")
        press("shaker OSC")
        check_plays("Hear correction 1 of shaker")
        (kept,) = tmp_path.glob("taught/kit/.corrections/shaker/*.wav")
        assert abs(np.argmax(np.abs(soundfile.read(kept)[0]) > 0.02) - RATE // 2) < RATE // 100
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        expect(page.locator("#unsaved")).to_have_text("Unsaved: sounds, MIDI notes")
        press("Save")
        expect(page.locator("#unsaved")).to_have_text("No changes")
        press("Keep the audio", "Space", "checkbox")
        wait_until(lambda: fetch(port, "/review?stream=")[1] == "[]")
        press("Pause")
        wait_until(lambda: fetch(port, "/health?strict")[0] == 503)
        assert fetch(port, "/health")[0] == 200
    blocks = daemon.osc.labels().count("block")
    with Daemon("kit.ldict", "--input", "jack", "--web", port, cwd=tmp_path, env=NO_JACK):
        serving(port)
        assert sum(dict(json.loads(fetch(port, "/history")[1])["counts"])["block"]) == blocks
        expect(page.locator("#state")).to_have_text("waiting")
        expect(page.locator(".pad", has_text="block")).to_contain_text("MIDI 48")
