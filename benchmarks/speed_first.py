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

PLAYING_SECONDS = 10  # for each of three sounds


def first_run():
    with stage() as (jack, _, scratch):
        started = time.monotonic()
        with Daemon("drums", "--input", "jack", env=jack.env | {"NUMBA_CACHE_DIR": str(scratch)}) as daemon:
            daemon.wait_for_line("ompiling")
            said = time.monotonic() - started
            daemon.wait_for_state("listening")
            listening = time.monotonic() - started
            wait_until(lambda: any(scratch.rglob("fused._run*.nbc")), "the fused stages")
            row("seconds until the stages are fused", f"{time.monotonic() - started:.1f}")
            row(
                "first run: seconds until it says what it does; until it listens",
                f"{said:.1f}",
                f"{listening:.1f}",
            )


def first_teaching():
    with stage() as (jack, player, scratch):
        started, env = time.monotonic(), jack.env | {"NUMBA_CACHE_DIR": str(scratch / "cache")}
        with Daemon("--input", "jack:player:out_1", env=env, cwd=scratch) as daemon:
            daemon.wait_for_state("listening")
            ready = time.monotonic() - started
            for label in ("drum", "shaker", "bell"):
                daemon.tell("teach/start", label)
                player.play(hits_of(label, scratch, round(PLAYING_SECONDS / 0.45)))
                since = len(daemon.osc.heard)
                daemon.tell("teach/stop")
            started = time.monotonic()
            daemon.osc.wait_for("teaching", "taken", "bell", since=since)
            since = len(daemon.osc.heard) - 1
            daemon.osc.wait_for("teaching", "learning", since=since)
            answers = time.monotonic() - started
            daemon.osc.wait_for("teaching", "ready", since=since)
            waits = ready, answers, time.monotonic() - started
            row(
                "first teaching: seconds to listening; from the last take to an answer, and to the end",
                *(f"{w:.1f}" for w in waits),
            )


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
