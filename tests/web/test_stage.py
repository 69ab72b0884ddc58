"""The set list and the velocity ranges on the page, in headless Chromium, with two streams."""

import shutil
import socket
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, fetch, free_port, serving, wait_until
from sounds import RATE, played

from livedetect import Dictionary

KIT_FILE = Path(__file__).parents[1] / "fixtures/version-3-strokes.ldict"


@pytest.fixture
def duo(page, tmp_path):
    """The left player strikes a block at four levels, again and again."""
    for name in ("left", "right"):
        shutil.copy(KIT_FILE, tmp_path / f"{name}.ldict")
    bar = played(*((0.1 + 0.3 * step, "block", 0.3 / 2**step) for step in range(4)))[: round(1.2 * RATE)]
    soundfile.write(tmp_path / "duo.wav", np.tile(np.outer(bar, (1, 0)), (10, 1)), RATE)
    (tmp_path / "duo.yaml").write_text("streams: {left: {dictionary: left.ldict}, right: {dictionary: right.ldict}}")
    port = free_port(socket.SOCK_STREAM)
    with Daemon("--config", "duo.yaml", "--input", "file:duo.wav", "--loop", "--web", port, cwd=tmp_path) as daemon:
        daemon.osc.wait_for("left/onset")
        page.goto(serving(port))
        yield daemon, port


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


@pytest.mark.slow
def test_the_focus_follows_a_moved_piece_while_the_streams_disagree(page, duo):
    expect(page.locator("#unsaved")).to_have_text("No changes")
    focused = page.evaluate("""async () => {
        const { showSetList } = await import("./set-list.js");
        const stateOf = (snapshots) => ({ kit: { snapshots } });
        const show = (...lists) => showSetList({ kit: {}, piece: 1 }, lists.map(stateOf));
        show({ 1: "A", 2: "B" }, { 1: "A" });
        document.querySelector("[aria-label='Move B up']").focus();
        show({ 1: "B", 2: "A" }, { 1: "A" });
        show({ 1: "B", 2: "A" }, { 1: "B", 2: "A" });
        return document.activeElement.ariaLabel;
    }""")
    assert focused == "Move B up"


@pytest.mark.slow
def test_a_set_list_and_a_velocity_range_are_set_up_for_two_streams(page, duo, tmp_path):
    daemon, port = duo
    expect(page.locator("#unsaved")).to_have_text("No changes")
    expect(page.locator("#set-list")).to_be_hidden()
    for title in ("Overture", "<b>Nocturne", "Finale"):
        daemon.tell("store", title)
    expect(page.locator("#set-list dd")).to_have_text(["Finale", "the end"])
    press(page, "Move Finale up")
    expect(page.locator("#set-list dd")).to_have_text(["Finale", "<b>Nocturne"])
    expect(page.get_by_role("button", name="Move Finale up")).to_be_focused()
    page.set_viewport_size({"width": 390, "height": 800})
    press(page, "Previous piece")
    expect(page.locator("#set-list dd")).to_have_text(["Overture", "Finale"])
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    press(page, "Next piece")
    for stream in ("left", "right"):
        daemon.osc.wait_for(f"{stream}/snapshot", "recalled", "Finale", 2)
    patch = fetch(port, "/patch.scd")[1]
    assert '"/livedetect/left"' in patch and '"/livedetect/right"' in patch
    assert "right" not in fetch(port, "/patch.scd?stream=left")[1]

    def heard():
        """The softest and the loudest velocity of the next bar."""
        daemon.sync()
        since = len(daemon.osc.heard)
        wait_until(lambda: len(daemon.osc.all("left/onset", since)) >= 4)
        velocities = [onset[2] for onset in daemon.osc.all("left/onset", since)]
        return min(velocities), max(velocities)

    page.get_by_role("button", name="block OSC").click()
    normal = heard()
    expect(page.locator("#velocity-latest")).to_contain_text("dB gives")
    press(page, "Fit to these strokes")
    expect(page.locator("#unsaved")).to_have_text("Unsaved in left: velocity")
    softest, loudest = heard()
    assert softest < 0.2 < normal[0] and normal[1] < 0.9 < loudest
    page.get_by_role("slider", name="Curve").press("Home")
    expect(page.locator("#velocity label").last).to_contain_text("0.25")
    assert heard()[0] == pytest.approx(softest**0.25, abs=0.02)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    press(page, "Save")
    expect(page.locator("#unsaved")).to_have_text("No changes")
    assert Dictionary.load(tmp_path / "left.ldict").velocity_ranges["block"].curve == 0.25
    press(page, "Normal")
    expect(page.locator("#velocity label").last).to_contain_text("normal")
    assert heard() == pytest.approx(normal, abs=0.01)
