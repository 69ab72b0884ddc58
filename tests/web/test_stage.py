"""The set list on the page, in headless Chromium, with two streams."""

import socket

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, fetch, free_port, serving
from sounds import RATE, played

from livedetect import learn


@pytest.fixture
def duo(page, toy_examples, tmp_path):
    """The left player strikes a block at four levels, again and again."""
    kit = learn(toy_examples, "drums", quick=True)
    for name in ("left", "right"):
        kit.save(tmp_path / f"{name}.ldict")
    bar = played(*((0.1 + 0.3 * step, "block", 0.3 / 2**step) for step in range(4)))[: round(1.2 * RATE)]
    soundfile.write(tmp_path / "duo.wav", np.tile(np.outer(bar, (1, 0)), (100, 1)), RATE)
    (tmp_path / "duo.yaml").write_text("streams: {left: {dictionary: left.ldict}, right: {dictionary: right.ldict}}")
    port = free_port(socket.SOCK_STREAM)
    with Daemon("--config", "duo.yaml", "--input", "file:duo.wav", "--web", port, cwd=tmp_path) as daemon:
        page.goto(serving(port))
        yield daemon, port


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


@pytest.mark.slow
def test_the_set_list_is_reordered_and_stepped_through_in_both_streams(page, duo):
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
