"""Teaching a running daemon through a real JACK server."""

import shutil
import signal

import numpy as np
import pytest
import soundfile
from rig import Daemon, wait_until
from sounds import RATE, detect, mix, tone
from taught_sounds import EFFORT, THREE, check_pairs_are_heard, hits_of

from livedetect import Dictionary, learn

pytestmark = pytest.mark.slow

HASTY = "-c", "from livedetect.cli import dialogue, main; dialogue.ROOM_SECONDS = 0; exit(main.main())"


@pytest.fixture
def player(jack):
    jack.start()
    with jack.player() as player:
        yield player


def order(daemon, verb, *arguments, until):
    since = len(daemon.osc.heard)
    daemon.tell(f"teach/{verb}", *arguments)
    return daemon.osc.wait_for("teaching", until, since=since)


def test_three_sounds_taught_over_osc_are_heard_in_pairs(jack, player, tmp_path):
    with Daemon("--input", "jack:player:out_1", "--set", EFFORT, env=jack.env, cwd=tmp_path) as daemon:
        daemon.wait_for_state("listening")
        for index, label in enumerate(THREE):
            order(daemon, "start", label, until="recording")
            player.play(hits_of(label, tmp_path))
            assert order(daemon, "stop", until="taken")[1:3] == [label, 4]
            daemon.osc.wait_for("labels", *THREE[: index + 1])
            since = len(daemon.osc.heard)
            player.play(hits_of(label, tmp_path, 1))
            daemon.osc.wait_for("onset", label, index, since=since)
        saved = order(daemon, "save", until="saved")[3]
        check_pairs_are_heard(daemon, player, tmp_path)
        assert Dictionary.load(saved).labels == THREE
        # A stage is told once a second, so a fast computer passes over some.
        assert {"rehearsing", "training"} & {stage for stage, _ in daemon.osc.all("progress")}

        since = len(daemon.osc.heard)
        daemon.tell("teach/forget", THREE[0])
        daemon.osc.wait_for("labels", "-", *THREE[1:], since=since)
        assert not list((tmp_path / "taught" / "new" / THREE[0]).iterdir())
        daemon.tell("teach/undo")
        wait_until(lambda: tuple(daemon.osc.all("labels")[-1]) == THREE)
        daemon.tell("teach/undo")
        wait_until(lambda: tuple(daemon.osc.all("labels")[-1]) == THREE[:2])
        assert {path.parent.name for path in tmp_path.glob("taught/new/*/*.wav")} == set(THREE[:2])
        assert list(tmp_path.glob(f"taught/new/.removed/*/{THREE[2]}/*.wav"))
    assert daemon.osc.check_pairs() >= 9
    assert {status[0] for status in daemon.osc.all("status")} <= {"starting", "listening", "silent", "stopping"}


def test_a_label_is_added_to_a_dictionary_and_a_crash_loses_no_take(jack, player, tones, tmp_path):
    soundfile.write(tmp_path / "note.wav", mix(1.2, (0.3, tone(75, 0.6))), RATE)
    shutil.copy(tones / "tones.ldict", tmp_path)
    with Daemon(
        "tones.ldict", "--input", "jack:player:out_1", "--set", "examples=takes", env=jack.env, cwd=tmp_path
    ) as daemon:
        daemon.wait_for_state("listening")
        order(daemon, "start", "nothing", until="recording")
        order(daemon, "stop", until="empty")
        assert "nothing to undo" in order(daemon, "undo", until="failed")[3]
        order(daemon, "start", "../my", "note", until="recording")
        player.play(tmp_path / "note.wav")
        assert order(daemon, "save", "../piece", until="saved")[3] == str(tmp_path / "%2E.%2Fpiece.ldict")
        daemon.popen.send_signal(signal.SIGHUP)
        daemon.wait_for_line("Reloaded")
        since = len(daemon.osc.heard)
        player.play(tmp_path / "note.wav")
        daemon.osc.wait_for("onset", "../my note", 3, since=since)
        order(daemon, "start", 808.0, until="recording")
        player.play(tmp_path / "note.wav")
        daemon.osc.wait_for("teaching", "recording", "808", 1)
        daemon.stop(signal.SIGKILL)
    assert learn(tmp_path / "takes", "paper-bnd").labels == ("../my note", "808")


def test_the_teach_command(jack, player, tmp_path):
    soundfile.write(tmp_path / "loud.wav", np.clip(9 * soundfile.read(hits_of("drum", tmp_path))[0], -1, 1), RATE)
    with Daemon(
        "-o", tmp_path / "kit.ldict", "--input", "jack:player:out_1", "--set", EFFORT, command="teach", env=jack.env
    ) as daemon:
        takes = [
            ("drum", tmp_path / "loud.wav", "r"),
            (None, hits_of("drum", tmp_path), ""),
            ("bell", hits_of("bell", tmp_path), ""),
        ]
        daemon.wait_for_line("Type the name")
        for count, (label, path, answer) in enumerate(takes, 1):
            if label:
                daemon.type(label)
            daemon.wait_for_line("Play '", count)
            player.play(path)
            daemon.type("")
            daemon.wait_for_line("r does it again", count)
            daemon.type(answer)
        daemon.type("")
        daemon.wait_for_line("Listening now")
        since = len(daemon.osc.heard)
        player.play(hits_of("bell", tmp_path, 2))
        assert daemon.osc.labels(since) == ["bell", "bell"]
        assert all(words in daemon.output for words in ("CLIPPING", "heard 3", "4 of 'bell'", "preset 'drums'"))
        assert daemon.stop(signal.SIGINT) == 0
    assert Dictionary.load(tmp_path / "kit.ldict").labels == ("drum", "bell")
    assert sorted(path.parent.name for path in tmp_path.glob("kit-examples/[!.]*/*.wav")) == [
        "_background",
        "bell",
        "drum",
    ]


def test_teaching_again_keeps_the_labels_that_have_no_takes(tones, tmp_path):
    shutil.copy(tones / "tones.ldict", tmp_path / "a.ldict")
    soundfile.write(tmp_path / "a.wav", mix(40, *((i / 2, tone(38, 0.3)) for i in range(78))), RATE)
    with Daemon("-o", "a.ldict", "--input", "file:a.wav", command="teach", launcher=HASTY, cwd=tmp_path) as daemon:
        for prompt, answer in (("Type the name", "D2"), ("heard ", ""), ("r does it again", "\n")):
            daemon.wait_for_line(prompt)
            daemon.type(answer)
        daemon.wait_for_line("Listening now")
    assert Dictionary.load(tmp_path / "a.ldict").labels == ("C4", "E4", "A4", "D2")


def test_teach_walks_up_the_notes(jack, player, tmp_path):
    arguments = (
        "-o",
        tmp_path / "a.ldict",
        "--notes",
        "C4",
        "D#4",
        "--input",
        "jack:player:out_1",
        "--set",
        "teach_effort=0.03",
    )
    with Daemon(*arguments, command="teach", env=jack.env) as daemon:
        for name, pitch, attempt in (("C4", 60, 1), ("D#4", 65, 1), ("D#4", 63, 2)):
            daemon.wait_for_line(f"Play {name}", attempt)
            soundfile.write(tmp_path / "note.wav", mix(1.5, (0.3, tone(pitch, 1.1, 0.5))), RATE)
            player.play(tmp_path / "note.wav")
        daemon.wait_for_line("Listening now")
        assert daemon.output.count("That sounded like") == daemon.output.count("F4, not D#4") == 1
    assert [
        event.label for event in detect(Dictionary.load(tmp_path / "a.ldict"), mix(2, (0.5, tone(62, 1, 0.5))))
    ] == ["D4"]
