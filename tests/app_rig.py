"""The app as its user starts it, and that user's way through the first steps."""

import json
import re
import socket
import sys

from playwright.sync_api import expect
from rig import Process, fetch, free_port, wait_until


class App(Process):
    """`livedetect app` with a home of its own, and free ports unless its config file names some."""

    def __init__(self, home, *arguments, env=None, osc=None):
        self.home, self.config = home, home / "livedetect.yaml"
        if not self.config.exists():
            home.mkdir(exist_ok=True)
            self.config.write_text(f"dictionaries: .\ncontrol: {free_port()}\nosc: {osc or free_port()}\n")
        arguments = arguments or ("--web", free_port(socket.SOCK_STREAM))
        env = {"JACK_DEFAULT_SERVER": "none"} | (env or {})
        super().__init__(sys.executable, "-m", "livedetect", "app", "--home", home, "--no-browser", *arguments, env=env)
        self.wait_for_line("The page is at")
        self.url, port = re.search(r"is at (http://\S+:(\d+)/\S*)", self.output).groups()
        self.port = int(port)

    def get(self, route):
        return json.loads(fetch(self.port, route)[1])

    def choose(self, choice, *arguments, **headers):
        return fetch(self.port, f"/app/{choice}", json.dumps(arguments), Content_Type="application/json", **headers)

    def wait_for_state(self, *states):
        wait_until(lambda: self.get("/app")["state"] in states, lambda: f"{states}:\n{self.output}")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def make_kit(page, name):
    page.get_by_role("button", name="My own sounds").click()
    page.get_by_label("Name it").fill(name)
    press(page, "Make the kit")
    expect(page.get_by_role("button", name="Record the room")).to_be_enabled()


def begin_take(page, label):
    page.get_by_label("What this sound is called").fill(label)
    page.locator("#take-button").click()
    expect(page.locator("#take-button")).to_have_text("Stop")


def end_take(page):
    page.locator("#take-button").click()
    expect(page.locator("#take-button")).to_have_text("Record")
