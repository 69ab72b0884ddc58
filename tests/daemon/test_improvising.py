"""Features, recordings and the partner patch, with the real daemon."""

import csv
import re
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, Process, free_port, serving, wait_until
from sounds import RATE, mix, tone

from livedetect.files.tables import read_events

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[2] / "examples"
EIGHTH = 0.27
TUNE = [62, 66, 69, 66] * 6
LISTENER = """
import jack, numpy, sys
client = jack.Client("Monitors", no_start_server=True)
port = client.inports.register("in")
client.set_process_callback(lambda _: print("peak %.2f" % numpy.abs(port.get_array()).max(), flush=True))
with client:
    print("ready", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def phrase(tmp_path_factory):
    """An arpeggio of D major in eighths, and then a rest."""
    path = tmp_path_factory.mktemp("phrase") / "phrase.wav"
    notes = ((0.5 + EIGHTH * i, (1 - i % 2 * 0.4) * tone(pitch, 0.22)) for i, pitch in enumerate(TUNE))
    soundfile.write(path, mix(10, *notes), RATE, "FLOAT")
    return path


def only_recording(folder):
    (path,) = wait_until(lambda: list(folder.glob("*.wav")), "a recording")
    return path


def test_live_features_are_detects_the_pd_partner_answers_and_all_is_recorded(needs, cli, phrase, tmp_path):
    needs("pd")
    port = free_port()
    for name in ("partner.pd", "livedetect.pd"):
        (tmp_path / name).write_text((EXAMPLES / "pd" / name).read_text().replace("9000 9001", f"{port} {free_port()}"))
    boxes = ["partner", "t f b b", "timer", "pack f f", "print answer", "loadbang", "print ready"]
    cords = ["0 0 1 0", "1 2 2 1", "1 1 2 0", "2 0 3 1", "1 0 3 0", "3 0 4 0", "5 0 6 0"]
    lines = [*(f"obj 0 0 {box}" for box in boxes), *(f"connect {cord}" for cord in cords)]
    (tmp_path / "host.pd").write_text("#N canvas 0 0 99 99 12;\n" + "".join(f"#X {line};\n" for line in lines))
    options = "--input", f"file:{phrase}", "--features", "--record", tmp_path / "kept", "--osc", port
    with Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "host.pd") as pd:
        pd.wait_for_line("ready")
        with Daemon("instruments", *options) as daemon:
            assert daemon.popen.wait(600) == 0, daemon.output
        pd.wait_for_line("answer: ", 8)
    answer = np.array(re.findall(r"answer: (\S+) (\S+)", pd.output), float)
    assert len(answer) == 8 and set(answer[:, 0] % 12) <= {2, 6, 9} and "error" not in pd.output
    assert answer[1:, 1] == pytest.approx([1000 * EIGHTH] * 7, rel=0.02)

    osc = daemon.osc
    addresses = [heard.address for heard in osc.heard]
    assert osc.all("phrase") == [[1], [0]] and addresses.index("phrase") < addresses.index("onset")
    assert osc.all("chord") == [["D"], ["-"]]
    cli("detect", "instruments", phrase, "--features", tmp_path / "a.csv", "-o", tmp_path / "a.tsv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    tempi = [float(row["tempo"]) for row in rows if row["beat"]]
    assert [tempo for tempo, _ in osc.all("beat")] == pytest.approx(tempi, abs=0.5) and len(tempi) > 8
    written = np.array([[float(row[key] or 0) for key in ("pitch", "clarity", "loudness", "density")] for row in rows])
    sent = np.column_stack([osc.all("pitch"), np.array(osc.all("descriptors"))[:, 0], osc.all("density")])[:-1]
    assert len(sent) > 200 and np.abs(sent[:, None] - written).max(axis=2).min(axis=1).max() < 0.006

    recording = only_recording(tmp_path / "kept")
    assert np.array_equal(soundfile.read(recording)[0], soundfile.read(phrase)[0])
    detected = read_events(tmp_path / "a.tsv")
    for suffix in (".tsv", ".mid"):
        kept = read_events(recording.with_suffix(suffix))
        assert [event.label for event in kept] == [event.label for event in detected]
        assert [(e.onset, e.end) for e in kept] == [pytest.approx((e.onset, e.end), abs=0.002) for e in detected]


def test_a_recording_of_all_channels_outlasts_kill_9(tones, tmp_path):
    notes = mix(1, (0.2, tone(69, 0.3)))
    soundfile.write(tmp_path / "a.wav", np.column_stack([0 * notes + 0.25, 0 * notes, notes]), RATE, "FLOAT")
    (tmp_path / "a.yaml").write_text("streams: {left: {channel: 3}, right: {channel: 1}}\nrecordings: kept\n")
    options = "--config", tmp_path / "a.yaml", "--input", f"file:{tmp_path / 'a.wav'}", "--loop"
    with Daemon(tones / "tones.ldict", *options) as daemon:
        wait_until(lambda: len(daemon.osc.all("left/offset")) >= 2)
        assert not (tmp_path / "kept").exists() and not daemon.osc.all("left/pitch")
        daemon.tell("record")
        recording = only_recording(tmp_path / "kept")
        wait_until(lambda: recording.stat().st_size > 3.5 * 8 * RATE)
        for process in (daemon.child("outputs.recording"), psutil.Process(daemon.popen.pid)):
            process.send_signal(signal.SIGKILL)
    samples, _ = soundfile.read(recording, dtype="float32")
    assert len(samples) > 3 * RATE and set(samples[:, 1]) == {0.25} and samples[:, 0].max() == notes.max()
    assert np.array_equal(samples[:RATE], samples[RATE : 2 * RATE])
    assert recording.with_suffix(".tsv").read_text().count("\tleft\n") >= 2
    assert {event.label for event in read_events(recording.with_suffix(".mid"))} == {"A4"}


def test_a_full_disk_ends_the_recording_and_not_the_listening(tones, tmp_path):
    with Daemon(
        tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--loop", "--record", tmp_path
    ) as daemon:
        recording = only_recording(tmp_path)
        room = recording.stat().st_size + 4 * RATE + 1
        daemon.child("outputs.recording").rlimit(psutil.RLIMIT_FSIZE, (room, room))
        assert "The recording has stopped" in daemon.osc.wait_for("problem")[0]
        daemon.wait_for_line("has ended")
        daemon.wait_for_state("listening", since=len(daemon.osc.heard))
        samples, _ = soundfile.read(only_recording(tmp_path))
        assert len(samples) > RATE / 2 and np.array_equal(samples, soundfile.read(tones / "held.wav", len(samples))[0])
        daemon.tell("record", 1)
        wait_until(lambda: len(list(tmp_path.glob("*.wav"))) == 2)


def test_the_page_shows_features_records_and_plays_aloud_in_a_loop(page, jack, tones, tmp_path):
    jack.start()
    soundfile.write(tmp_path / "a.wav", mix(1, (0.1, tone(64.2, 0.8))), RATE)
    port = free_port(socket.SOCK_STREAM)
    options = "--input", "jack:player:out_1", "--web", port, "--features"
    with jack.player() as player, Daemon(tones / "tones.ldict", *options, env=jack.env, cwd=tmp_path) as daemon:
        daemon.wait_for_state("listening")
        page.goto(serving(port))
        bar = page.locator("#tape-deck")
        expect(page.get_by_role("region", name="Features")).to_be_visible()
        expect(bar).to_be_hidden()
        page.get_by_role("button", name="Record the input").click()
        expect(bar).to_contain_text("is being recorded")
        player.play(tmp_path / "a.wav")
        bar.get_by_role("button", name="Stop").click()
        expect(bar).to_be_hidden()
        expect(page.locator("#feature-timbre")).to_contain_text("E4: ")
        since = len(daemon.osc.heard)
        name = only_recording(tmp_path / "recordings").stem
        page.get_by_role("button", name=f"Play {name}").click()
        expect(bar).to_contain_text(f"Playing {name}")
        wait_until(lambda: page.locator("#feature-pitch").inner_text() == "E4 +20", "the pitch")
        wait_until(lambda: daemon.osc.labels(since).count("E4") >= 2, "the loop")
        assert jack.ports("system:playback_1")
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
        bar.get_by_role("button", name="Stop").click()
        wait_until(lambda: "livedetect:in_1" in jack.ports("player:out_1"), "the microphone")
        daemon.tell("replay", "../a")
        daemon.wait_for_line("There is no recording '../a'")
    daemon.osc.check_pairs()


def test_play_sends_the_file_to_the_device_that_it_names(cli, jack, tones, tmp_path):
    jack.start()
    soundfile.write(tmp_path / "a.wav", 0.5 * np.sin(np.arange(44100) * 2 * np.pi / 100), 44100)
    command = tones / "tones.ldict", "--input", f"file:{tmp_path / 'a.wav'}", "--loop", "--play"
    with Process(sys.executable, "-c", LISTENER, env=jack.env) as monitors:
        monitors.wait_for_line("ready")
        with Daemon(*command, "monit", env=jack.env) as daemon:
            wait_until(lambda: "peak 0.50" in monitors.output, lambda: daemon.output + monitors.output[-500:])
        with Daemon(*command, "nothing", env=jack.env) as daemon:
            assert daemon.popen.wait(60) == 2 and "'Monitors'" in daemon.output
        monitors.finish()
    assert "are for a file" in cli("run", "drums", "--loop", "--check", code=2)
