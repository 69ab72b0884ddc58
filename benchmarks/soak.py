"""Does anything grow or drift?"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import soundfile
from rig import Daemon, Jack, Listener

from benchmarks import row, run_chosen
from livedetect import Dictionary
from livedetect.daemon.config.setup import setup_for
from livedetect.daemon.stream import Stream
from livedetect.engine.plan import Plan
from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import Onset
from livedetect.learning.examples.toy_sounds import toy_sound
from livedetect.outputs.event_log import EventLog
from livedetect.outputs.osc import OscOutput
from livedetect.outputs.queues import OutputQueues

RATE, LOOP_SECONDS = 44100, 6
LOSSES, KILLS = 1000, 40
HITS = (0.5, 2.0, 3.5, 5.0)


def loop():
    rng = np.random.default_rng(0)
    samples = 1e-4 * rng.standard_normal(LOOP_SECONDS * RATE, np.float32)
    for onset, label in zip(HITS, ("drum", "shaker") * 2, strict=True):
        samples[round(onset * RATE) :][: RATE // 2] += 0.3 * toy_sound(label, rng, RATE)
    return samples


def resources(*processes):
    megabytes = sum(process.memory_full_info().pss for process in processes) / 1e6
    return f"{megabytes:.1f}", sum(p.num_threads() for p in processes), sum(p.num_fds() for p in processes)


def day():
    """24 hours through a stream with its features."""
    _fast_forward((1, 2, 6, 12, 18, 24))


def stage():
    """Three hours, with a reference and another player's microphone too."""
    _fast_forward((1, 2, 3), reference_rows=[1], bleed_rows=[2])


def _fast_forward(reported_hours, **side_rows):
    """Play into a stream and the output stage, as fast as they go."""
    samples, queues, listener, errors = loop(), OutputQueues(), Listener(), []

    def post(message):
        queues.post(message)
        if isinstance(message, Onset):
            errors.append(min((message.event.onset % LOOP_SECONDS - hit for hit in HITS), key=abs))

    row("hours", "MB", "threads", "open files", "onsets in the last hour", "their median error, ms")
    with tempfile.TemporaryDirectory() as scratch:
        queues.replace({1: OscOutput(Address("127.0.0.1", listener.port)), 2: EventLog(Path(scratch, "log"), 1)})
        stream = Stream("", setup_for("drums", Plan(Dictionary.load("drums")), {}), post, **side_rows)
        stream.features.is_wanted = True
        stream.begin(RATE)
        channels = np.vstack((samples, np.roll(samples, RATE // 3), np.roll(samples, 2 * RATE // 3)))
        for hour in range(1, max(reported_hours) + 1):
            for _ in range(3600 // LOOP_SECONDS):
                for block in np.array_split(channels, 20, axis=1):
                    stream.hear(block[0], time.perf_counter(), channels=block)
                listener.heard.clear()
            if hour in reported_hours:
                row(hour, *resources(psutil.Process()), len(errors), f"{1000 * np.median(errors):.3f}")
            errors.clear()
        queues.replace({})


def restarts():
    """The JACK server is killed again and again, and comes back with other rates and periods."""
    jack, returns = Jack(), []
    row("restarts", "minutes", "MB", "threads", "open files")
    with tempfile.TemporaryDirectory() as scratch:
        soundfile.write(f"{scratch}/loop.wav", np.tile(loop(), 10), RATE)
        try:
            with Daemon(
                "drums",
                "--input",
                "jack",
                "--log",
                f"{scratch}/log",
                *("--history", f"{scratch}/history.db", "--features", "--reference", 2, "--bleed", 3),
                "--set",
                "activation_rate=5",
                env=jack.env,
            ) as daemon:
                daemon.wait_for_state("waiting")
                started = time.perf_counter()
                for restart in range(LOSSES + 1):
                    since = len(daemon.osc.heard)
                    jack.start((48000, 44100, 96000)[restart % 3], (256, 512)[restart % 2])
                    back = time.perf_counter()
                    daemon.wait_for_state("listening", since)
                    returns.append(time.perf_counter() - back)
                    with jack.player() if restart % 20 == 0 else nullcontext() as player:
                        if player:
                            jack.tool("jack_connect", "player:out_1", "livedetect:in_1")
                            player.play(f"{scratch}/loop.wav", wait=False)
                            time.sleep(3.55)  # into a hit
                        if restart % 200 == 0:
                            parent = psutil.Process(daemon.popen.pid)
                            row(
                                restart,
                                f"{(time.perf_counter() - started) / 60:.1f}",
                                *resources(parent, *parent.children()),
                            )
                        since = len(daemon.osc.heard)
                        jack.kill()
                    daemon.wait_for_state("waiting", since)
        finally:
            jack.close()
        logged = sorted(
            datetime.fromisoformat(r["time"]).timestamp()
            for r in map(json.loads, Path(scratch, "log").read_text().splitlines())
            if "label" in r
        )
    offset = time.time() - time.perf_counter()
    sent = sorted(
        heard.time + offset - heard.arguments[3] / 1000 for heard in daemon.osc.heard if heard.address == "onset"
    )
    drifts = 1000 * (np.array(logged) - sent)
    row("onsets, each with one offset", daemon.osc.check_pairs())
    row(
        "seconds from the server's return to listening: median, most",
        f"{np.median(returns):.2f}",
        f"{max(returns):.2f}",
    )
    row(
        "ms between the log's clock and the listener's: first and last 100",
        *(f"{np.median(part):.1f}" for part in (drifts[:100], drifts[-100:])),
    )


def kills():
    """Teaching, Saves and snapshots until it is killed. Then every file must open, and the same run start."""
    rng, opened = np.random.default_rng(0), 0
    with tempfile.TemporaryDirectory() as scratch:
        soundfile.write(f"{scratch}/loop.wav", np.tile(loop(), 10), RATE)
        arguments = "--input", f"file:{scratch}/loop.wav", "--set", "teach_effort=0.02", "--set", "teach_preset=drums"
        for _ in range(KILLS):
            with Daemon(*arguments, cwd=scratch) as daemon:
                daemon.wait_for_state("listening")
                assert "cannot be read" not in daemon.output
                daemon.tell("teach/start", str(rng.choice(["a", "b", "c"])))
                time.sleep(0.9)
                daemon.tell("teach/stop")
                end = time.perf_counter() + rng.uniform(0.2, 4)
                while time.perf_counter() < end:
                    for command in (
                        ("gain", rng.uniform(-3, 3)),
                        ("teach/save",),
                        ("store", f"piece {rng.integers(3)}"),
                    ):
                        daemon.tell(*command)
                        time.sleep(rng.uniform(0, 0.04))
                parent = psutil.Process(daemon.popen.pid)
                for process in (*parent.children(recursive=True), parent):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
            stored = [path for ending in ("ldict", "ldict.bak", "json") for path in Path(scratch).rglob(f"*.{ending}")]
            for path in stored:
                json.loads(path.read_text()) if path.suffix == ".json" else Dictionary.load(path)
            opened += len(stored)
    row(f"files that opened after {KILLS} kills, which is all of them", opened)


def long_file():
    row("detect on a file of", "peak MB")
    samples = (loop() * 32767).astype(np.int16)[::4]
    with tempfile.TemporaryDirectory() as scratch:
        for minutes in (1, 600):
            with soundfile.SoundFile(f"{scratch}/a.wav", "w", RATE // 4, 1) as file:
                for _ in range(minutes * 60 // LOOP_SECONDS):
                    file.write(samples)
            process, peak = (
                psutil.Popen(
                    [sys.executable, "-m", "livedetect", "detect", "drums", f"{scratch}/a.wav"],
                    stdout=subprocess.DEVNULL,
                ),
                0,
            )
            while process.poll() is None:
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.05)
            row(f"{minutes} minutes", f"{peak / 1e6:.0f}")


if __name__ == "__main__":
    run_chosen([day, stage, restarts, kills, long_file])
