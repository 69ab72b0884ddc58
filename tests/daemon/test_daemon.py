"""The real daemon, with a file for its input."""

import json
import os
import pty
import shutil
import signal
import socket
import time
from datetime import datetime

import numpy as np
import pytest
import soundfile
from rig import Daemon, Listener, wait_until
from sounds import RATE, detect, mix, tone

from livedetect import Dictionary
from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import toy_sound

pytestmark = pytest.mark.slow


def playing(tones, *more, **options):
    """A daemon that hears one long A4."""
    return Daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", *more, **options)


def finished(daemon):
    assert daemon.popen.wait(90) == 0, daemon.output
    daemon.stop()
    return daemon


def test_live_and_detect_agree_and_osc_keeps_the_contract(toys, tmp_path):
    second, log = Listener(), tmp_path / "log.jsonl"
    arguments = (
        "--input",
        f"file:{toys / 'scene.wav'}",
        "--osc",
        second.port,
        "--log",
        log,
        "--set",
        f"clips={tmp_path / 'clips'}",
    )
    with Daemon(toys / "toys.ldict", *arguments, "--set", "clip_seconds=0.2") as daemon:
        osc = finished(daemon).osc
    second.close()
    expected, logged = (
        detect(Dictionary.load(toys / "toys.ldict"), soundfile.read(toys / "scene.wav")[0]),
        read_events(log),
    )
    logged, expected = (sorted(events, key=lambda e: (e.label, e.onset)) for events in (logged, expected))
    assert [event.label for event in logged] == [event.label for event in expected]
    np.testing.assert_allclose(
        [(e.onset, e.emitted) for e in logged], [(e.onset, e.emitted) for e in expected], atol=0.004
    )
    assert osc.check_pairs() == second.check_pairs() == len(expected)
    types = {
        "onset": "siff",
        "offset": "sif",
        "activations": "ffff",
        "levels": "ffff",
        "timbre": "sifffffff",
        "fit": "ff",
        "labels": "ssss",
        "status": "sffi",
        "note": "ii",
    }
    slow_start = {("progress", "sf")}
    assert {(heard.address, heard.types) for heard in osc.heard} - slow_start == set(types.items())
    labels = osc.all("labels")[0]
    assert all(
        labels[index] == label and 0 < velocity <= 1 and age > 0 for label, index, velocity, age in osc.all("onset")
    )
    assert [timbre[:2] for timbre in osc.all("timbre")] == [onset[:2] for onset in osc.all("onset")]
    assert all(sum(timbre[5:]) == pytest.approx(1, abs=1e-4) for timbre in osc.all("timbre"))
    assert np.min(osc.all("levels")) == 0 and 0.5 < np.max(osc.all("levels")) <= 1
    assert 150 <= len(osc.all("activations")) <= 201
    assert 0.3 < np.max(osc.all("activations")) < 2
    assert list(dict.fromkeys(status[0] for status in osc.all("status"))) == ["starting", "listening", "stopping"]
    last = json.loads(log.read_text().splitlines()[-1])
    assert last["state"] == "stopping"
    assert datetime.fromisoformat(last["time"]).timestamp() == pytest.approx(log.stat().st_mtime, abs=5)
    clips = [soundfile.read(path)[0] for path in (tmp_path / "clips").iterdir()]
    assert len(clips) == 8
    assert all(
        len(clip) == RATE // 5 and np.abs(clip[2400:2900]).max() > 2 * np.abs(clip[:2000]).max() for clip in clips
    )


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_open_events_and_exits_0(how, tones):
    with playing(tones, "--set", "activation_rate=0") as daemon:
        daemon.osc.wait_for("onset", "A4", 2)
        assert daemon.stop(how) == 0
    assert daemon.osc.check_pairs() == 1
    (on, velocity), off = daemon.osc.all("note")
    assert (on, off) == (69, [69, 0]) and 1 <= velocity <= 127
    assert not daemon.osc.all("activations")
    assert "\x1b" not in daemon.output


def test_a_terminal_shows_the_level_labels_and_load(tones):
    ours, theirs = pty.openpty()
    with playing(tones, stderr=theirs):
        shown = ""
        while "A4" not in shown or "A=" not in shown:
            shown += os.read(ours, 4096).decode()
    assert all(words in shown for words in ("listening", "[###", " dB", "load", "A=440"))
    os.close(ours)
    os.close(theirs)


def test_control(tones, toys, tmp_path):
    shutil.copy(toys / "toys.ldict", tmp_path / "second piece.ldict")
    shutil.copy(tones / "tones.ldict", tmp_path / "again.ldict")
    time_in = np.arange(60 * RATE) / RATE
    soundfile.write(tmp_path / "pulses.wav", tone(69, 60) * np.clip(8 * np.sin(2 * np.pi * 4 * time_in), 0, 1), RATE)
    with Daemon(
        tones / "tones.ldict", "--input", f"file:{tmp_path / 'pulses.wav'}", "--set", f"dictionaries={tmp_path}"
    ) as daemon:

        def after(*command):
            """The onsets, and the peak activation, in the next half second of audio."""
            daemon.tell(*command)
            daemon.sync()
            answered = len(daemon.osc.heard)
            # The block that was being analysed as the command came still has the old setting.
            wait_until(lambda: len(daemon.osc.all("activations", answered)) > 1)
            since = len(daemon.osc.heard)
            wait_until(lambda: len(daemon.osc.all("activations", since)) > 25)
            return daemon.osc.labels(since), np.max(daemon.osc.all("activations", since))

        daemon.osc.wait_for("onset")
        for stop, undo in [
            (("mute", "a4", 1), ("mute", "A4", 0.0)),
            (("pause", 1), ("pause", 0)),
            (("floor", -5), ("floor", -80.0)),
            (("wait", 500), ("wait", 0)),
            (("gain", -40), ("gain", 0)),
            (("sparsity", 1e5), ("sparsity", 0)),
        ]:
            assert not after(*stop)[0], stop
            assert "A4" in after(*undo)[0], undo
        daemon.tell("sensitivity", 0.2)
        assert not after("sensitivity", "A4", 0)[0]
        assert after("sensitivity", 1)[0]
        daemon.tell("sparsity", 3)
        assert after("beta", 2)[1] < 0.5 * after("beta", 0)[1]
        for name in (str(toys / "toys.ldict"), f"../{toys.name}/toys"):
            assert after("dictionary", name)[0]
        assert "No kit" in daemon.osc.wait_for("problem")[0]
        assert after("dictionary", "again")[0]
        daemon.tell("dictionary", "second piece")
        daemon.osc.wait_for("labels", "bell", "block")
        daemon.tell("dictionary", "drums")
        daemon.osc.wait_for("labels", "cymbal")
    assert daemon.osc.check_pairs() > 10


def test_malformed_packets_and_a_flood_change_nothing(tones):
    rng = np.random.default_rng(0)
    pause = b"/livedetect/pause\0\0\0,i\0\0\0\0\0\1"
    bundle = b"#bundle\0" + bytes(8)
    faulty = [
        pause[:-2],
        pause[:-4],
        pause.replace(b",i", b",b"),
        bundle + b"\xff\xff\xff\xfc" + pause,
        bundle + b"\0\0\0\x1c" + pause + b"\0",
    ]
    with playing(tones) as daemon, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        daemon.osc.wait_for("onset")
        slider = b"\0\0\0\x24/livedetect/sensitivity\0,sf\0F4\0\0\x3f\0\0\0"
        sender.sendto(bundle + 88 * slider, ("127.0.0.1", daemon.control_port))
        wait_until(lambda: len(daemon.osc.all("problem")) == 88)
        daemon.tell("beta", float("nan"))
        daemon.tell("*", 1)
        daemon.tell("sensitivity", 7)
        for data in [*faulty, *(rng.bytes(rng.integers(1, 3000)) for _ in range(5000))]:
            sender.sendto(data, ("127.0.0.1", daemon.control_port))
        since = len(daemon.osc.heard)
        wait_until(lambda: len(daemon.osc.all("status", since)) >= 2)
        assert not daemon.osc.all("offset")
        assert daemon.osc.all("status")[-1][3] == 0
        wait_until(
            lambda: (
                sender.sendto(bundle + b"\0\0\0\x1c" + pause, ("127.0.0.1", daemon.control_port))
                and daemon.osc.all("offset")
            )
        )


def test_reload_over_osc(tones, tmp_path):
    config = tmp_path / "c.yaml"
    config.write_text("sensitivity: 0.5")
    with playing(tones, "--config", config) as daemon:
        daemon.osc.wait_for("onset")
        config.write_text("mute: A5")
        daemon.tell("reload")
        assert "Reload refused" in daemon.osc.wait_for("problem")[0]
        config.write_text("mute: A4")
        daemon.tell("reload", 0)
        daemon.sync()
        assert not daemon.osc.all("offset")
        daemon.tell("reload", 1.0)
        daemon.osc.wait_for("offset")


def test_streams_have_their_own_channel_dictionary_and_prefix_and_pause_alone(tones, toys, tmp_path):
    hits = mix(2, *((0.5 * i, 0.3 * toy_sound("drum", np.random.default_rng(i))) for i in range(4)))
    bar = np.stack((hits, mix(2, (0.2, tone(64, 0.5)), (1.2, tone(64, 0.5)))), axis=1)
    soundfile.write(tmp_path / "two.wav", np.tile(bar, (45, 1)), RATE)
    streams = {
        "keys": {"dictionary": str(tones / "tones.ldict"), "channel": 2},
        "kit": {"dictionary": str(toys / "toys.ldict"), "channel": 1},
    }
    (tmp_path / "c.yaml").write_text(json.dumps({"input": "file:two.wav", "streams": streams}))
    with Daemon("--config", tmp_path / "c.yaml") as daemon:
        osc = daemon.osc
        osc.wait_for("kit/onset")
        daemon.tell("kit/pause", 1)
        daemon.tell("nonsense")  # commands are obeyed in order, so its refusal says that the pause is in force
        wait_until(lambda: any("nonsense" in text for (text,) in osc.all("problem")))
        paused = len(osc.heard)
        wait_until(lambda: len(osc.labels(paused, "keys/")) >= 3)
        assert osc.labels(paused, "kit/") == []
        daemon.tell("kit/pause", 0)
        osc.wait_for("kit/onset", since=paused)
    assert (set(osc.labels(stream="keys/")), set(osc.labels(stream="kit/"))) == ({"E4"}, {"drum"})
    assert (len(osc.all("kit/labels")[0]), len(osc.all("keys/activations")[0])) == (4, 3)


def test_a_dead_microphone_and_clipping_are_reported(tones, tmp_path):
    soundfile.write(
        tmp_path / "a.wav", np.concatenate((np.full(round(3.6 * RATE), 0.1), np.clip(20 * tone(60, 1.5), -1, 1))), RATE
    )
    with Daemon(tones / "tones.ldict", "--input", f"file:{tmp_path / 'a.wav'}") as daemon:
        states = [status[0] for status in finished(daemon).osc.all("status")]
        assert "is silent" in daemon.output and "is clipping" in daemon.output
    assert "listening" in states[states.index("silent") :]
    assert daemon.osc.all("clipping")


def test_failing_outputs_do_not_stop_detection(tones):
    with playing(tones, "--log", "/dev/full", "--midi", "jack:nothing", env={"JACK_DEFAULT_SERVER": "none"}) as daemon:
        daemon.wait_for_line("No space left")
        daemon.wait_for_line("MIDI to 'jack:nothing' failed")
        daemon.osc.wait_for("onset")
        assert daemon.stop() == 0
    assert daemon.osc.check_pairs() == 1


SABOTAGE = """
import sys, time
from livedetect.cli.main import main
from livedetect.daemon import stream, watch
watch.STUCK_SECONDS, hear = 0.5, stream.Stream._publish
stream.Stream._publish = lambda self, *more: hear(self, *more) if self.time < 0.6 else {}
sys.exit(main())
"""


@pytest.mark.parametrize(("fault", "words"), [("1 / 0", "crashed"), ("time.sleep(99)", "stuck")])
def test_a_failed_worker_ends_the_daemon(fault, words, tones):
    with playing(tones, launcher=("-c", SABOTAGE.format(fault))) as daemon:
        assert daemon.popen.wait(90) == 1
        assert words in daemon.output
    assert daemon.osc.check_pairs() == 1


def test_a_daemon_that_was_held_up_skips_to_the_present(tones):
    with playing(tones) as daemon:
        daemon.osc.wait_for("onset")
        daemon.popen.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        daemon.popen.send_signal(signal.SIGCONT)
        wait_until(lambda: daemon.osc.all("status")[-1][3] > 100)
    assert sum(duration for _, _, duration in daemon.osc.all("offset")) > 1400
    assert "waiting" not in [status[0] for status in daemon.osc.all("status")]
