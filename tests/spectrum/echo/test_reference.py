"""--reference, wherever there is a --channel."""

import socket
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from rig import Daemon, Process, free_port, serving, wait_until
from sounds import RATE, detect, onset_f, through_room

from livedetect import Detector, Dictionary
from livedetect.core.errors import UserError
from livedetect.daemon.config.file import load_config
from livedetect.daemon.config.setup import BLANK, setup_for
from livedetect.daemon.stream import Stream
from livedetect.engine.plan import Plan
from livedetect.files.event_writer import event_writer
from livedetect.files.tables import read_events
from livedetect.ipc.messages import Take
from livedetect.learning.examples.toy_sounds import toy_scene
from livedetect.spectrum.echo import canceller_for

PLAYER, TRUTH = toy_scene(12, np.random.default_rng(5))
SENT = np.roll(toy_scene(12, np.random.default_rng(6))[0], round(0.19 * RATE))  # the same sounds, at the same tempo
HEARD = PLAYER + through_room(SENT)


@pytest.fixture
def show(tmp_path):
    """The reference is between two microphones."""
    soundfile.write(tmp_path / "show.wav", np.array([HEARD, SENT, HEARD]).T / 2, RATE, "FLOAT")
    with event_writer(tmp_path / "show.tsv", {}, several=False) as write:
        for event in TRUTH:
            write(event, tmp_path)
    return tmp_path / "show.wav"


def late_f(found):
    return onset_f(*([event for event in side if event.onset > 4] for side in (TRUTH, found)))


def test_the_players_strokes_are_heard_and_the_same_from_loudspeakers_are_not(toys):
    dictionary = Dictionary.load(toys / "toys.ldict")
    found = detect(dictionary, HEARD, reference=SENT[:, None])
    assert late_f(found) > 0.8 > 0.7 > late_f(detect(dictionary, HEARD))
    assert late_f(found) > late_f(detect(dictionary, canceller_for(RATE, 1).process(HEARD, SENT[None])))
    detector, starts = Detector(dictionary, RATE, references=1), range(0, len(HEARD), 333)
    events = [event for at in starts for event in detector.process(HEARD[at : at + 333], SENT[at : at + 333])]
    assert {event for event in events + detector.flush() if event.offset} == set(found)
    noise = np.random.default_rng(0).standard_normal((len(PLAYER), 2))
    assert detect(dictionary, PLAYER, reference=noise * [0, 0.1]) == detect(dictionary, PLAYER)


def test_the_commands_for_files(toys, show, cli):
    out = show.with_name("out.tsv")
    for channel in (("--channel", 3), ()):
        cli("detect", toys / "toys.ldict", show, *channel, "--reference", 2, "-o", out)
        assert late_f(read_events(out)) > 0.8
    arguments = toys / "toys.ldict", show, "--channel", 1
    assert cli("evaluate", *arguments) != cli("evaluate", *arguments, "--reference", 2)
    pictures = [show.with_name(name) for name in ("a.png", "b.png")]
    cli("plot", *arguments, "-o", pictures[0])
    cli("plot", *arguments, "--reference", 2, "-o", pictures[1])
    assert pictures[0].read_bytes() != pictures[1].read_bytes()
    cli("separate", *arguments, "--reference", 2, "-o", show.with_name("parts"))
    left = 2 * sum(soundfile.read(path)[0] for path in show.with_name("parts").iterdir()) - PLAYER
    assert left[-4 * RATE :].var() < 0.1 * (HEARD - PLAYER).var()


def test_mistakes(toys, show, cli, tmp_path, caplog):
    for options, cause in (
        (("--channel", 2, "--reference", 2), "cannot be both"),
        (("--reference", "2,2"), "different channels"),
        (("--reference", 4), "no channel 4"),
        (("--reference", "1,2,3"), "Every channel"),
    ):
        assert cause in cli("detect", "drums", show, *options, code=2)
    assert "Name the microphone's" in cli("run", "drums", "--reference", 1, "--check", code=2)
    assert "no channel 4" in cli("run", "drums", "--input", f"file:{show}", "--reference", 4, "--check", code=2)
    detector = Detector(Dictionary.load(toys / "toys.ldict"), RATE, references=1)
    for reference in (None, np.zeros(9), np.zeros((10, 2))):
        with pytest.raises(UserError, match=r"shape \(10, 1\)"):
            detector.process(np.zeros(10), reference)
    detector.process(PLAYER, PLAYER)
    assert "the microphone itself" in caplog.text


def test_each_stream_has_its_own(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "reference: 5, 6\nstreams:\n  a:\n  b:\n    reference: [6]\n  c:\n    reference:\n"
    )
    config = load_config(tmp_path / "a.yaml", {})
    assert config.channels == [1, 2, 3, 5, 6]
    assert [config.reference_rows(name) for name in "abc"] == [[3, 4], [4], []]


def test_a_take_is_without_the_loudspeakers():
    posted = []
    stream = Stream("", setup_for("", Plan(BLANK), {}), posted.append, reference_rows=[1])
    stream.begin(RATE)
    for second, block in enumerate(np.split(np.array([HEARD, SENT]), 12, axis=1)):
        if second == 8:
            stream.record("drum", posted.append)
        stream.hear(block[0], 0.0, channels=block)
    take = np.concatenate([message.samples for message in posted if isinstance(message, Take)])
    assert (take - PLAYER[8 * RATE :]).var() < 0.1 * (HEARD - PLAYER).var()


@pytest.mark.slow
def test_osc_and_the_page_say_how_much_is_removed(toys, tmp_path, page):
    sent = np.tile(SENT, 5)
    soundfile.write(tmp_path / "band.wav", np.array([through_room(sent), sent]).T, RATE, "FLOAT")
    port, band = free_port(socket.SOCK_STREAM), f"file:{tmp_path / 'band.wav'}"
    with Daemon(toys / "toys.ldict", "--input", band, "--reference", 2, "--web", port) as daemon:
        page.goto(serving(port))
        wait_until(lambda: any(removed > 25 for removed, _ in daemon.osc.all("reference")), lambda: daemon.output)
        assert daemon.osc.all("reference")[-1][1] == pytest.approx(12, abs=0.2)
        expect(page.locator("#removed")).to_contain_text("dB removed")
        assert daemon.osc.all("status")[-1][1] > -40  # the meter shows the input as it is


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("--reference", 2, "--separate")], ids=["without", "with"])
def test_a_patch_that_answers_each_stroke_runs_away_unless_there_is_a_reference(options, jack, toys):
    jack.start(period=1024)
    port, script = free_port(), Path(__file__).parents[2] / "jack_show.py"
    arguments = toys / "toys.ldict", "--input", "jack:show:microphone,show:sent", "--osc", port, *options
    with Process(sys.executable, script, port, env=jack.env) as show:
        show.wait_for_line("ready")
        with Daemon(*arguments, env=jack.env) as daemon:
            daemon.wait_for_state("listening")
            if options:
                wait_until(lambda: "show:sent" in jack.ports("livedetect-parts:in:reference_1"))
            show.type("play")
            show.wait_for_line("times")
    answers = int(show.output.split()[-2])
    assert answers == 0 if options else answers > 5
