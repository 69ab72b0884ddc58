"""The page as a phone meets it: under a name that the router gave, and asking for sounds in pieces."""

import http.client
import shutil
import socket
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright
from rig import Daemon, free_port, serving, wait_until

TOKEN = "a-long-enough-token"


@pytest.mark.slow
def test_the_page_works_under_another_name_and_serves_ranges(needs, tones, tmp_path):
    def get(path, span=""):
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            connection.request("GET", f"{path}?token={TOKEN}", headers={"Range": span} if span else {})
            response = connection.getresponse()
            assert response.headers["Accept-Ranges"] == "bytes"
            return response.status, response.headers["Content-Range"], response.read()

    needs("chromium")
    port = free_port(socket.SOCK_STREAM)
    settings = f"web_token={TOKEN}", f"clips={tmp_path}", "clip_seconds=0.5", "review=true"
    arguments = "--input", f"file:{tones / 'held.wav'}", "--web", port, *(f"--set={own}" for own in settings)
    with Daemon(tones / "tones.ldict", *arguments) as daemon, sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP pi.lan 127.0.0.1, MAP * ~NOTFOUND", "--no-proxy-server", "--disable-gpu"]
        page, errors = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page(), []
        page.on("pageerror", errors.append)
        serving(port)
        assert page.goto(f"http://pi.lan:{port}/").status == 401
        page.goto(f"http://pi.lan:{port}/?token={TOKEN}")
        expect(page.locator("#state")).to_have_text("listening")
        daemon.osc.wait_for("onset")  # there is only one, and a pause would swallow it
        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#state")).to_have_text("paused")
        assert page.reload().status == 200 and not errors

        clip = wait_until(lambda: next(tmp_path.glob("*.wav"), None))
        excerpt = wait_until(lambda: page.evaluate("fetch('/review').then(answer => answer.json())"))[0]
        for path in (f"/clips/{clip.name}", f"/sounds/{excerpt['key']}"):
            status, _, whole = get(path)
            size = len(whole)
            assert (status, whole[:4]) == (200, b"RIFF")
            assert get(path, "bytes=0-1") == (206, f"bytes 0-1/{size}", whole[:2])
            for span in (f"{size - 9}-", "-9", f"{size - 9}-{2 * size}"):
                assert get(path, f"bytes={span}") == (206, f"bytes {size - 9}-{size - 1}/{size}", whole[-9:])
            for span in (f"{size}-", "-0"):
                assert get(path, f"bytes={span}")[:2] == (416, f"bytes */{size}")
            for span in ("5-2", "0-1,4-5", "-", "x"):
                assert get(path, f"bytes={span}") == (200, None, whole)
