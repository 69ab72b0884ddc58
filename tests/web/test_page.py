"""The web page, in headless Chromium, against a running daemon."""

import json
import re
import signal
import socket
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from rig import Daemon, fetch, free_port, serving, wait_until
from taught_sounds import EFFORT, THREE, check_pairs_are_heard, hits_of

from livedetect import Dictionary
from livedetect.dictionary.editing import relabelled
from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import Notice
from livedetect.web.access import refusal
from livedetect.web.feeds import MOST_QUEUED, Feeds

TOKEN = "a-long-enough-token"


@pytest.mark.slow
def test_teaching_by_clicking(page, jack, tmp_path):
    jack.start()
    port = free_port(socket.SOCK_STREAM)
    with (
        jack.player() as player,
        Daemon("--input", "jack:player:out_1", "--web", port, "--set", EFFORT, env=jack.env, cwd=tmp_path) as daemon,
    ):
        daemon.wait_for_state("listening")
        page.goto(serving(port))
        expect(page.get_by_text("Nothing has been taught yet")).to_be_visible()
        page.get_by_role("button", name="Room").click()
        expect(page.locator("#background")).to_have_text("Stop")
        page.locator("#background").click()
        for label in THREE:
            expect(page.locator("#record")).to_have_text("Record")
            page.get_by_role("button", name="Add a sound").click()
            page.keyboard.type(label)
            page.get_by_role("button", name="Record", exact=True).click()
            expect(page.locator("#record")).to_have_text("Stop")
            player.play(hits_of(label, tmp_path))
            expect(page.locator("#teaching")).to_have_text(f"{label}: 4 heard")
            page.get_by_role("button", name="Stop").click()
            expect(page.locator(".pad b").last).to_have_text(label)
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#teaching")).to_contain_text("Saved as")
        check_pairs_are_heard(daemon, player, tmp_path)
        page.get_by_role("button", name="Forget").click()
        expect(page.locator(".pad b")).to_have_text(list(THREE[:2]))
        page.get_by_role("button", name="Undo").click()
        expect(page.locator(".pad b")).to_have_text(list(THREE))
        page.get_by_role("button", name="drum OSC 1").click()
        expect(page.locator(".hit")).to_have_count(4)
        page.get_by_label("Name of the sound").fill("tom")
        page.get_by_role("button", name="Rename").click()
        expect(page.get_by_role("button", name="tom OSC 1", exact=True)).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#osc")).to_have_text(f"127.0.0.1:{daemon.osc.port}")
        expect(page.get_by_label("MIDI note of tom")).to_be_hidden()
        page.get_by_role("button", name="Record", exact=True).click()
        expect(page.locator("#record")).to_have_text("Stop")
        player.play(hits_of("drum", tmp_path, 2))
        page.get_by_role("button", name="Stop").click()
        expect(page.locator(".hit")).to_have_count(6)
        daemon.stop(signal.SIGKILL)
    with Daemon("--input", "jack", "--web", port, env=jack.env, cwd=tmp_path):
        expect(page.locator("#leftovers")).to_contain_text("not saved: tom")
        page.get_by_role("button", name="Bring it back").click()
        expect(page.locator("#leftovers")).to_be_hidden()
        page.get_by_role("button", name="tom OSC").click()
        expect(page.locator(".hit")).to_have_count(6)
        expect(page.locator(".pad b")).to_have_text([THREE[0], "tom", THREE[2]])


@pytest.mark.slow
def test_watching_controlling_and_reconnecting(page, tones, tmp_path):
    hostile = '<img src=x onerror="throw 1">'
    relabelled(Dictionary.load(tones / "tones.ldict"), {"A4": hostile}, []).save(tmp_path / "pads.ldict")
    streams = {"keys": {"dictionary": str(tones / "tones.ldict")}, "pads": {"dictionary": "pads.ldict"}}
    port = free_port(socket.SOCK_STREAM)
    config = {
        "input": f"file:{tones / 'held.wav'}",
        "channel": 1,
        "streams": streams,
        "clips": "clips",
        "clip_seconds": 0.5,
    }
    (tmp_path / "c.yaml").write_text(json.dumps(config | {"web": port, "web_token": TOKEN}))
    with Daemon("--config", tmp_path / "c.yaml") as daemon:
        page.goto(f"{serving(port)}?token={TOKEN}")
        expect(page.locator("#state")).to_have_text("listening")
        assert "token" not in page.url
        daemon.osc.wait_for("keys/onset")
        page.get_by_role("button", name="Pause").press("Enter")
        expect(page.locator("#state")).to_have_text("paused")
        daemon.osc.wait_for("keys/offset")
        page.locator(".key[tabindex='0']").press("ArrowRight")
        expect(page.get_by_label("Name of the sound")).to_have_value("A4")
        expect(page.get_by_role("button", name="keys")).to_contain_text("paused")
        page.get_by_role("button", name="pads").click()
        expect(page.locator("#recent b").first).to_have_text(hostile)
        expect(page.locator("#totals b")).to_have_text(hostile)
        lit = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some((v, i) => i % 4 < 3 && v > 150)"
        wait_until(lambda: page.locator("#spectrogram").evaluate(lit) and page.locator("#roll").evaluate(lit))
        with page.expect_response(re.compile("/sounds/")) as clip:
            page.get_by_role("button", name=f"Hear {hostile}").first.click()
        assert clip.value.headers["content-type"] == "audio/wav"
        (newest, *_) = json.loads(fetch(port, f"/history?stream=pads&token={TOKEN}")[1])["clips"]
        assert fetch(port, f"/clips/{quote(newest['name'])}?token={TOKEN}")[1].startswith("RIFF")
        page.get_by_role("button", name=f"{hostile} OSC").click()
        page.get_by_label(f"Sensitivity of {hostile}").fill("0.8")
        page.get_by_role("button", name=f"Mute {hostile}").click()
        daemon.osc.wait_for("pads/offset")
        page.reload()
        page.get_by_role("button", name="pads").click()
        page.get_by_role("button", name=f"{hostile} OSC").click()
        expect(page.get_by_label(f"Sensitivity of {hostile}")).to_have_value("0.8")
        assert page.locator("img:not([src^='spectrograms/'])").count() == 0
    expect(page.locator("#state")).to_have_text("no daemon")
    with Daemon("--config", tmp_path / "c.yaml"):
        expect(page.locator("#state")).to_have_text("listening")
        expect(page.get_by_role("button", name="pads")).to_have_attribute("aria-pressed", "true")


@pytest.mark.slow
def test_health_metrics_guards_and_a_crashed_server(tones):
    port = free_port(socket.SOCK_STREAM)
    with Daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--web", port) as daemon:
        serving(port)
        wait_until(lambda: 'livedetect_onsets_total{stream="",label="A4"} 1' in fetch(port, "/metrics")[1])
        assert fetch(port, "/health")[0] == 200
        pause, as_json = '{"verb": "pause"}', {"Content_Type": "application/json"}
        assert fetch(port, "/command", pause, Origin="http://other.example", **as_json)[0] == 403
        assert fetch(port, "/command", pause, Host=f"other.example:{port}", **as_json)[0] == 403
        assert fetch(port, "/command", pause, Content_Type="text/plain")[0] == 400
        assert fetch(port, "/command", '{"verb": "pause", "arguments": [[1]]}', **as_json)[0] == 400
        assert fetch(port, "/clips/../server.py")[0] == fetch(port, "/../server.py")[0] == 404
        server = daemon.child("web.server")
        assert {c.laddr.ip for c in server.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        server.kill()
        daemon.wait_for_line("The web page failed")
        serving(port)
        assert not daemon.osc.all("offset")
        assert fetch(port, "/command", pause, **as_json)[0] == 202
        daemon.osc.wait_for("offset")


@pytest.mark.slow
def test_health_fails_while_there_is_no_input(tones):
    port = free_port(socket.SOCK_STREAM)
    with Daemon(tones / "tones.ldict", "--input", "jack", "--web", port, env={"JACK_DEFAULT_SERVER": "none"}):
        serving(port)
        wait_until(lambda: "the stream is waiting" in fetch(port, "/health")[1])
        status, body = fetch(port, "/health")
        assert status == 503 and body.startswith('{"healthy": false, "streams": {"": "waiting"}')


def test_any_other_address_needs_a_token(cli):
    assert "needs a token" in cli("run", "drums", "--web", "0.0.0.0:8080", "--check", code=2)
    address, host = Address("0.0.0.0", 8080), {"Host": "192.0.2.1:8080"}
    assert [refusal(host, offered, address, TOKEN)[0] for offered in ("", "wrong")] == [401, 401]
    assert (
        refusal(host, TOKEN, address, TOKEN)
        is refusal(host | {"Authorization": f"Bearer {TOKEN}"}, "", address, TOKEN)
        is None
    )
    other = {"Host": "other.example"}
    assert refusal(other | {"Authorization": f"Bearer {TOKEN}"}, "", address, TOKEN) is None
    assert refusal(other | {"Cookie": "livedetect-8080=wrong"}, "", address, TOKEN)[0] == 401
    cookie = other | {"Cookie": f"livedetect-8080={TOKEN}"}
    assert refusal(cookie, "", address, TOKEN) is None
    assert refusal(cookie | {"Origin": "http://third.example"}, "", address, TOKEN)[0] == 403
    assert refusal(other | {"Origin": "http://third.example"}, TOKEN, address, TOKEN)[0] == 403
    assert refusal(other, "", Address("127.0.0.1", 8080), "")[0] == 403


def test_a_stuck_browser_is_cut_off():
    state = Feeds()
    feed = state.subscribe()
    for _ in range(3 * MOST_QUEUED):
        state.hear(Notice("news"))
    assert feed.qsize() == MOST_QUEUED + 2
    assert feed.queue[-1] == b""
