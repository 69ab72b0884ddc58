"""The meters of the first step, on a real PipeWire with a virtual microphone."""

import pytest
import soundfile
from app_rig import App
from pipewire_rig import PipeWire
from rig import wait_until
from sounds import RATE, tone


@pytest.mark.slow
def test_only_the_channel_that_is_played_into_moves(needs, tmp_path):
    needs("pipewire", "wireplumber", "pw-jack", "dbus-daemon")
    soundfile.write(tmp_path / "held.wav", tone(69, 100), RATE)
    (tmp_path / "livedetect.yaml").write_text("kit_name: empty\nosc: []\n")
    server = PipeWire()
    try:
        server.start()
        server.plug("usb", "Scarlett")
        server.play(tmp_path / "held.wav", "usb", "FR")
        with App(tmp_path, env=server.env | {"JACK_DEFAULT_SERVER": "default"}) as app:

            def peaks():
                return (app.get("/app/inputs") or {"peaks": {}})["peaks"].get("Scarlett", [-120, -120])

            wait_until(lambda: peaks()[1] > -40)
            assert peaks()[0] == -120
            assert [name for name, *_ in app.get("/app/inputs")["microphones"]] == ["Scarlett"]
            assert app.choose("microphone", "Scarlett", 2, []) == (200, "Listening to Scarlett, channel 2.")
            assert server.heard_ports() == ["usb:capture_FR"]
    finally:
        server.close()
