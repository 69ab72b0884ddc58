"""The daemon behind a real JACK server, at 48 kHz and 128 frames a period."""

import json
import os
import shutil
import socket
import statistics
import struct
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import soundfile
import soxr
from rig import Daemon, Jack, Process, free_port, wait_until
from sounds import detect

from benchmarks import CORPUS, row
from benchmarks.speed_kernel import PIECE
from livedetect import Detector, Dictionary, learn
from livedetect.files.audio import read_audio

BEAT = CORPUS / "drums/own-Grunge/learn/take.flac"
CAJON = CORPUS / "hands/cajon"
FORWARDER = Path(__file__).with_name("forwarder.py")
DRAINER = Path(__file__).with_name("drainer.py")
PERIOD, STREAMS = 128, 32
REST_SECONDS, REST_LEVEL = 30, 0.001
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


def is_compiling(daemon):
    try:
        return any("daemon.compiling" in " ".join(process.cmdline()) for process in family(daemon))
    except psutil.NoSuchProcess:  # a child has just ended
        return False


def while_playing(daemon, player, stream="", beside=(), recording=BEAT):
    """Each process's share of one core, and the frames dropped."""
    daemon.wait_for_state("listening", stream=stream)
    wait_until(lambda: not is_compiling(daemon), "the end of compiling")
    time.sleep(1.2)
    dropped = daemon.osc.all(f"{stream}status")[-1][3]
    shares = cpu_shares([*family(daemon), *beside], player, recording)
    return shares, daemon.osc.all(f"{stream}status")[-1][3] - dropped


def cpu_shares(processes, player, recording):
    """Each process's share of one core, while a recording is played."""

    def spent():
        return np.array([sum(process.cpu_times()[:2]) for process in processes])

    before, started = spent(), time.monotonic()
    player.play(recording)
    return ((spent() - before) / (time.monotonic() - started)).tolist()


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


def beside_forwarder():
    row("live", "CPU of one core: daemon + capture", "the forwarder's", "times that", "frames dropped")
    with stage() as (jack, player, scratch):
        learn(CAJON / "learn").save(scratch / "cajon.ldict")
        hiss = scratch / "rest.wav"
        soundfile.write(hiss, np.random.default_rng(0).normal(0, REST_LEVEL, REST_SECONDS * 48000), 48000, "FLOAT")
        cases = {
            "drums": (["drums"], BEAT),
            "drums, in a room at rest": (["drums"], hiss),
            "drums, with no activations": (["drums", "--set", "activation_rate=0"], BEAT),
            "own hits": ([scratch / "cajon.ldict"], min(CAJON.glob("test/*.flac"))),
            "own hits, in a room at rest": ([scratch / "cajon.ldict"], hiss),
            "piano": (["piano"], PIECE),
        }
        for name, (arguments, recording) in cases.items():
            with (
                Daemon(*arguments, "--input", "jack:player:out_1", env=jack.env) as daemon,
                Process(sys.executable, FORWARDER, free_port(), env=jack.env) as forwarder,
            ):
                beside = [psutil.Process(forwarder.popen.pid)]
                (*ours, theirs), dropped = while_playing(daemon, player, beside=beside, recording=recording)
            _compare(name, ours, theirs, dropped)


def _compare(name, ours, theirs, dropped):
    row(name, " + ".join(f"{share:.1%}" for share in ours), f"{theirs:.1%}", f"{sum(ours) / theirs:.2f}", dropped)


def floor():
    """What the two processes cost before they analyse anything."""
    with (
        stage() as (jack, player, _),
        Process(sys.executable, DRAINER, "jack:player:out_1", env=jack.env) as drainer,
        Process(sys.executable, FORWARDER, free_port(), env=jack.env) as forwarder,
    ):
        drainer.wait_for_line("draining")
        *ours, theirs = cpu_shares([*family(drainer), psutil.Process(forwarder.popen.pid)], player, BEAT)
    _compare("the capture process, and a reader that only empties the ring", ours, theirs, "")


def load():
    row("drums, live", "CPU of one core: each process, the daemon first", "frames dropped")
    with stage(STREAMS) as (jack, player, scratch):

        def report(name, shares, dropped):
            row(name, " + ".join(f"{share:.1%}" for share in shares), dropped)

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

    The log's `emitted` says where in the recording that was, and the player says at which of JACK's frame times it
    played that block. No packet's time goes into the alignment, so a steady delay counts in full.
    """
    ours, theirs, samples = Stamped(), Stamped(), np.tile(soxr.resample(*read_audio(BEAT), 48000), 3)
    with (
        patch.dict(os.environ, FRAME_TIMES="1"),
        stage() as (jack, player, scratch),
        Process(sys.executable, FORWARDER, theirs.port, env=jack.env),
    ):
        soundfile.write(scratch / "beat.wav", samples, 48000, "FLOAT")
        arguments = "drums", "--input", "jack:player:out_1", "--osc", ours.port, "--log", scratch / "log"
        with Process(sys.executable, "-m", "livedetect", "run", *arguments, env=jack.env) as daemon:
            daemon.wait_for_line("Listening")
            player.play(scratch / "beat.wav")
            time.sleep(0.5)
        events = [event for event in map(json.loads, (scratch / "log").read_text().splitlines()) if "label" in event]
        frame_times = [int(word) for word in player.output.partition("played")[2].split()]
    emitted, onsets = np.array(sorted((e["emitted"], e["onset"]) for e in events)).T
    begun = _blocks_before(onsets, np.array([e.onset for e in detect(Dictionary.load("drums"), samples, 48000)]))
    completing = np.ceil(emitted * 48000 / PERIOD - 1e-3).astype(int) - 1 - begun
    forwarded = {struct.unpack("I", data)[0]: when for when, data in theirs.packets}
    sent = [when for when, data in ours.packets if data.startswith(b"/livedetect/onset")]
    later = [1000 * (when - forwarded[frame_times[block]]) for when, block in zip(sent, completing, strict=True)]
    row(
        f"ms later than a forwarding client, of {len(later)} onsets: least, median, 99th percentile",
        *(f"{value:.2f}" for value in np.percentile(later, [0, 50, 99])),
    )


def _blocks_before(live, in_file):
    """How many the daemon had heard when the recording began: where the two lists of onsets agree best."""
    return statistics.mode(np.round(np.subtract.outer(live, in_file) * 48000 / PERIOD).astype(int).ravel().tolist())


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
