"""A second microphone is added on the page, with a JACK client that plays a duo."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from app_rig import App, press
from playwright.sync_api import expect
from rig import Listener, fetch, free_port, wait_until
from sounds import RATE, played, through_room

from livedetect import Dictionary
from livedetect.daemon.app.config_text import read_values

KIT_FILE = Path(__file__).parents[2] / "fixtures/version-3-strokes.ldict"


@pytest.mark.slow
def test_a_second_microphone_gets_its_own_kit_and_one_box_keeps_the_players_apart(page, jack, tmp_path):
    home, osc = tmp_path / "home", Listener()
    home.mkdir()
    shutil.copy(KIT_FILE, home / "Ours.ldict")
    ports = f"control: {free_port()}\nosc: {osc.port}\n"
    (home / "livedetect.yaml").write_text(f"dictionaries: .\ndictionary: Ours.ldict\ninput: jack:Duo:out_1\n{ports}")
    theirs = played(*((0.2 + 0.3 * step, "shaker", 0.3) for step in range(8)))
    soundfile.write(tmp_path / "theirs.wav", np.column_stack((0.25 * through_room(theirs, delay=0.004), theirs)), RATE)
    jack.start()
    with jack.player("Duo", 2) as player, App(home, env=jack.env) as app:

        def heard_by_us():
            app.wait_for_state("listening", "silent")
            since = len(osc.heard)
            player.play(tmp_path / "theirs.wav")
            return len(osc.all("mic1/onset", since))

        page.goto(app.url)
        press(page, "Set up")
        page.get_by_text("Another player has a microphone").click()
        press(page, "Add this microphone")
        expect(page.locator("#outcome")).to_contain_text("Channel 2 is heard as mic2, with the kit Channel 2.")
        expect(page.locator("#streams b")).to_have_text(["mic1", "mic2"])
        wait_until(lambda: heard_by_us() >= 6)
        page.get_by_label("Ignore the other players").click()
        expect(page.locator("#outcome")).to_contain_text("only to its own player")
        assert heard_by_us() <= 1
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") == width
            if folder := os.environ.get("PICTURES"):
                page.screenshot(path=f"{folder}/players-{width}.png")

        press(page, "mic2")
        page.get_by_label("Name of the sound").fill("egg")
        page.locator("#record").click()
        expect(page.locator("#record")).to_have_attribute("aria-pressed", "true")
        player.play(tmp_path / "theirs.wav")
        press(page, "Save")
        wait_until((home / "Channel 2.ldict").exists)
        expect(page.locator("#unsaved")).to_have_text("No changes")
        assert Dictionary.load(home / "Channel 2.ldict").labels == ("egg",)
        assert "listened to already" in app.choose("add_player", "Duo (JACK)", 2, "drums")[1]
        press(page, "Remove mic1")
        expect(page.locator("#outcome")).to_contain_text("Removed mic1")
        expect(page.locator(".pad b")).to_have_text(["egg"])
        values = read_values(app.config)
        assert values["input"] == "jack:Duo:out_2" and not {"streams", "bleed"} & set(values)
    osc.close()


@pytest.mark.slow
def test_a_foot_switchs_pedal_is_given_its_step_by_pressing_it(page, jack, tmp_path):
    jack.start()
    with App(tmp_path / "home", env=jack.env) as app:
        page.goto(app.url)
        press(page, "3 Send")
        assert app.choose("midi_control", "jack:virtual")[0] == 200
        expect(page.locator("#pedal-help")).to_have_text("Press one of its pedals.")
        pressed = json.dumps({"verb": "pedal", "arguments": ["cc 80"]})  # as the MIDI port passes it on
        wait_until(lambda: fetch(app.port, "/command", pressed, Content_Type="application/json")[0] == 202)
        for step in ("previous", "next"):
            press(page, f"Go to the {step} piece")
            expect(page.locator("#outcome")).to_have_text(f"That pedal now goes to the {step} piece.")
        assert app.get("/app")["pedals"] == {"next": "cc 80", "previous": ""}
