"""Against a real mosquitto."""

import json
import re
import signal
import socket
import subprocess
import threading
import time
from collections import namedtuple
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt import client as paho
from rig import Broker, Daemon, free_port, wait_until
from sounds import RATE, tone

from livedetect import Event
from livedetect.ipc.messages import Labels, Offset, Onset, Status
from livedetect.outputs import mqtt, mqtt_link, mqtt_outbox
from livedetect.outputs.mqtt import MqttConfig, MqttOutput
from livedetect.outputs.mqtt_outbox import BURST, Outbox, Post


@pytest.fixture(autouse=True)
def mosquitto(needs):
    needs("mosquitto", "openssl")


@contextmanager
def subscribed(broker, prepare=lambda client: None):
    """A lasting session, so that the broker keeps messages for it."""
    heard, client = [], paho.Client(paho.CallbackAPIVersion.VERSION2, "watcher", clean_session=False)
    client.on_message = lambda _, __, message: heard.append((message.topic, json.loads(message.payload or "null")))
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


@pytest.mark.slow
def test_events_outlast_a_broker_that_is_killed(tones, tmp_path):
    times = np.arange(60 * RATE) / RATE
    soundfile.write(tmp_path / "pulses.wav", tone(69, 60) * np.clip(8 * np.sin(2 * np.pi * 4 * times), 0, 1), RATE)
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt_link, "RETRY_SECONDS", 0.05)
    with Broker(tmp_path) as running:
        yield running


class Cable:
    """A way to the broker that can be cut, or can swallow what is sent."""

    def __init__(self, broker):
        self._listener, self._ends = socket.create_server(("127.0.0.1", 0)), []
        self.port, self.plugged, self.swallowing, self.swallowed = self._listener.getsockname()[1], True, False, b""
        threading.Thread(target=self._accept, args=(broker.port,), daemon=True).start()

    def _accept(self, port):
        while True:
            near = self._listener.accept()[0]
            if not self.plugged:
                near.close()
                continue
            self._ends += [near, far := socket.create_connection(("127.0.0.1", port))]
            for ends in ((near, far), (far, near)):
                threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                if self.swallowing:
                    self.swallowed += data
                else:
                    target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def cut(self):
        self.plugged = self.swallowing = False
        for end in self._ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


@contextmanager
def opened(port, streams=("",), **config):
    output = MqttOutput(MqttConfig(port=port, node="n", **config), streams)
    output.open()
    try:
        yield output
    finally:
        output.close()


def play(output, numbers, label="a", stream=""):
    for number in numbers:
        output.send(Onset(stream, number, Event(0, None, label), 0, number))
        output.send(Offset(stream, number, Event(0, 1, label), number))


def events_in(heard):
    return [(facts["index"], topic.endswith("offset")) for topic, facts in heard if topic.endswith("set")]


def kept_by(broker):
    """What a newcomer is told."""
    client, kept = paho.Client(paho.CallbackAPIVersion.VERSION2), {}
    client.on_message = lambda _, __, message: kept.update({message.topic: json.loads(message.payload or "null")})
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#")
    client.publish("end", "0")
    while "end" not in kept:
        assert not client.loop()
    client.disconnect()
    return kept


@pytest.mark.slow
def test_a_backlog_reaches_a_slow_subscriber_whole_and_in_order(tmp_path):
    def slowly(client):
        hear = client.on_message
        client.on_message = lambda *message: (hear(*message), time.sleep(0.001))

    with (
        Broker(tmp_path, "allow_anonymous true", "max_queued_messages 200") as broker,
        subscribed(broker, slowly) as heard,
    ):
        cable = Cable(broker)
        cable.cut()
        with opened(cable.port) as output:
            play(output, range(300))
            cable.plugged = True
            wait_until(lambda: (299, True) in events_in(heard))
    assert events_in(heard) == [(number, ended) for number in range(300) for ended in (False, True)]


@pytest.mark.parametrize("catch_up", [10, 50])
def test_a_backlog_goes_at_its_rate_and_does_not_slow_what_is_new(catch_up, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(mqtt_outbox, "time", namedtuple("Clock", "monotonic")(lambda: clock[0]))
    with opened(free_port(socket.SOCK_STREAM), catch_up=catch_up) as output:
        play(output, range(500))
    outbox = output._outbox
    outbox.connected()
    counts = []
    for seconds, new in ((0, 0), (1, 0), (0, 300)):
        clock[0] += seconds
        play(output, range(new))
        counts.append(len(list(iter(lambda: outbox.take(9999), None))))
    assert counts == [BURST, catch_up, 600]


@given(st.lists(st.sampled_from(["event", "value", "take", "take", "confirm", "cut"]), max_size=80))
def test_any_outages_keep_the_order_and_the_latest_value(steps):
    outbox, flying, arrived = Outbox(1e9), [], []
    outbox.connected()
    for number, step in enumerate([*steps, "cut", *["take", "confirm"] * 82]):
        if step in ("event", "value"):
            outbox.add(Post(step, str(number), step == "value"))
        elif step == "take" and (post := outbox.take(5)):
            flying.append(post)
        elif step == "confirm" and flying:
            arrived.append(flying.pop(0))
            outbox.confirm(arrived[-1])
        elif step == "cut":
            flying.clear()
            outbox.disconnected()
            outbox.connected()
    sent, values = ([int(p.payload) for p in arrived if p.topic == topic] for topic in ("event", "value"))
    assert sent == [number for number, step in enumerate(steps) if step == "event"]
    assert values == sorted(values)
    assert values[-1:] == [number for number, step in enumerate(steps) if step == "value"][-1:]
    assert outbox.is_empty and not outbox.event_count


@pytest.mark.slow
def test_nothing_old_overwrites_or_is_overtaken_after_a_reconnect(broker):
    cable = Cable(broker)
    with subscribed(broker) as heard, opened(cable.port) as output:
        wait_until(lambda: ("livedetect/n/online", True) in heard)
        cable.swallowing = True
        output.send(Labels("", ("old",)))
        output.send(Onset("", 0, Event(0, None, "a"), 0, 0))
        wait_until(lambda: b"onset" in cable.swallowed)
        cable.cut()
        wait_until(lambda: output.send(Labels("", ("new",))) or output.failing)
        output.send(Offset("", 0, Event(0, 1, "a"), 0))
        cable.plugged = True
        play(output, range(1, 40))
        wait_until(lambda: len(events_in(heard)) == 80)
    assert events_in(heard) == sorted(events_in(heard))
    assert [labels for topic, labels in heard if topic.endswith("labels")] == [["new"]]


@pytest.mark.slow
@pytest.mark.parametrize("swallowing", [False, True])
def test_a_stop_leaves_the_node_offline_whatever_is_waiting(swallowing, broker, caplog, monkeypatch):
    monkeypatch.setattr(mqtt_link, "FLUSH_SECONDS", 0.0)
    cable = Cable(broker)
    with opened(cable.port) as output:
        wait_until(lambda: kept_by(broker).get("livedetect/n/online"))
        cable.swallowing = swallowing
        play(output, range(2000))
    wait_until(lambda: kept_by(broker)["livedetect/n/online"] is False)
    assert not swallowing or "4000 buffered messages were not sent" in caplog.text


@pytest.mark.slow
def test_two_with_one_node_are_told_and_stop_evicting_each_other(broker, caplog, monkeypatch):
    monkeypatch.setattr(mqtt, "STATUS_SECONDS", 0)
    status = Status("", "listening", -20, 0, 0, False)
    with subscribed(broker) as heard, opened(broker.port) as first:
        with opened(broker.port) as second:
            wait_until(lambda: re.search(r" as livedetect_n_\w+-", broker.server.output))
            assert "its own 'node'" in caplog.text
            evictions = broker.server.output.count("already connected")
            for number in range(10):
                play((first, second)[number % 2], [number])
                wait_until(lambda number=number: (number, True) in events_in(heard))
            assert broker.server.output.count("already connected") == evictions > 0
        wait_until(lambda: first.send(status) or kept_by(broker)["livedetect/n/online"])


@pytest.mark.slow
def test_a_pause_and_failing_outputs_are_published_at_once(broker):
    facts = dict(Status("", "listening", -20, 0, 0, False)._asdict(), paused=False, failing_outputs=[])
    with subscribed(broker) as heard, opened(broker.port) as output:
        wait_until(lambda: ("livedetect/n/online", True) in heard)
        for change in ({}, {"level": -30}, {"paused": True}, {"failing_outputs": ["MIDI"]}):
            facts |= change
            output._send_status("livedetect/n", facts)
        output.send(Labels("", ()))
        wait_until(lambda: ("livedetect/n/labels", []) in heard)
    statuses = [(own["paused"], own["failing_outputs"]) for topic, own in list(heard) if topic.endswith("status")]
    assert statuses == [(False, []), (True, []), (True, ["MIDI"])]


@pytest.mark.parametrize(
    "setting",
    [
        *("topic=$SYS", "topic=a/#", "topic=", "node=a\x01b", "node=a/b", "node=" + 300 * "x", "discovery_prefix=+"),
        *("host=a..b", "host=mqtt://u:secret@a", "host=a:1883", "host=a b", "host=" + 70 * "x", "host="),
    ],
)
def test_check_refuses_what_could_never_work(setting, cli):
    message = cli("run", "drums", "--check", "--set", f"mqtt.{setting}", code=2)
    assert f"'{setting.partition('=')[0]}'" in message and "secret" not in message


@pytest.mark.parametrize("host", ["::1", "127.0.0.1", "my_broker.local.", "küche.local"])
def test_usual_hosts_pass(host):
    assert host in MqttOutput(MqttConfig(host=host)).name


def entities(broker, prefix="homeassistant"):
    return {own["name"]: own for topic, own in kept_by(broker).items() if topic.startswith(f"{prefix}/") and own}


@pytest.mark.slow
def test_home_assistant_gets_an_entity_for_each_label_and_for_health(broker):
    labels, health = ("C#4", "C4", "-", "{{ a/+ }}", "犬", "猫"), {"kit Problem", "kit Alarm", "kit State", "kit Level"}
    with (
        subscribed(broker) as heard,
        opened(broker.port, ["kit"], home_assistant=True, discovery_prefix="ha") as output,
    ):
        output.send(Labels("kit", labels))
        wait_until(lambda: set(entities(broker, "ha")) == health | {f"kit {own}" for own in labels if own != "-"})
        found = entities(broker, "ha")
        play(output, [0], "犬", "kit")
        output.send(Status("kit", "listening", -20, 0, 0, False))
        dog = found["kit 犬"]
        wait_until(lambda: [own for topic, own in heard if topic == dog["state_topic"]] == [False, True, False])
        wait_until(lambda: {own["state_topic"] for own in found.values()} <= set(kept_by(broker)))
        assert json.dumps(kept_by(broker)[dog["availability_topic"]]) == dog["payload_available"]
    assert (dog["payload_on"], dog["payload_off"]) == ("true", "false")
    assert len({own["unique_id"] for own in found.values()}) == len(found)
    for topic in (topic for topic, _ in heard if topic.startswith("ha/")):  # all that Home Assistant takes in one
        assert re.fullmatch(r"ha/(binary_)?sensor/[\w-]+/[\w-]+/config", topic, re.ASCII)


@pytest.mark.slow
def test_forgotten_labels_disappear_even_if_the_daemon_was_away(broker):
    def sounds():
        return sorted(name for name, own in entities(broker).items() if own.get("device_class") == "sound")

    with opened(broker.port) as output:
        output.send(Labels("", ("cat",)))
    assert not entities(broker)
    with opened(broker.port, home_assistant=True) as output:
        output.send(Labels("", ("cat", "dog", "owl")))
        wait_until(lambda: sounds() == ["cat", "dog", "owl"])
        output.send(Labels("", ("cat", "-", "owl")))
        play(output, [0], "dog")
        wait_until(lambda: sounds() == ["cat", "owl"])
    with subscribed(broker) as heard, opened(broker.port, home_assistant=True) as output:
        output.send(Labels("", ("owl",)))
        wait_until(lambda: sum("sounding" in topic for topic in kept_by(broker)) == 1)
        assert sounds() == ["owl"]
    assert not any("owl" in topic and own is None for topic, own in heard)
