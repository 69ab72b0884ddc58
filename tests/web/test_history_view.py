"""The History in a browser, with weeks of events and outages in it."""

import json
import re
import socket
import time
from datetime import date, timedelta

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, fetch, free_port, serving, wait_until
from sounds import RATE, played
from weeks import BUSY_HOUR, HOSTILE, write_weeks

from livedetect import Dictionary, learn

pytestmark = pytest.mark.slow
SIZES = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
IS_CUT = "all => all.some(own => own.getBoundingClientRect().width > own.parentElement.getBoundingClientRect().width)"


def day_text(ago):
    day = date.today() - timedelta(ago)
    return f"{day:%a} {day.day} {day:%b}"


def cell(page, ago, hour):
    return page.locator(f"#picture [data-day='{date.today() - timedelta(ago)}'][data-hour='{hour}']")


def check_the_picture(page):
    page.get_by_label("How long").select_option("month")
    expect(page.locator("#picture [role=row]")).to_have_count(22)
    expect(page.locator("#verdict")).to_have_text(
        re.compile(r"Not all was well: not running for 9\.\d h, deaf for 4 s, 1 alarm")
    )
    frame = page.locator("#history").bounding_box()
    for kind, ago, hour in (("stopped", 3, 1), ("stopped", 4, 23), ("deaf", 5, 23), ("alarm", 2, 14)):
        place = cell(page, ago, hour).bounding_box()
        bands = [band.bounding_box() for band in cell(page, ago, hour).locator(f"xpath=../i[@class='{kind}']").all()]
        assert any(
            b["width"] >= 5 and b["x"] < place["x"] + place["width"] and b["x"] + b["width"] > place["x"] for b in bands
        )
        assert place["x"] + place["width"] <= frame["x"] + frame["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert not page.locator("#picture [role=gridcell] span").evaluate_all(IS_CUT)
    cell(page, 5, 22).click()
    expect(page.locator("#troubles li")).to_have_count(0)
    page.keyboard.press("ArrowRight")
    expect(page.locator(":focus")).to_have_attribute("aria-label", re.compile(f"{day_text(5)} 23:00: .*deaf"))
    page.keyboard.press("Enter")
    expect(page.locator("#troubles li")).to_have_text(re.compile("23:59, 4 sThe input was silent"))
    page.get_by_role("button", name="All days").click()
    expect(page.locator("#totals b", has_text="bird")).to_have_count(30)
    page.get_by_role("button", name="The loudspeakers are").click()
    expect(page.locator("#picked-time")).to_contain_text("14:00 to 15:00")
    page.get_by_role("button", name="All days").click()


def check_the_filters_and_the_list(page):
    cell(page, 1, 12).click()
    expect(page.locator("#total")).to_have_text(f"{BUSY_HOUR:,} events; 20 shown")
    for shown in (70, 140, 280, 560, 1120, BUSY_HOUR):
        page.get_by_role("button", name="Show more").click()
        expect(page.locator("#excerpts li")).to_have_count(shown)
    expect(page.locator("#more")).to_be_hidden()
    expect(page.locator("#excerpts button")).to_have_count(0)  # a clip's name leads nowhere else
    page.get_by_label("How sure").select_option("0.5")
    expect(cell(page, 1, 12)).to_have_text("2")
    page.get_by_label("Order").select_option("doubt")
    expect(page.locator("#excerpts b")).to_have_text([HOSTILE, "door"])
    page.get_by_label("How sure").select_option("")
    page.get_by_role("button", name="unknown 7").click()
    expect(cell(page, 1, 12)).to_have_text("7")
    page.get_by_label("Which sound").select_option("")
    expect(cell(page, 1, 12)).to_have_text(str(BUSY_HOUR))
    page.get_by_label("Day; today if empty").fill("0202-03-01")
    expect(page.locator("#history-problem")).to_contain_text("There is nothing of 0202-03-01. The records run from")
    expect(cell(page, 1, 12)).to_have_text(str(BUSY_HOUR))
    page.get_by_label("Day; today if empty").fill(str(date.today() - timedelta(10)))
    expect(page.locator("#verdict")).to_contain_text("All was well")
    page.get_by_label("Day; today if empty").fill("")
    page.get_by_label("Order").select_option("time")


def check_the_marks(page, daemon, port):
    daemon.osc.wait_for("onset", "bell")  # a first start compiles
    page.get_by_label("Which sound").select_option("bell")
    with page.expect_response(re.compile("/sounds/")) as sound:
        page.get_by_role("button", name="Hear bell").first.press("Enter")
    assert sound.value.headers["content-type"] == "audio/wav"
    row = page.locator("#excerpts li", has=page.locator("img")).first
    expect(row.locator("img")).to_have_js_property("naturalWidth", 128)
    times, place = page.locator("#excerpts time").all_text_contents(), row.bounding_box()
    row.get_by_role("button", name="Ignore").press("Enter")
    page.keyboard.press("Enter")
    expect(row.locator("em")).to_have_text("ignored")
    page.keyboard.press("Enter")
    expect(page.locator("#newer")).to_have_text(re.compile(r"\d+ new"))
    assert page.locator("#excerpts time").all_text_contents() == times
    assert row.bounding_box()["y"] == pytest.approx(place["y"], abs=1)
    assert list(json.loads(fetch(port, "/marks")[1])["marks"].values()) == ["_background"]
    row.get_by_label("What bell really was").select_option("block")
    row.get_by_role("button", name="Set: block").click()
    expect(row.locator("em")).to_have_text("was block")
    row.get_by_role("button", name="Unmark").click()
    expect(row.locator("em")).to_have_text("")
    daemon.tell("teach/undo")
    expect(row.locator("em")).to_have_text("was block")
    page.route(
        "**/command", lambda route: route.continue_(post_data=route.request.post_data.replace("_background", "x"))
    )
    row.get_by_role("button", name="Ignore").click()
    expect(row.locator(".refusal")).to_contain_text("The kit has no label 'x'")
    expect(row.locator("em")).to_have_text("was block")
    page.get_by_label("Which sound").select_option("")
    page.get_by_label("Marked or not").select_option("yes")
    expect(page.locator("#excerpts em")).to_have_text(["was block"])
    return sound.value.url.rpartition("/")[2]


def test_weeks_are_seen_heard_and_corrected(toy_examples, page, tmp_path):
    learn(toy_examples, "drums", quick=True).save(tmp_path / "kit.ldict")
    bells = np.concatenate([np.tile(played((0.3, "bell", 0.3)), 5), np.tile(played((0.3, "drum", 0.3)), 1)])
    soundfile.write(tmp_path / "bar.wav", np.tile(bells, 50), RATE)
    write_weeks(tmp_path / "h.db", time.time())
    port, options = free_port(socket.SOCK_STREAM), ("--history", "h.db", "--clips", "clips", "--set", "clip_seconds=1")
    with Daemon("kit.ldict", "--input", "file:bar.wav", "--web", port, *options, cwd=tmp_path) as daemon:
        page.goto(serving(port))
        for size in SIZES:
            page.set_viewport_size(size)
            check_the_picture(page)
        check_the_filters_and_the_list(page)
        expect(page.locator("#no-clips")).to_be_hidden()
        key = check_the_marks(page, daemon, port)
        # A busy computer drops audio, which may be heard as a later block.
        assert "bell" in [event["label"] for event in json.loads(fetch(port, "/events?label=block&span=month")[1])]
        assert "block" in dict(json.loads(fetch(port, "/hours?span=month")[1])["rows"])
        daemon.tell("teach/save")
        wait_until(lambda: "saved" in [news[0] for news in daemon.osc.all("teaching")])
        for path in ("/events", "/hours", "/days", "/list", "/marks", f"/spectrograms/{key}"):
            assert (fetch(port, path)[0], fetch(port, path, Host="other.example")[0]) == (200, 403)
        assert {fetch(port, path)[0] for path in ("/events?day=x", "/events?hour=24", "/list?after=1")} == {400}
    expect(page.locator("#history-problem")).to_contain_text("livedetect does not answer")
    expect(page.locator("#excerpts em")).to_have_text(["was block"])
    expect(page.locator("#no-history")).to_be_hidden()
    examples = Dictionary.load(tmp_path / "kit.ldict").kit.examples
    assert [own.label for own in examples if own.kind == "correction"] == ["block"]
