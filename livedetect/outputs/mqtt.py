"""MQTT, for installations with many rooms. Labels travel in the JSON payload, never as they are in a topic."""

import ipaddress
import json
import logging
import re
import socket
import time
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import option
from livedetect.core.times import timestamp
from livedetect.ipc.messages import Alarm, Labels, Offset, Onset, Status
from livedetect.outputs.home_assistant import HomeAssistant
from livedetect.outputs.mqtt_link import Link
from livedetect.outputs.mqtt_outbox import Outbox, Post
from livedetect.outputs.protocol import Output, Pairing

STATUS_SECONDS = 10
URGENT_STATUS = ("state", "paused", "failing_outputs", "alarms")
MOST_TOPIC_BYTES = 200
log = logging.getLogger("livedetect")


@dataclass(frozen=True)
class MqttConfig:
    host: str = option("127.0.0.1")
    port: int = option(0, 0, 65535)
    topic: str = option("livedetect")
    node: str = option("")
    username: str = option("")
    password: str = option("")
    tls: bool = option(False)
    ca_file: str = option("", path=True)
    buffer: int = option(10000, 1, 60000)
    catch_up: int = option(250, 1, 100000)
    home_assistant: bool = option(False)
    discovery_prefix: str = option("homeassistant")


def _check_host(host: str) -> None:
    try:
        if not re.fullmatch(rb"[\w-]+(\.[\w-]+)*\.?", host.encode("idna")) or len(host) > 253:
            ipaddress.ip_address(host)
    except ValueError:
        raise UserError(
            "mqtt: 'host' must be a name or an IP address alone, such as broker.local. "
            "The port, user and password have keys of their own."
        ) from None


def _check_topic(key: str, text: str, barred: str = "+#") -> None:
    """Refuse a topic for which a broker would drop the client or the message."""
    bad = [sign for sign in text if sign in barred or unicodedata.category(sign) in ("Cc", "Cs", "Cn")]
    if bad:
        raise UserError(f"mqtt: '{key}' cannot hold {bad[0]!r}. Use letters, digits, - and _.")
    if not text or len(text.encode()) > MOST_TOPIC_BYTES:
        raise UserError(f"mqtt: '{key}' must not be empty, nor longer than {MOST_TOPIC_BYTES} bytes. Change it.")
    if text.startswith("$") and key != "node":
        raise UserError(f"mqtt: '{key}' cannot start with $, which is for the broker's own topics. Leave it out.")


def _alarm_facts(alarm: Alarm) -> dict[str, Any]:
    return {"kind": alarm.kind, "text": alarm.text, "since": timestamp(alarm.since)}


class MqttOutput(Output):
    accepts = (Onset, Offset, Labels, Status, Alarm)

    def __init__(self, config: MqttConfig, streams: Sequence[str] = ("",)) -> None:
        from paho.mqtt import client

        self._node = config.node or socket.gethostname()
        self._config = config
        self._root = f"{config.topic.rstrip('/')}/{self._node}"
        self._streams = streams
        _check_host(config.host)
        _check_topic("topic", config.topic)
        _check_topic("node", self._node, "+#/")
        _check_topic("discovery_prefix", config.discovery_prefix)
        if config.password and not config.username:
            raise UserError("mqtt: a 'password' needs a 'username'. Add one.")
        self._secure = config.tls or bool(config.ca_file)
        self._port = config.port or (8883 if self._secure else 1883)
        self.name = f"MQTT to {config.host}:{self._port}"
        self._paho = client
        self._new_client("check", 5)  # so that a bad certificate is refused at once
        self._pairing = Pairing()
        self._status_sent: dict[str, tuple[list[Any], float]] = {}
        self._link: Link | None = None
        self._dropping = False

    def _new_client(self, client_id: str, version: int) -> Any:
        config = self._config
        paho = self._paho
        protocol = paho.MQTTv5 if version == 5 else paho.MQTTv311
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False)
        if config.username:
            client.username_pw_set(config.username, config.password or None)
        if self._secure:
            try:
                client.tls_set(config.ca_file or None)
            except OSError as error:
                raise UserError(
                    f"mqtt: cannot use 'ca_file' {config.ca_file}: {error.strerror}. Name a PEM certificate."
                ) from None
        return client

    def open(self) -> None:
        config = self._config
        self._outbox = Outbox(config.catch_up)
        self._home_assistant: HomeAssistant | None = None
        if config.home_assistant:
            prefix = config.discovery_prefix.rstrip("/")
            self._home_assistant = HomeAssistant(prefix, self._root, self._node, self._streams, self._outbox.add)
        address = config.host, self._port
        self._link = Link(self.name, address, self._root, self._new_client, self._outbox, self._home_assistant)

    def send(self, message: Onset | Offset | Labels | Status | Alarm) -> None:
        assert self._link
        root = f"{self._root}/{message.stream}" if message.stream else self._root
        if isinstance(message, Labels):
            self._outbox.add(Post(f"{root}/labels", json.dumps(message.labels), True))
            if self._home_assistant:
                self._home_assistant.announce(message.stream, tuple(message.labels))
        elif isinstance(message, Status):
            self._send_status(root, message._asdict() | {"alarms": list(map(_alarm_facts, message.alarms))})
        elif isinstance(message, Alarm):
            self._send_alarm(root, message)
        else:
            self._send_event(root, message)
            if self._home_assistant:
                self._home_assistant.sounding(message.stream, message.event.label, isinstance(message, Onset))
        self.failing = self._link.failing
        self._link.wake()

    def _send_status(self, root: str, facts: dict[str, Any]) -> None:
        assert self._link
        urgent = [facts.get(key) for key in URGENT_STATUS]
        before, sent = self._status_sent.get(root, ([], 0.0))
        if urgent != before or time.monotonic() > sent + STATUS_SECONDS:
            self._status_sent[root] = urgent, time.monotonic()
            self._outbox.add(Post(f"{root}/status", json.dumps(facts | {"time": timestamp(time.time())}), True))
            self._link.refresh()

    def _send_alarm(self, root: str, alarm: Alarm) -> None:
        if self._outbox.event_count < self._config.buffer:
            facts = _alarm_facts(alarm) | {"on": alarm.is_on, "time": timestamp(time.time())}
            self._outbox.add(Post(f"{root}/alarm", json.dumps(facts)))

    def _send_event(self, root: str, message: Onset | Offset) -> None:
        waiting = self._outbox.event_count
        if not self._pairing.admit(message, waiting < self._config.buffer):
            if not self._dropping and isinstance(message, Onset):
                log.warning("%s: the buffer is full, so new events are dropped. 'buffer' sets its size.", self.name)
                self._dropping = True
            return
        if waiting <= self._config.buffer // 2:
            self._dropping = False
        event = message.event
        facts = {
            "label": event.label,
            "index": message.slot,
            "time": timestamp(message.wall),
            "velocity": round(event.velocity, 3),
            "confidence": round(event.confidence, 3),
        }
        if isinstance(message, Offset):
            facts["duration"] = round(event.end - event.onset, 4)
        self._outbox.add(Post(f"{root}/{type(message).__name__.lower()}", json.dumps(facts)))

    def close(self) -> None:
        if self._link:
            self._link.close()


@dataclass(frozen=True)
class MqttKeys:
    mqtt: MqttConfig | None = None

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        if not self.mqtt:
            return {}
        # Home Assistant must hear of a stream that has gone. Otherwise a reload keeps the output, and its buffer.
        key = (self.mqtt, *streams) if self.mqtt.home_assistant else self.mqtt
        return {key: MqttOutput(self.mqtt, streams)}
