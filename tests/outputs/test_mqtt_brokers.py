"""Brokers with rules, and old ones."""

import re
import signal
import socket
import threading
from contextlib import closing, suppress

import pytest
from paho.mqtt import client as paho
from rig import Broker, wait_until

from livedetect import Event
from livedetect.ipc.messages import Labels, Onset, Status
from livedetect.outputs import mqtt
from livedetect.outputs.mqtt import MqttConfig, MqttOutput

pytestmark = pytest.mark.slow

STATUS = Status("", "listening", -20, 0, 0, False)


@pytest.fixture(autouse=True)
def mosquitto(needs, monkeypatch):
    needs("mosquitto")
    monkeypatch.setattr(mqtt, "STATUS_SECONDS", 0)


def opened(port, **config):
    output = MqttOutput(MqttConfig(port=port, **config))
    output.open()
    return closing(output)


def kept(broker, topic):
    client, heard = paho.Client(paho.CallbackAPIVersion.VERSION2), []
    client.on_message = lambda _, __, message: heard.append(message.payload)
    client.connect("127.0.0.1", broker.port)
    client.subscribe(f"livedetect/n/{topic}")
    wait_until(lambda: client.loop(0.1) or heard, topic)
    client.disconnect()
    return heard[0]


def test_client_ids_are_plain_and_differ(tmp_path):
    with (
        Broker(tmp_path) as broker,
        opened(broker.port, topic="a/b", node="c"),
        opened(broker.port, topic="a_b", node="c"),
    ):
        ids = wait_until(lambda: len(found := re.findall(r" as (\S+) \(", broker.server.output)) > 1 and found)
    assert len(set(ids)) == 2 and not re.search("[/+#]", "".join(ids))


@pytest.mark.parametrize("allowed", ["other/#", "livedetect/n/online", "livedetect/n/status"])
def test_denied_messages_are_a_failure_until_the_rules_allow_them(allowed, tmp_path, caplog):
    rules = tmp_path / "rules"
    rules.write_text(f"topic read #\ntopic write {allowed}\n")
    with (
        Broker(tmp_path, "allow_anonymous true", f"acl_file {rules}") as broker,
        opened(broker.port, node="n") as output,
    ):
        output.send(Labels("", ("cat",)))
        output.send(Onset("", 0, Event(0, None, "cat"), 0, 0))
        wait_until(lambda: not output._outbox.event_count)
        for _ in range(3):
            output.send(STATUS)
            assert output.failing
            wait_until(lambda: output._outbox.is_empty)
        assert len(re.findall(r"the broker denies livedetect/n/\w+ \(Not authorized\)", caplog.text)) == 1
        rules.write_text("topic readwrite #\n")
        broker.server.popen.send_signal(signal.SIGHUP)
        wait_until(lambda: output.send(STATUS) or not output.failing)
        assert (kept(broker, "labels"), kept(broker, "online")) == (b'["cat"]', b"true")


def test_no_more_is_sent_at_once_than_the_broker_takes(tmp_path):
    with Broker(tmp_path, "allow_anonymous true", "max_inflight_messages 2") as broker, opened(broker.port) as output:
        wait_until(lambda: output._outbox.is_empty)
        broker.server.popen.send_signal(signal.SIGSTOP)
        try:
            for number in range(9):
                output._outbox.add(mqtt.Post("a", str(number)))
            output._link.wake()
            wait_until(lambda: len(output._outbox._unconfirmed) >= 2)
        finally:
            unconfirmed = len(output._outbox._unconfirmed)
            broker.server.popen.send_signal(signal.SIGCONT)
        assert unconfirmed == 2


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b"\x20\x02\x00\x02", b""])
def test_a_broker_that_knows_no_mqtt_5_works_without_a_complaint(answer, tmp_path, caplog):
    def carry(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)

    def turn_away_version_5():
        while b"MQTT\x05" in (greeting := (near := door.accept()[0]).recv(65536)):
            near.sendall(answer)
            near.close()
        with near, socket.create_connection(("127.0.0.1", broker.port)) as far:
            far.sendall(greeting)
            threading.Thread(target=carry, args=(far, near), daemon=True).start()
            carry(near, far)

    with Broker(tmp_path) as broker, socket.create_server(("127.0.0.1", 0)) as door:
        threading.Thread(target=turn_away_version_5, daemon=True).start()
        with opened(door.getsockname()[1], node="n") as output:
            wait_until(lambda: output._outbox.is_empty)
            output.send(Labels("", ("cat",)))
            assert kept(broker, "labels") == b'["cat"]'
            assert not output.failing
    assert "WARNING" not in caplog.text
