"""The daemon behind a real JACK server, at 48 kHz and 128 frames a period."""

import json
import shutil
import socket
import struct
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import soxr
from rig import Daemon, Jack, Process, free_port

from benchmarks import CORPUS, row
from benchmarks.speed_kernel import PIECE
from livedetect import Detector, Dictionary
from livedetect.files.audio import read_audio

BEAT = CORPUS / "drums/own-Grunge/learn/take.flac"
FORWARDER = Path(__file__).with_name("forwarder.py")
PERIOD, STREAMS = 128, 16
SO_TIMESTAMPNS = 35


@contextmanager
def stage(channels=1):
    jack = Jack()
    jack.start(48000, PERIOD, priority=True)
    try:
        with jack.player(channels=channels) as player, tempfile.TemporaryDirectory() as scratch:
            yield jack, player, Path(scratch)
    finally:
        jack.close()


def family(daemon):
    parent = psutil.Process(daemon.popen.pid)
    return [parent, *parent.children()]


def while_playing(daemon, player, stream="", beside=()):
    """Each process's share of one core, and the frames dropped."""
    daemon.wait_for_state("listening", stream=stream)
    time.sleep(1.2)
    processes, dropped = [*family(daemon), *beside], daemon.osc.all(f"{stream}status")[-1][3]
    before, started = [sum(process.cpu_times()[:2]) for process in processes], time.monotonic()
    player.play(BEAT)
    shares = [
        (sum(p.cpu_times()[:2]) - b) / (time.monotonic() - started) for p, b in zip(processes, before, strict=True)
    ]
    return shares, daemon.osc.all(f"{stream}status")[-1][3] - dropped


@contextmanager
def page_open(daemon, port, stream=""):
    from playwright.sync_api import sync_playwright

    daemon.wait_for_state("listening", stream=stream)
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        browser.new_page().goto(f"http://127.0.0.1:{port}/")
        yield
        browser.close()


def load():
    row("drums, live", "CPU of one core: each process, the daemon first", "frames dropped")
    with stage(STREAMS) as (jack, player, scratch):

        def report(name, shares, dropped):
            row(name, " + ".join(f"{share:.1%}" for share in shares), dropped)

        with (
            Daemon("drums", "--input", "jack:player:out_1", env=jack.env) as daemon,
            Process(sys.executable, FORWARDER, free_port(), env=jack.env) as forwarder,
        ):
            beside = [psutil.Process(process.popen.pid) for process in (forwarder, jack.server)]
            shares, dropped = while_playing(daemon, player, beside=beside)
            report("one stream", shares[:-2], dropped)
            row("times the forwarding client", f"{sum(shares[:-2]) / shares[-2]:.2f}", "")
            row("meanwhile: the forwarding client; jackd", f"{shares[-2]:.1%}; {shares[-1]:.1%}", "")
        (scratch / "c.yaml").write_text(json.dumps({"streams": {f"s{n}": {} for n in range(STREAMS)}}))
        sources, port = ",".join(f"player:out_{n + 1}" for n in range(STREAMS)), free_port(socket.SOCK_STREAM)
        arguments = "--config", scratch / "c.yaml", "--input", f"jack:{sources}", "--web", port
        with Daemon("drums", *arguments, env=jack.env, cwd=scratch) as daemon, page_open(daemon, port, "s0/"):
            report(f"{STREAMS} streams, with the page open", *while_playing(daemon, player, f"s{STREAMS - 1}/"))
        with (
            Daemon("drums", "--input", "jack:player:out_1", "--web", port, env=jack.env, cwd=scratch) as daemon,
            page_open(daemon, port),
        ):
            threading.Timer(2, daemon.tell, ("teach/start", "new")).start()
            threading.Timer(6, daemon.tell, ("teach/stop",)).start()
            report("with the page open, and teaching", *while_playing(daemon, player))
            daemon.osc.wait_for("teaching", "learning")
            times = {heard.arguments[0]: heard.time for heard in daemon.osc.heard if heard.address == "teaching"}
            row(
                "seconds from the end of a take to its label answering", f"{times['learning'] - times['taken']:.2f}", ""
            )


class Stamped:
    """Keeps packets with the kernel's time of their arrival, so that our own delays do not count."""

    def __init__(self):
        self._socket, self.packets = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), []
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        while True:
            data, ((_, _, stamp),), _, _ = self._socket.recvmsg(2048, 64)
            seconds, nanoseconds = struct.unpack("ll", stamp)
            self.packets.append((seconds + nanoseconds / 1e9, data))


def latency():
    """Each onset's packet against the forwarder's packet for the block that completed it.

    The log's `emitted` says which block that was, so an onset that is late by whole periods counts in full.
    """
    ours, theirs = Stamped(), Stamped()
    with (
        stage() as (jack, player, scratch),
        Process(sys.executable, FORWARDER, theirs.port, env=jack.env),
    ):
        command = (
            sys.executable,
            "-m",
            "livedetect",
            "run",
            "drums",
            "--input",
            "jack:player:out_1",
            "--osc",
            ours.port,
            "--log",
            scratch / "log",
        )
        with Process(*command, env=jack.env) as daemon:
            daemon.wait_for_line("Listening")
            for _ in range(2):
                player.play(BEAT)
        records = [
            record for record in map(json.loads, (scratch / "log").read_text().splitlines()) if "label" in record
        ]
    blocks = np.array([when for when, _ in theirs.packets])
    onsets = np.array([when for when, data in ours.packets if data.startswith(b"/livedetect/onset")])
    completing = np.ceil(np.sort([record["emitted"] for record in records]) * 48000 / PERIOD - 1e-4).astype(int)
    first = int(np.median(np.searchsorted(blocks, onsets + 0.0003) - 1 - completing))
    later = 1000 * (onsets - blocks[first + completing])
    own = 1000 * np.median(
        [when - (time.time() - time.monotonic()) - struct.unpack("d", data)[0] for when, data in theirs.packets]
    )
    row(
        f"ms later than a forwarding client, of {len(later)} onsets: median, 99th percentile",
        *(f"{v:.2f}" for v in np.percentile(later, [50, 99])),
    )
    row("ms from the forwarder's callback to its packet", f"{own:.2f}")


def memory():
    with stage() as (jack, player, _), Daemon("piano", "--input", "jack:player:out_1", env=jack.env) as daemon:
        daemon.wait_for_state("listening")
        player.play(PIECE, wait=False)
        time.sleep(8)
        row(
            "proportional MB with piano: daemon, capture",
            *(f"{process.memory_full_info().pss / 1e6:.0f}" for process in family(daemon)),
        )


def stages():
    samples = soxr.resample(*read_audio(BEAT), 48000)
    engine = Detector(Dictionary.load("drums"), 48000)
    engine.process(samples[:4800])
    started = time.perf_counter()
    for start in range(0, len(samples), PERIOD):
        engine.process(samples[start : start + PERIOD])
    row(
        "µs of analysis for a block of 128 samples, back to back",
        f"{1e6 * (time.perf_counter() - started) * PERIOD / len(samples):.0f}",
    )


def separation():
    with (
        stage() as (jack, player, _),
        Daemon("drums", "--input", "jack:player:out_1", "--separate", env=jack.env) as daemon,
    ):
        daemon.wait_for_line("ms late")
        shares, dropped = while_playing(daemon, player)
        row("--separate: CPU of all processes; frames dropped", f"{sum(shares):.1%}", dropped)
        print(*(line for line in daemon.output.splitlines() if "parts" in line or "Separation" in line), sep="\n")
