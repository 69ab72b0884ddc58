"""The main job, which must be the same on every system."""

import signal
import socket

import numpy as np
import portaudio_callback
import pytest
import soundfile
from playwright.sync_api import expect
from rig import PATIENCE, Daemon, Process, fetch, free_port, serving, wait_until
from sounds import RATE, mix

from livedetect import Dictionary
from livedetect.learning.examples.toy_sounds import toy_sound, write_examples, write_scene


def onsets(start, path):
    with start("drums", "--input", f"file:{path}") as daemon:
        assert daemon.popen.wait(2 * PATIENCE) == 0, daemon.output
    assert daemon.osc.check_pairs() > 15
    return daemon.osc.all("onset")


def check_onsets_are_those_of_linux(foreign, path):
    """A daemon that a busy machine holds up does fewer updates, or skips. So both get up to three tries."""
    for _ in range(3):
        here, there = onsets(Daemon, path), onsets(foreign.daemon, path)
        alike = [onset[:2] for onset in there] == [onset[:2] for onset in here]
        if alike and np.allclose([onset[2] for onset in there], [onset[2] for onset in here], rtol=0, atol=0.01):
            break
    assert [onset[:2] for onset in there] == [onset[:2] for onset in here]
    np.testing.assert_allclose([onset[2] for onset in there], [onset[2] for onset in here], atol=0.01)
    assert all(onset[3] > 0 for onset in there)


def test_the_same_onsets_as_on_linux(foreign, tmp_path):
    write_scene(tmp_path / "scene.wav", 14)  # `drums` passes over most of its bells and shakers
    check_onsets_are_those_of_linux(foreign, tmp_path / "scene.wav")


def test_the_same_onsets_on_real_drums(foreign, corpus, tmp_path):
    samples, rate = soundfile.read(min(corpus.glob("drums/test-*/*.flac")))
    soundfile.write(tmp_path / "drums.wav", samples[: 6 * rate], rate)
    check_onsets_are_those_of_linux(foreign, tmp_path / "drums.wav")


def bells(folder, after):
    """A bell twice a second, for longer than any test."""
    rng = np.random.default_rng(0)
    bar = mix(2, *((0.5 * i, 0.3 * toy_sound("bell", rng)) for i in range(4)))
    soundfile.write(folder / "bells.wav", np.concatenate((np.zeros(after * RATE), np.tile(bar, PATIENCE // 2))), RATE)
    return "--input", "file:bells.wav"


def test_teaching_on_the_page_a_reload_and_ctrl_c(foreign, page, tmp_path):
    port = free_port(socket.SOCK_STREAM)
    with foreign.daemon(*bells(tmp_path, 0), "--web", port, "--log", "log.jsonl") as daemon:
        daemon.wait_for_state("listening")
        page.goto(serving(port))
        page.get_by_label("Name of the sound").fill("cloche à vache")
        page.get_by_role("button", name="Record", exact=True).click()
        wait_until(lambda: any(news[2] >= 4 for news in daemon.osc.all("teaching")), lambda: daemon.output)
        page.get_by_role("button", name="Stop").click()
        expect(page.locator(".pad b")).to_have_text("cloche à vache")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#teaching")).to_contain_text("Saved as")
        daemon.tell("reload")
        daemon.wait_for_line("Reloaded")
        daemon.osc.wait_for("onset", "cloche à vache", since=len(daemon.osc.heard))
        assert fetch(port, "/health")[0] == 200
        assert daemon.stop(signal.SIGINT) == 0, daemon.output
    assert daemon.osc.check_pairs() > 1
    assert Dictionary.load(tmp_path / "taught/new.ldict").labels == ("cloche à vache",)
    assert '"stopping"' in (tmp_path / "log.jsonl").read_text().splitlines()[-1]


@pytest.mark.slow
def test_the_teach_command(foreign, tmp_path):
    with foreign.daemon("-o", "kit.ldict", *bells(tmp_path, 4), command="teach") as daemon:
        for prompt, answer in (("Type the name", "bell"), ("heard ", None), ("r does it again", "")):
            daemon.wait_for_line(prompt)
            if answer is None:
                wait_until(lambda: any(news[2] >= 4 for news in daemon.osc.all("teaching")))
            daemon.type(answer or "")
        daemon.type("")
        daemon.wait_for_line("Listening now")
        daemon.osc.wait_for("onset", "bell", since=len(daemon.osc.heard))
        assert daemon.stop(signal.SIGINT) == 0, daemon.output
    assert Dictionary.load(tmp_path / "kit.ldict").labels == ("bell",)


def test_learn_and_its_ctrl_c(foreign, tmp_path):
    write_examples(tmp_path / "examples")
    foreign.run("learn", "examples", "-o", "a.ldict", "--set", "rehearsal_minutes=1", "--set", "training_steps=50")
    assert Dictionary.load(tmp_path / "a.ldict").labels == ("bell", "block", "drum", "shaker")
    with foreign.start("learn", "examples", "-o", "b.ldict", "--set", "training_steps=900000") as learning:
        learning.wait_for_line("rehearsing")
        assert learning.stop(signal.SIGINT) == 1
        assert "interrupted" in learning.output and "Traceback" not in learning.output
    assert not (tmp_path / "b.ldict").exists()


def test_a_callback_fills_the_ring_without_numba(foreign):
    with Process(foreign.python, portaudio_callback.__file__, **foreign.options) as process:
        assert process.popen.wait(2 * PATIENCE) == 0, process.output
        process.wait_for_line(f"[] {sum(range(1, 600, 2))} False")
