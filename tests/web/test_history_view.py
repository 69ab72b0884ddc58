"""The History, in a browser that is the size of a phone."""

import json
import re
import socket
import time
from datetime import date, timedelta

import numpy as np
import soundfile
from playwright.sync_api import expect
from rig import Daemon, fetch, free_port, serving, wait_until
from sounds import RATE, played

from livedetect import Dictionary, learn
from livedetect.outputs.history.file import ADD_EVENT, ADD_STATE, opened

HOSTILE = "<img src=x onerror=alert(1)>"


def test_last_night_is_seen_heard_and_corrected(toys, page, tmp_path):
    learn(toys / "examples", "drums", quick=True).save(tmp_path / "kit.ldict")
    soundfile.write(tmp_path / "bar.wav", np.tile(played((0.3, "bell", 0.3)), 120), RATE)
    day = date.today() - timedelta(3)
    noon = time.mktime((*day.timetuple()[:3], 12, 0, 0, 0, 0, -1))
    with opened(tmp_path / "h.db", to_write=True) as database:
        for minute, label, sure in ((5, "owl", 0.95), (10, HOSTILE, 0.4), (70, "owl", 0.65)):
            database.execute(ADD_EVENT, (noon + 60 * minute, "", label, 1.0, 1.0, sure, "../bar.wav"))
        database.executemany(
            ADD_STATE, [(noon, "", "listening", noon + 10800), (noon + 10800, "", "waiting", noon + 14400)]
        )
    port, options = free_port(socket.SOCK_STREAM), ("--history", "h.db", "--clips", "clips", "--set", "clip_seconds=1")
    with Daemon("kit.ldict", "--input", "file:bar.wav", "--web", port, *options, cwd=tmp_path) as daemon:
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(serving(port))
        names, cells = page.locator("#excerpts b"), page.locator("#picture tr").nth(1).locator("td")
        page.get_by_label("Day; today if empty").fill(str(day))
        expect(names).to_have_text(["owl", HOSTILE, "owl"])
        expect(page.locator("#excerpts button")).to_have_count(0)  # a clip's name leads nowhere else
        assert [cells.nth(hour).get_attribute("class") for hour in (11, 14, 15)] == ["absent", "listening", "deaf"]
        page.get_by_label("Order").press("ArrowDown")
        expect(page.locator("#excerpts small")).to_have_text([f"1.0 s, {sure} % sure" for sure in (40, 65, 95)])
        page.get_by_label("How sure").select_option("0.7")
        expect(names).to_have_text([HOSTILE, "owl"])
        page.get_by_label("Which sound").select_option("owl")
        expect(names).to_have_text(["owl"])
        page.get_by_label("How sure").select_option("")
        cells.nth(12).click()
        expect(page.locator("#excerpts time")).to_have_text([f"{day:%m-%d} 12:05:00"])
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        page.get_by_label("Day; today if empty").fill("")
        page.get_by_label("How long").select_option("month")
        expect(cells).to_have_count(30)
        page.get_by_label("Which sound").select_option("bell")
        with page.expect_response(re.compile("/sounds/")) as sound:
            page.get_by_role("button", name="Hear bell").first.press("Enter")
        assert sound.value.headers["content-type"] == "audio/wav"
        expect(page.locator("#excerpts img").first).to_have_js_property("naturalWidth", 128)
        page.get_by_label("What bell really was").first.select_option("block")
        page.get_by_role("button", name="Set: block").press("Enter")
        expect(page.locator("#excerpts em")).to_have_text("was block")
        wait_until(lambda: any("an example of block" in own[3] for own in daemon.osc.all("teaching")))
        assert json.loads(fetch(port, "/events?label=block&span=month")[1])[0]["label"] == "bell"
        assert "block" in dict(json.loads(fetch(port, "/hours?span=month")[1])["rows"])
        daemon.tell("teach/save")
        daemon.osc.wait_for("teaching", "saved")
        for path in ("/events", "/hours", "/spectrograms/" + sound.value.url.rpartition("/")[2]):
            assert (fetch(port, path)[0], fetch(port, path, Host="other.example")[0]) == (200, 403)
        assert fetch(port, "/events?day=x")[0] == fetch(port, "/events?hour=24")[0] == 400
    assert [own.label for own in Dictionary.load(tmp_path / "kit.ldict").kit.examples if own.kind == "correction"] == [
        "block"
    ]
