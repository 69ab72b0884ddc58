"""The input's rate and period, through a real JACK server."""

import re
import signal
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from rig import PATIENCE, Daemon, wait_until
from sounds import RATE, tone

from livedetect import UserError
from livedetect.inputs.capture import _capture
from livedetect.inputs.protocol import Request

OPEN_CARD = """
from livedetect.inputs.portaudio import PortAudioInput, Request, UserError
try:
    PortAudioInput(Request("system", [1], rate=96000))
except UserError as error:
    print(error)
"""


def test_a_file_takes_only_its_own_rate(tones, cli):
    news, stop = {}, threading.Event()
    ring, request = SimpleNamespace(news=news.update), Request(f"file:{tones / 'held.wav'}", [0])
    stop.set()
    with pytest.raises(UserError, match=f"held.wav has {RATE} Hz, not 8000"):
        _capture(request._replace(rate=8000), ring, stop)
    _capture(request._replace(rate=RATE), ring, stop)
    assert news["rate"] == RATE
    for command in (["run", "drums"], ["teach", "-o", tones / "new.ldict"]):
        assert "'input_rate' must be" in cli(*command, "--rate", 48, code=2)


@pytest.mark.slow
def test_a_period_that_grows_and_rates_that_cannot_be_had(jack, tones, tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(69, 30), RATE)
    (config := tmp_path / "c.yaml").write_text("input_rate: 48000")
    jack.start(rate=48000, period=256)
    arguments = tones / "tones.ldict", "--input", "jack:player:out_1", "--separate", "A4", "--config", config
    with jack.player() as player, Daemon(*arguments, env=jack.env) as daemon:
        daemon.wait_for_line("ms late")
        wait_until(lambda: "player:out_1" in jack.ports("livedetect-parts:in"))
        jack.tool("jack_bufsize", "2048")
        player.play(tmp_path / "a.wav", wait=False)
        daemon.osc.wait_for("onset", "A4")
        jack.tool("jack_rec", "-f", tmp_path / "out.wav", "-d", "1", "livedetect-parts:A4")
        assert abs(np.abs(np.fft.rfft(soundfile.read(tmp_path / "out.wav")[0], 48000)).argmax() - 440) <= 2
        config.write_text("input_rate: 44100")
        daemon.popen.send_signal(signal.SIGHUP)
        daemon.wait_for_line("the JACK server has 48000 Hz, not 44100")
        assert daemon.stop() == 0
    assert "'system' does not run at 96000 Hz" in jack.tool(sys.executable, "-c", OPEN_CARD, patience=PATIENCE)
    before, after = map(int, re.findall(r"(\d+) ms late", daemon.output))
    assert abs(after - before - (2 * 2048 / 48 - 20)) <= 1
