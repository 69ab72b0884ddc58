"""Makes the README's picture, of the page while a recording plays: screenshot.py EXAMPLES RECORDING"""

import shutil
import socket
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from livedetect import learn

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from rig import Daemon, free_port, serving  # noqa: E402

examples, recording = (Path(argument).resolve() for argument in sys.argv[1:])
port, name = free_port(socket.SOCK_STREAM), f"{examples.parent.name}.ldict"
with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    learn(examples).save(Path(scratch, name))
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1280, "height": 730}, color_scheme="dark")
    with Daemon(name, "--input", f"file:{recording}", "--web", port, cwd=scratch) as daemon:
        daemon.wait_for_state("listening")
        page.goto(serving(port))
        page.locator(".pad").first.click()
        page.wait_for_timeout(12_000)
        page.screenshot(path=ROOT / "docs/monitor.png")
