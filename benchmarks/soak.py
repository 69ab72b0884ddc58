"""Does anything grow or drift? The figures of docs/operations.md."""

import json
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import soundfile
from rig import Daemon, Jack, Listener

from benchmarks import row, run_chosen
from livedetect import Dictionary
from livedetect.engine.analysis import Plan
from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import Onset
from livedetect.learning.examples.toy_sounds import toy_sound
from livedetect.live.config import StreamConfig
from livedetect.live.setup import setup_for
from livedetect.live.stream import Stream
from livedetect.outputs.event_log import EventLog
from livedetect.outputs.osc import OscOutput
from livedetect.outputs.queues import OutputQueues

RATE, LOOP_SECONDS = 44100, 6
HITS = (0.5, 2.0, 3.5, 5.0)


def loop():
    rng = np.random.default_rng(0)
    samples = 1e-4 * rng.standard_normal(LOOP_SECONDS * RATE, np.float32)
    for onset, label in zip(HITS, ("drum", "shaker") * 2, strict=True):
        samples[round(onset * RATE) :][: RATE // 2] += 0.3 * toy_sound(label, rng, RATE)
    return samples


def resources(*processes):
    megabytes = sum(process.memory_info().rss for process in processes) / 1e6
    return f"{megabytes:.1f}", sum(p.num_threads() for p in processes), sum(p.num_fds() for p in processes)


def day():
    """24 hours through a stream and the output stage, as fast as they go."""
    samples, queues, listener, errors = loop(), OutputQueues(), Listener(), []

    def post(message):
        queues.post(message)
        if isinstance(message, Onset):
            errors.append(min((message.event.onset % LOOP_SECONDS - hit for hit in HITS), key=abs))

    row("hours", "MB", "threads", "open files", "onsets in the last hour", "their median error, ms")
    with tempfile.TemporaryDirectory() as scratch:
        queues.replace({1: OscOutput(Address("127.0.0.1", listener.port)), 2: EventLog(Path(scratch, "log"), 1)})
        stream = Stream("", setup_for(StreamConfig("drums"), Plan(Dictionary.load("drums"))), post)
        stream.begin(RATE)
        for hour in range(1, 25):
            for _ in range(3600 // LOOP_SECONDS):
                for block in np.array_split(samples, 20):
                    stream.hear(block, time.perf_counter())
                listener.heard.clear()
            if hour in (1, 2, 6, 12, 18, 24):
                row(hour, *resources(psutil.Process()), len(errors), f"{1000 * np.median(errors):.3f}")
            errors.clear()
        queues.replace({})


def restarts():
    """20 minutes live, while the JACK server is killed 50 times and comes back with other rates and periods."""
    jack, returns = Jack(), []
    row("restarts", "minutes", "MB", "threads", "open files")
    with tempfile.TemporaryDirectory() as scratch:
        soundfile.write(f"{scratch}/loop.wav", np.tile(loop(), 10), RATE)
        try:
            with Daemon(
                "drums",
                "--input",
                "jack:player:out_1",
                "--log",
                f"{scratch}/log",
                "--set",
                "activation_rate=5",
                env=jack.env,
            ) as daemon:
                daemon.wait_for_state("waiting")
                started = time.perf_counter()
                for restart in range(51):
                    since = len(daemon.osc.heard)
                    jack.start((48000, 44100, 96000)[restart % 3], (256, 512)[restart % 2])
                    back = time.perf_counter()
                    with jack.player() as player:
                        daemon.wait_for_state("listening", since)
                        returns.append(time.perf_counter() - back)
                        player.play(f"{scratch}/loop.wav", wait=False)
                        time.sleep(max(3, started + (restart + 1) * 1200 / 51 - time.perf_counter()))
                        if restart % 10 == 0:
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
    run_chosen([day, restarts, long_file])
