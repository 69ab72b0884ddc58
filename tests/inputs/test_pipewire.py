"""Through a real PipeWire, with virtual microphones."""

import sys

import pytest
import soundfile
from pipewire_rig import SPEAKERS, PipeWire
from rig import Daemon, wait_until
from sounds import RATE, tone

pytestmark = pytest.mark.slow
SCARLETT = "Scarlett 2i2 Analog Stereo"


@pytest.fixture
def pipewire(needs, monkeypatch):
    needs("pipewire", "wireplumber", "pw-jack", "dbus-daemon")
    monkeypatch.delenv("JACK_DEFAULT_SERVER", raising=False)
    server = PipeWire()
    try:
        server.start()
        server.plug("usb", SCARLETT, priority=2000)
        yield server
    finally:
        server.close()


@pytest.fixture
def notes(tmp_path):
    for name, pitch in {"C4": 60, "A4": 69}.items():
        soundfile.write(tmp_path / f"{name}.wav", tone(pitch, 20), RATE)
    return tmp_path


def livedetect(pipewire, *arguments):
    return pipewire.tool(sys.executable, "-m", "livedetect", *arguments)


def test_microphones_are_listed_by_their_names(pipewire):
    pipewire.plug("array", "Built-in Array", "AUX0 AUX1 AUX2 AUX3")
    cards = livedetect(pipewire, "devices").partition("JACK:")[0]
    assert f'--input "{SCARLETT}"  PipeWire, 2 channel(s) (default)' in cards
    assert '--input "Built-in Array"  PipeWire, 4 channel(s)\n' in cards
    assert f'--input "Monitor of {SPEAKERS}"' in cards
    assert '"default"' not in cards


@pytest.mark.parametrize("options", [["--input", "Scarlett"], ["--api", "alsa"]], ids=["pipewire", "alsa"])
def test_a_channel_is_heard_alone_and_the_graph_is_not_hurried(options, pipewire, tones, notes):
    with Daemon(tones / "tones.ldict", *options, "--channel", 1, env=pipewire.env) as daemon:
        daemon.wait_for_state("listening")
        assert 0.005 <= pipewire.asked_latency() < 0.012
        pipewire.play(notes / "C4.wav", "usb", "FR")
        daemon.wait_for_state("silent")
        pipewire.play(notes / "A4.wav", "usb", "FL")
        daemon.osc.wait_for("onset", "A4")
    assert daemon.osc.labels()[0] == "A4"


def test_streams_hear_their_own_channels_and_may_share_one(pipewire, tones, notes):
    config = notes / "c.yaml"
    config.write_text("period: 1024\nstreams: {left: {channel: 1}, right: {channel: 2}, again: {channel: 2}}")
    with Daemon(tones / "tones.ldict", "--config", config, env=pipewire.env) as daemon:
        daemon.wait_for_state("listening", stream="left/")
        assert pipewire.asked_latency() == 1024 / 48000
        pipewire.play(notes / "C4.wav", "usb", "FL")
        pipewire.play(notes / "A4.wav", "usb", "FR")
        for stream, label in (("left", "C4"), ("right", "A4"), ("again", "A4")):
            assert daemon.osc.wait_for(f"{stream}/onset")[0] == label


def test_a_channel_that_the_microphone_lacks_is_refused(pipewire, tones):
    with Daemon(tones / "tones.ldict", "--channel", 3, env=pipewire.env) as daemon:
        daemon.wait_for_line(f"'{SCARLETT}' has no channel 3. Choose from 1 to 2.")
        assert daemon.popen.wait(15) == 2


@pytest.mark.parametrize("spec", ["default", "Scarlett"])
def test_it_waits_for_the_microphone_that_was_unplugged(spec, pipewire, tones, notes):
    pipewire.unplug("usb")
    with Daemon(tones / "tones.ldict", "--input", spec, env=pipewire.env) as daemon:
        daemon.wait_for_line(f"no input device matches '{spec}'")  # although the loudspeakers have a monitor
        pipewire.plug("usb", SCARLETT, priority=2000)
        daemon.wait_for_line(f"Listening to {SCARLETT} through PipeWire")
        pipewire.plug("array", "Built-in Array")
        pipewire.unplug("usb")
        daemon.wait_for_line(f"Waiting: '{SCARLETT}' has gone")
        since = len(daemon.osc.heard)
        wait_until(lambda: len(daemon.osc.all("status", since)) >= 4)
        assert {status[0] for status in daemon.osc.all("status", since)} == {"waiting"}
        assert not pipewire.heard_ports()
        pipewire.plug("usb", SCARLETT, priority=1)
        daemon.wait_for_state("listening", since)
        assert pipewire.heard_ports() == ["usb:capture_FL"]
        pipewire.play(notes / "A4.wav", "usb", "FL")
        daemon.osc.wait_for("onset", "A4")


def test_a_card_is_followed_to_another_profile(pipewire, tones):
    with Daemon(tones / "tones.ldict", "--input", "Scarlett", env=pipewire.env) as daemon:
        daemon.wait_for_line(f"Listening to {SCARLETT}")
        pipewire.unplug("usb")
        pipewire.plug("usb-pro", "Scarlett 2i2 Pro", "AUX0 AUX1")
        daemon.wait_for_line("Listening to Scarlett 2i2 Pro")


def run_at_44100(pipewire, folder):
    """A program that plays takes the graph off its default rate."""
    soundfile.write(folder / "silence.wav", [0.0] * 44100 * 60, 44100)
    pipewire.set("clock.allowed-rates", "[ 44100 48000 ]")
    pipewire.play(folder / "silence.wav", "usb", "FR")


def test_the_graphs_rate_is_followed(pipewire, tones, notes):
    run_at_44100(pipewire, notes)
    with Daemon(tones / "tones.ldict", env=pipewire.env) as daemon:
        daemon.wait_for_line("at 44100 Hz")
        assert "changed its sample rate" not in daemon.output
        pipewire.set("clock.force-rate", 96000)
        daemon.wait_for_line("at 96000 Hz")
        pipewire.play(notes / "A4.wav", "usb", "FL")
        assert daemon.osc.wait_for("onset")[0] == "A4"


def test_it_serves_as_jack_with_no_wrapper_and_at_any_rate(pipewire, tones, notes):
    port = f"jack:{SCARLETT}:capture_FL"
    assert f'--input "{port}"' in livedetect(pipewire, "devices")
    run_at_44100(pipewire, notes)
    options = "--input", port, "--separate", "A4", "--midi", "jack:virtual"
    with Daemon(tones / "tones.ldict", *options, env=pipewire.env) as daemon:
        daemon.wait_for_line("at 44100 Hz")
        daemon.wait_for_line("ms late")
        assert "changed its sample rate" not in daemon.output
        assert {"livedetect-parts:A4", "livedetect-midi:out"} <= set(pipewire.tool("pw-link", "-o").splitlines())
        pipewire.set("clock.force-rate", 96000)
        daemon.wait_for_line("at 96000 Hz")
        daemon.wait_for_line("ms late", 2)
        pipewire.play(notes / "A4.wav", "usb", "FL")
        assert daemon.osc.wait_for("onset")[0] == "A4"


def test_it_comes_back_when_pipewire_does(pipewire, tones):
    with Daemon(tones / "tones.ldict", env=pipewire.env) as daemon:
        daemon.wait_for_state("listening")
        pipewire.stop()
        daemon.wait_for_line("Waiting:")
        pipewire.start()
        pipewire.plug("usb", SCARLETT)
        daemon.wait_for_line(f"Listening to {SCARLETT} through PipeWire", 2)


def test_a_rate_that_is_asked_for_is_given(pipewire, tones):
    with Daemon(tones / "tones.ldict", "--rate", 44100, env=pipewire.env) as daemon:
        daemon.wait_for_line("through PipeWire at 44100 Hz")
