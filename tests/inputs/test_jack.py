"""Through a real JACK server, by both back ends, into a real Pd."""

import signal
import sys
from collections import Counter

import numpy as np
import pytest
import soundfile
from rig import Daemon, Process, free_port, wait_until
from sounds import RATE, tone

from livedetect.files.tables import read_events

pytestmark = pytest.mark.slow

PATCH = """#N canvas 0 0 400 300 12;
#X obj 0 0 netreceive -u -b {port};
#X obj 0 30 oscparse;
#X obj 0 60 list trim;
#X obj 0 90 route livedetect;
#X obj 0 120 route onset;
#X obj 0 150 print heard;
#X obj 200 0 loadbang;
#X obj 200 30 print loaded;
#X connect 0 0 1 0;
#X connect 1 0 2 0;
#X connect 2 0 3 0;
#X connect 3 0 4 0;
#X connect 4 0 5 0;
#X connect 6 0 7 0;
"""


@pytest.mark.parametrize("spec", ["jack:player:out_1", "player"], ids=["jack", "portaudio"])
def test_onsets_reach_pd(spec, jack, needs, toys, tmp_path):
    needs("pd")
    jack.start()
    port = free_port()
    (tmp_path / "hear.pd").write_text(PATCH.format(port=f"{port} 127.0.0.1"))
    with jack.player() as player, Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "hear.pd") as pd:
        pd.wait_for_line("loaded")
        with Daemon(toys / "toys.ldict", "--input", spec, "--osc", port, env=jack.env) as daemon:
            daemon.wait_for_state("listening")
            player.play(toys / "scene.wav")
        assert daemon.popen.returncode == 0
        pd.wait_for_line("heard:", daemon.osc.check_pairs())
        heard = Counter(line.split()[1] for line in pd.output.splitlines() if line.startswith("heard:"))
    truth = Counter(event.label for event in read_events(toys / "scene.tsv"))
    assert ((heard - truth) + (truth - heard)).total() <= 3, daemon.output  # the server may have an xrun of its own
    assert "ClientNotify fails" not in jack.server.output  # as it says of a client that leaves without closing


@pytest.mark.parametrize("spec", ["jack:player:out_1", "player"], ids=["jack", "portaudio"])
def test_a_server_that_is_missing_dies_and_returns_with_another_rate(spec, jack, tones):
    with Daemon(tones / "tones.ldict", "--input", spec, env=jack.env) as daemon:
        for rate, period in ((48000, 256), (44100, 512)):
            since = len(daemon.osc.heard)
            daemon.wait_for_state("waiting", since)
            jack.start(rate, period)
            with jack.player() as player:
                daemon.wait_for_state("listening", since)
                player.play(tones / "held.wav", wait=False)
                daemon.osc.wait_for("onset", "A4", since=since)
                jack.kill()
                daemon.osc.wait_for("offset", "A4", since=since)
        assert "at 44100 Hz" in daemon.output
        assert daemon.stop() == 0
    assert daemon.osc.check_pairs() >= 2


def test_connections_made_by_hand_are_restored_and_a_hung_or_crashed_driver_is_replaced(jack, tones):
    jack.start()
    with Daemon(
        tones / "tones.ldict", "--input", "jack", "--channel", 2, "--set", "jack_name=engines", env=jack.env
    ) as daemon:

        def connected():
            return "system:capture_1" in jack.ports("engines:in_2")

        daemon.wait_for_state("listening")
        assert "engines:in_1" in jack.ports() and not connected()
        jack.tool("jack_connect", "system:capture_1", "engines:in_2")
        since = len(daemon.osc.heard)
        wait_until(lambda: len(daemon.osc.all("status", since)) >= 2)
        for fault in ("server dies", "server hangs", "driver crashes"):
            since = len(daemon.osc.heard)
            if fault == "driver crashes":
                daemon.child("capture").send_signal(signal.SIGKILL)
            else:
                jack.kill() if fault == "server dies" else jack.server.popen.send_signal(signal.SIGSTOP)
            daemon.wait_for_state("waiting", since)
            if fault != "driver crashes":
                jack.start() if fault == "server dies" else jack.server.popen.send_signal(signal.SIGCONT)
            daemon.wait_for_state("listening", len(daemon.osc.heard))
            wait_until(connected, f"the connection after the {fault}")
        jack.tool("jack_disconnect", "system:capture_1", "engines:in_2")
        since = len(daemon.osc.heard)
        wait_until(lambda: len(daemon.osc.all("status", since)) >= 2)
        assert not connected()


PEDAL = """
import sys, jack
client, pressed = jack.Client("pedal"), []
port = client.midi_outports.register("out")

@client.set_process_callback
def process(length):
    port.clear_buffer()
    while pressed:
        for message in ([0xF8], [0xB5, 0, 0], pressed.pop()):  # a clock and a bank come first
            port.write_midi_event(0, message)

with client:
    for line in sys.stdin:
        pressed.append(bytes.fromhex(line))
"""


def test_midi_notes_reach_a_jack_port_that_restarts_and_a_program_change_recalls(jack, tones):
    jack.start()
    ports = "--midi", "jack:midi-monitor", "--midi-control", "jack:pedal", "--set", "velocity_curve=3"
    ports += "--set", "midi_levels=102", "--set", "midi_previous=cc80"

    def connected(port, to):
        wait_until(lambda: to in jack.ports(port))

    with (
        jack.player() as player,
        Process(sys.executable, "-c", PEDAL, env=jack.env) as pedal,
        Process("stdbuf", "-oL", "jack_midi_dump", env=jack.env) as first,
        Daemon(
            tones / "tones.ldict", "--input", "jack:player:out_1", *ports, "--set", "gain_db=-8", env=jack.env
        ) as daemon,
    ):
        daemon.wait_for_state("listening")
        connected("midi-monitor:input", "livedetect-midi:out")
        daemon.tell("key", "A4", 40, 3)
        daemon.tell("store", "moved")
        daemon.tell("key", "A4")
        daemon.sync()
        player.play(tones / "held.wav", wait=False)
        velocity = daemon.osc.wait_for("onset", "A4")[2]
        assert velocity < 0.95
        first.wait_for_line(f"90 45 {round(127 * velocity**3):02x}")
        first.wait_for_line("b0 68")
        first.stop(signal.SIGINT)
        with Process("stdbuf", "-oL", "jack_midi_dump", env=jack.env) as second:
            connected("midi-monitor:input", "livedetect-midi:out")
            jack.tool("jack_disconnect", "livedetect-midi:out", "midi-monitor:input")  # as the quickest restart does
            connected("midi-monitor:input", "livedetect-midi:out")
            connected("pedal:out", "livedetect-control:in")
            pedal.type("c5 00")
            daemon.osc.wait_for("snapshot", "recalled", "moved", 1)
            second.wait_for_line("80 45 00")
            daemon.tell("gain", -60)
            wait_until(lambda: max(daemon.osc.all("activations")[-1]) < 0.01)
            daemon.tell("gain", 0)
            second.wait_for_line("92 28")
            daemon.tell("store", "last")
            daemon.osc.wait_for("snapshot", "stored", "last")
            since = len(daemon.osc.heard)
            pedal.type("b5 50 7f")
            daemon.osc.wait_for("snapshot", "recalled", "moved", since=since)
            second.stop(signal.SIGINT)  # the server waits seconds for a client that ends in any other way
            pedal.popen.stdin.close()
            pedal.popen.wait()


@pytest.mark.parametrize("audio", ["jack", "file"])
def test_virtual_midi_ports_return_with_the_server(audio, jack, tones, tmp_path):
    def ports_are_there():
        return {"livedetect-midi:out", "livedetect-control:in"} <= set(jack.ports())

    soundfile.write(tmp_path / "long.flac", np.tile(tone(69, 1), 200), RATE)
    source = "jack" if audio == "jack" else f"file:{tmp_path / 'long.flac'}"
    ports = "--midi", "jack:virtual", "--midi-control", "jack:virtual"
    jack.start()
    with Daemon(tones / "tones.ldict", "--input", source, *ports, env=jack.env) as daemon:
        wait_until(ports_are_there, lambda: daemon.output)
        daemon.wait_for_state("listening")
        jack.kill()
        daemon.wait_for_line("failed: the JACK server has stopped", 2)
        jack.start()
        wait_until(ports_are_there, lambda: daemon.output)
        assert daemon.stop() == 0


TWO_PORTS = """
from livedetect.outputs.midi_port import MidiPort
first, second = MidiPort("jack:virtual"), MidiPort("jack:virtual", incoming=True)
first.open()
print("open", flush=True)
input()
second.open()
first.close()
second.follow("listening")
print("closed", flush=True)
input()
second.close()
"""


def test_a_midi_port_may_return_before_another_has_missed_the_server(jack):
    jack.start()
    with Process(sys.executable, "-c", TWO_PORTS, env=jack.env) as ports:
        ports.wait_for_line("open")
        jack.kill()
        jack.start()
        ports.type("")
        ports.wait_for_line("closed")
        assert "livedetect-control:in" in jack.ports()
        ports.type("")
        assert ports.popen.wait() == 0


def test_a_note_that_sounds_at_the_stop_is_ended(jack, tones):
    jack.start(period=4096)
    arguments = "--input", f"file:{tones / 'held.wav'}", "--midi", "jack:midi-monitor"
    with Process("stdbuf", "-oL", "jack_midi_dump", env=jack.env) as monitor:
        wait_until(lambda: "midi-monitor:input" in jack.ports())
        with Daemon(tones / "tones.ldict", *arguments, env=jack.env) as daemon:
            monitor.wait_for_line("90 45")
            assert daemon.stop() == 0
        monitor.wait_for_line("80 45 00")
        monitor.stop(signal.SIGINT)


def test_devices_are_listed_and_a_missing_channel_is_a_mistake(jack, tones):
    jack.start()
    with jack.player():
        listed = jack.tool(sys.executable, "-m", "livedetect", "devices")
        assert '--input "player"' in listed and '--input "jack:player:out_1"' in listed
        with Daemon(tones / "tones.ldict", "--input", "player", "--channel", 5, env=jack.env) as daemon:
            assert daemon.popen.wait(90) == 2
            assert "no channel 5" in daemon.output


def test_separated_sounds_come_out_of_their_own_ports(jack, tones, tmp_path, cli):
    arguments = tones / "tones.ldict", "--input", "jack:player:out_1", "--separate", "C4", "a4"
    soundfile.write(tmp_path / "two.wav", tone(60, 20) + tone(69, 20) + 0.5 * tone(64, 20), RATE)
    jack.start(period=1024)
    with jack.player() as player, Daemon(*arguments, env=jack.env) as daemon:
        daemon.wait_for_line("ms late")
        wait_until(lambda: "player:out_1" in jack.ports("livedetect-parts:in"))
        player.play(tmp_path / "two.wav", wait=False)
        daemon.osc.wait_for("onset", "A4")
        jack.tool(
            "jack_rec", "-f", tmp_path / "out.wav", "-d", "2", *(f"livedetect-parts:{n}" for n in ("C4", "A4", "_rest"))
        )
    spectra = np.abs(np.fft.rfft(soundfile.read(tmp_path / "out.wav")[0][-RATE:].T))
    np.testing.assert_allclose(spectra.argmax(axis=1), [262, 440, 330], atol=1)
    assert spectra[0, 440] < 0.05 * spectra[1, 440]
    assert "must hear from it" in cli("run", "drums", "--separate", "--check", code=2)
    assert "Did you mean 'kick'" in cli("run", "drums", "--input", "jack", "--check", "--separate", "kik", code=2)
