"""Makes the manual's screenshots: python scripts/make_pictures.py CORPUS [NAME...]

The cajon is the corpus's, and is in the public domain.
The patch's picture needs Debian's puredata-gui, xvfb and imagemagick.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
from playwright.sync_api import expect, sync_playwright

from livedetect import learn
from livedetect.cli.main import main
from livedetect.learning.examples import toy_sounds

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs/pictures"
sys.path.append(str(ROOT / "tests"))

from app_rig import App, begin_take, end_take, make_kit, press  # noqa: E402
from rig import PATIENCE, Daemon, Jack, Process, free_port, wait_until  # noqa: E402
from sounds import RATE, mix, played, tone  # noqa: E402
from taught_sounds import hits_of  # noqa: E402
from weeks import write_weeks  # noqa: E402


@contextmanager
def app_page(scratch, config="", env=None, size=(1280, 730)):
    """The home folder is `scratch`."""
    (scratch / "livedetect.yaml").write_text(f"dictionaries: .\n{config}")
    with sync_playwright() as playwright, App(scratch, env=env) as app:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": size[0], "height": size[1]}, color_scheme="dark")
        tab.goto(app.url)
        yield tab


@contextmanager
def watching(kit, recording, scratch, more=""):
    with app_page(scratch, f"dictionary: {kit}\ninput: file:{recording}\n{more}") as tab:
        expect(tab.locator("#state")).to_have_text("listening")
        yield tab


def first_steps(corpus, scratch):
    jack = Jack()
    jack.start()
    try:
        with jack.player("Scarlett", 2) as player, app_page(scratch, env=jack.env, size=(820, 730)) as tab:
            expect(tab.locator("#preparing")).to_be_hidden()
            press(tab, "Scarlett (JACK), channel 1")
            expect(tab.locator("#outcome")).to_contain_text("Listening")
            soundfile.write(scratch / "a.wav", np.outer(np.tile(tone(60, 0.5, 0.3), 10), [1, 0]), RATE)
            player.play(scratch / "a.wav", wait=False)
            tab.wait_for_timeout(3000)
            tab.locator("#setup").screenshot(path=PICTURES / "microphone.png")
            player.wait_for_line("played")
            press(tab, "Next")
            make_kit(tab, "cajon")
            press(tab, "Record the room")
            begin_take(tab, "bass")
            player.play(hits_of("drum", scratch, 8))
            end_take(tab)
            begin_take(tab, "slap")
            player.play(hits_of("block", scratch, 5))
            tab.wait_for_timeout(1000)
            tab.locator("#setup").screenshot(path=PICTURES / "teaching.png")
    finally:
        jack.close()


def cajon(corpus, scratch):
    """Returns a recording to play to it."""
    learn(corpus / "hands/cajon/learn", quick=True).save(scratch / "cajon.ldict")
    return min(corpus.glob("hands/cajon/test/*.flac"))


def page(corpus, scratch):
    with watching("cajon.ldict", cajon(corpus, scratch), scratch) as tab:
        tab.locator(".pad").first.click()
        tab.wait_for_timeout(12_000)
        tab.screenshot(path=PICTURES / "page.png")


def piano(corpus, scratch):
    keys = [root + step for root in (48, 45, 41, 43) * 3 for step in (0, 7, 12, 19, 24, 26, 19, 14)]
    soundfile.write(scratch / "a.wav", mix(26, *((i / 4, tone(key, 1, 0.5)) for i, key in enumerate(keys))), RATE)
    with watching("piano", "a.wav", scratch) as tab:
        tab.wait_for_timeout(12_000)
        tab.screenshot(path=PICTURES / "piano.png")


def history(corpus, scratch):
    toy_sounds.write_examples(scratch / "examples")
    soundfile.write(
        scratch / "a.wav",
        played(*((1 + 3 * i, ("bell", "block")[i % 2], 0.3) for i in range(4)), (30, "bell", 0)),
        RATE,
    )
    learn(scratch / "examples", "scene", quick=True).save(scratch / "room.ldict")
    write_weeks(scratch / "history.db", time.time(), ("bell", "block"), is_awkward=False)
    with watching("room.ldict", "a.wav", scratch, "history: history.db\nclips: clips") as tab:
        tab.wait_for_timeout(15_000)
        for part in tab.locator("#notice, #list-head, #list-head ~ *").all():
            part.evaluate("part => part.style.display = 'none'")
        tab.get_by_role("region", name="History").screenshot(path=PICTURES / "history.png")


def features(corpus, scratch):
    tune = [(0.3 + 0.3 * i, tone(pitch, 0.28)) for i, pitch in enumerate([57, 60, 64, 67, 64, 60] * 12)]
    soundfile.write(scratch / "a.wav", mix(23, *tune), RATE)
    with watching("instruments", scratch / "a.wav", scratch, "features: true\n") as tab:
        expect(tab.locator("#feature-tempo")).to_contain_text("bpm")
        expect(tab.locator("#feature-chord")).to_have_text("Am7")
        tab.wait_for_timeout(2000)
        tab.get_by_role("region", name="Features").screenshot(path=PICTURES / "features.png")


def patch(corpus, scratch):
    recording, port, display = cajon(corpus, scratch), free_port(), scratch / "display"
    with (
        display.open("w") as number,
        Process("Xvfb", "-displayfd", "1", "-screen", "0", "900x460x24", stdout=number),
        Daemon("cajon.ldict", "--input", f"file:{recording}", "--osc", port, cwd=scratch) as daemon,
    ):
        screen = f":{wait_until(display.read_text).strip()}"
        main(["patch", f"{scratch}/cajon.ldict", "-o", f"{scratch}/cajon.pd", "--osc", str(port)])
        text = (scratch / "cajon.pd").read_text()
        (scratch / "cajon.pd").write_text(text.replace(f"--osc {port} ", ""))
        with Process("pd", "-nosound", "-stderr", scratch / "cajon.pd", env={"DISPLAY": screen}):
            time.sleep(4)
            daemon.osc.wait_for("onset", since=len(daemon.osc.heard))
            where = "-display", screen, "-window", "root", "-crop", "740x340+62+94", "+repage"
            subprocess.run(["import", *where, PICTURES / "patch.png"], check=True)


if __name__ == "__main__":
    expect.set_options(timeout=1000 * PATIENCE)
    makers = {maker.__name__: maker for maker in (first_steps, page, piano, history, features, patch)}
    for name in sys.argv[2:] or makers:
        with tempfile.TemporaryDirectory() as folder:
            makers[name](Path(sys.argv[1]).resolve(), Path(folder))
