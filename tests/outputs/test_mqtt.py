"""Against a real mosquitto."""

import json
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from paho.mqtt import client as paho
from rig import Broker, Daemon, wait_until
from sounds import RATE, tone

from livedetect import Event
from livedetect.ipc.messages import Offset, Onset
from livedetect.outputs.mqtt import MqttConfig, MqttOutput


@pytest.fixture(autouse=True)
def mosquitto(needs):
    needs("mosquitto", "openssl")


@contextmanager
def subscribed(broker, prepare=lambda client: None):
    """A lasting session, so that the broker keeps messages for it."""
    heard, client = [], paho.Client(paho.CallbackAPIVersion.VERSION2, "watcher", clean_session=False)
    client.on_message = lambda _, __, message: heard.append((message.topic, json.loads(message.payload)))
    client.on_subscribe = lambda *_: heard.append(("subscribed", None))
    prepare(client)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#", qos=1)
    client.loop_start()
    wait_until(lambda: heard)
    yield heard
    client.disconnect()
    client.loop_stop()


def lasting_broker(folder):
    return Broker(folder, "allow_anonymous true", "persistence true", f"persistence_location {folder}/")


def test_events_outlast_a_broker_that_is_killed(tones, tmp_path):
    time = np.arange(60 * RATE) / RATE
    soundfile.write(tmp_path / "pulses.wav", tone(69, 60) * np.clip(8 * np.sin(2 * np.pi * 4 * time), 0, 1), RATE)
    with lasting_broker(tmp_path) as broker, subscribed(broker) as heard:
        broker.server.popen.send_signal(signal.SIGUSR1)  # saves the subscription
        broker.server.wait_for_line("Saving")
        settings = "--set", f"mqtt.port={broker.port}", "--set", "mqtt.node=hall"
        with Daemon(tones / "tones.ldict", "--input", f"file:{tmp_path / 'pulses.wav'}", *settings) as daemon:
            wait_until(lambda: any(topic == "livedetect/hall/offset" for topic, _ in heard))
            daemon.tell("pause", 1)
            daemon.sync()
            wait_until(lambda: sum(topic.endswith("offset") for topic, _ in heard) == len(daemon.osc.labels()))
            broker.server.stop(signal.SIGKILL)
            daemon.wait_for_line("connection was lost")
            since = len(daemon.osc.heard)
            daemon.tell("pause", 0)
            wait_until(lambda: len(daemon.osc.labels(since)) >= 3)
            broker.start()
            daemon.wait_for_line("is connected", 2)
        wait_until(lambda: ("livedetect/hall/online", False) in heard)
    onsets, offsets = (
        {facts["time"] for topic, facts in heard if topic.endswith(kind)} for kind in ("/onset", "/offset")
    )
    assert onsets == offsets
    assert len(onsets) == daemon.osc.check_pairs()


def test_tls_password_retained_status_and_last_will(tones, tmp_path):
    key, certificate, passwords = tmp_path / "key.pem", tmp_path / "ca.pem", tmp_path / "passwords"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "room", "0808"], check=True)

    def log_in(client):
        client.tls_set(str(certificate))
        client.username_pw_set("room", "0808")

    with Broker(tmp_path, f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}") as broker:
        config = tmp_path / "c.yaml"
        text = f"mqtt:\n  port: {broker.port}\n  ca_file: ca.pem\n"
        text += "  topic: museum/engines\n  node: hall\n  username: room\n  password: "
        config.write_text(text + "wrong")
        with Daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--config", config) as daemon:
            daemon.wait_for_line("check 'username' and 'password'")
            config.write_text(text + "0808")
            daemon.popen.send_signal(signal.SIGHUP)
            daemon.wait_for_line("is connected")
            with subscribed(broker, log_in) as heard:
                wait_until(lambda: dict(heard).get("museum/engines/hall/status", {}).get("state") == "listening")
                wait_until(lambda: dict(heard).get("museum/engines/hall/labels") == ["C4", "E4", "A4"])
                assert dict(heard)["museum/engines/hall/online"] is True
                daemon.stop(signal.SIGKILL)
                wait_until(lambda: dict(heard)["museum/engines/hall/online"] is False)


def test_the_buffer_is_bounded_and_drops_events_whole(tmp_path):
    with lasting_broker(tmp_path) as broker:
        with subscribed(broker):
            pass
        broker.server.stop()
        output = MqttOutput(MqttConfig(port=broker.port, node="n", buffer=5))
        output.open()
        for index in range(50):
            output.send(Onset("", 0, Event(index, None, "a/#"), 0, index))
            output.send(Offset("", 0, Event(index, index + 1, "a/#"), index))
        broker.start()
        with subscribed(broker) as heard:
            wait_until(lambda: ("livedetect/n/online", True) in heard)
            output.close()
            wait_until(lambda: ("livedetect/n/online", False) in heard)
    assert [topic for topic, _ in heard if topic.endswith("set")] == ["livedetect/n/onset", "livedetect/n/offset"] * 3
