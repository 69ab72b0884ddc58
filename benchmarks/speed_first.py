"""The first start and the first teaching after installing, each with an empty cache, and `detect` on all cores."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager

from app_rig import App, begin_take, end_take, make_kit, press
from playwright.sync_api import expect, sync_playwright
from rig import PATIENCE, Daemon, wait_until
from taught_sounds import hits_of

from benchmarks import row
from benchmarks.speed_kernel import PIECE
from benchmarks.speed_live import stage
from livedetect.cli.dialogue import ROOM_SECONDS

PLAYING_SECONDS = 10  # for each of three sounds
STEP_SECONDS = 10


def first_run():
    with stage() as (jack, _, scratch):
        started = time.monotonic()
        with Daemon("drums", "--input", "jack", env=jack.env | {"NUMBA_CACHE_DIR": str(scratch)}) as daemon:
            daemon.wait_for_line("ompiling")
            said = time.monotonic() - started
            daemon.wait_for_state("listening")
            listening = time.monotonic() - started
            wait_until(lambda: any(scratch.rglob("stages._fused*.nbc")), "the fused stages")
            row("seconds until the stages are fused", f"{time.monotonic() - started:.1f}")
            row(
                "first run: seconds until it says what it does; until it listens",
                f"{said:.1f}",
                f"{listening:.1f}",
            )


def first_teaching():
    """The dialogue, with an answer as soon as it asks. All but the room's take and the playing is waiting."""
    with stage() as (jack, player, scratch):
        takes = {label: hits_of(label, scratch, round(PLAYING_SECONDS / 0.45)) for label in ("drum", "shaker", "bell")}
        arguments, env = ("--input", "jack:player:out_1", "-o", "mine.ldict"), {"NUMBA_CACHE_DIR": str(scratch / "c")}
        started, playing = time.monotonic(), ROOM_SECONDS
        with Daemon(*arguments, command="teach", env=jack.env | env, cwd=scratch) as daemon:
            daemon.wait_for_line("Recording the room")
            before = time.monotonic() - started
            for count, (label, take) in enumerate(takes.items(), 1):
                daemon.wait_for_line("Type the name", count)
                daemon.type(label)
                daemon.wait_for_line(f"Play '{label}'")
                playing -= time.monotonic()
                player.play(take)
                playing += time.monotonic()
                daemon.type("")
                daemon.wait_for_line("Enter keeps the take", count)
                daemon.type("")
            daemon.type("")
            between = time.monotonic() - started - before - playing
            daemon.wait_for_line("Saved ")
            whole = time.monotonic() - started - playing
    waits = before, between, whole - before - between, whole
    row("first teach: seconds of waiting before, between and after the takes; in all", *(f"{w:.1f}" for w in waits))


@contextmanager
def _timed(waits, name):
    started = time.monotonic()
    yield
    waits[name] = waits.get(name, 0) + time.monotonic() - started


def _first_steps(sounds):
    """Return the waits of a user who takes 10 s at each step, and can begin none until the last has worked."""
    waits = {}
    expect.set_options(timeout=1000 * PATIENCE)
    with stage() as (jack, player, scratch), sync_playwright() as playwright, ExitStack() as stack:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"]).new_page()
        page.set_default_timeout(1000 * PATIENCE)
        with _timed(waits, "page"):
            app = stack.enter_context(App(scratch / "home", env=jack.env | {"NUMBA_CACHE_DIR": str(scratch / "cache")}))
            page.goto(app.url)
            expect(page.get_by_text("Which microphone?")).to_be_visible()
        time.sleep(STEP_SECONDS)
        with _timed(waits, "microphone"):
            press(page, "player (JACK), channel 1")
            press(page, "Next")
        time.sleep(STEP_SECONDS)
        with _timed(waits, "kit"):
            if sounds == "own":
                make_kit(page, "mine")
            else:
                page.locator(f"[data-kit={sounds}]").click()
                expect(page.locator("#dictionary")).to_have_text(sounds)
                expect(page.locator("#state")).to_have_text(re.compile("listening|silent"))
        if sounds == "own":
            press(page, "Record the room")
            time.sleep(STEP_SECONDS)
            for label in ("drum", "shaker", "bell"):
                with _timed(waits, "takes"):
                    begin_take(page, label)
                player.play(hits_of(label, scratch, round(STEP_SECONDS / 0.45)))
                with _timed(waits, "takes"):
                    end_take(page)
        with _timed(waits, "patch"):
            press(page, "Next")
        time.sleep(STEP_SECONDS)
        with _timed(waits, "patch"), page.expect_download():
            press(page, "Patch for Pd")
    return waits


def first_steps():
    for sounds in ("own", "piano"):
        waits = _first_steps(sounds)
        seconds = (f"{name} {wait:.1f}" for name, wait in waits.items())
        row(f"first steps on the page, {sounds}: seconds of waiting", *seconds, f"in all {sum(waits.values()):.1f}")


def cores():
    with tempfile.TemporaryDirectory() as scratch:
        for index in range(60):
            shutil.copyfile(PIECE, f"{scratch}/{index}.flac")

        def seconds(*more):
            started = time.monotonic()
            subprocess.run(
                [sys.executable, "-m", "livedetect", "detect", "piano", scratch, *more],
                stdout=subprocess.DEVNULL,
                check=True,
            )
            return time.monotonic() - started

        one, every = seconds("--jobs", "1"), seconds()
        row(
            "detect on an hour in 60 files: seconds on one core, and on all",
            f"{one:.1f}",
            f"{every:.1f}",
            f"{one / every:.2f} times",
        )
