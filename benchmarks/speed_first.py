"""The first start and the first teaching after installing, each with an empty cache, and `detect` on all cores."""

import shutil
import subprocess
import sys
import tempfile
import time

from rig import Daemon, wait_until
from taught_sounds import hits_of

from benchmarks import row
from benchmarks.speed_kernel import PIECE
from benchmarks.speed_live import stage
from livedetect.cli.dialogue import ROOM_SECONDS

PLAYING_SECONDS = 10  # for each of three sounds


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
