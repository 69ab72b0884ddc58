"""MQTT, for installations with many rooms. Labels travel in the JSON payload, never in a topic."""

import json
import logging
import socket
import sys
import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from livedetect.errors import UserError
from livedetect.ipc.messages import Labels, Offset, Onset, Status
from livedetect.outputs.protocol import Output, Pairing, timestamp
from livedetect.settings.schema import option

STATUS_SECONDS = 10
KEEPALIVE_SECONDS = 15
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


class MqttOutput(Output):
    accepts = (Onset, Offset, Labels, Status)

    def __init__(self, config: MqttConfig) -> None:
        try:
            from paho.mqtt import client
        except ImportError:
            raise UserError("MQTT output needs paho-mqtt. Install it: pip install paho-mqtt") from None
        node = config.node or socket.gethostname()
        self._config, self._root = config, f"{config.topic.rstrip('/')}/{node}"
        if not config.host or not config.topic or "/" in node or any(sign in self._root for sign in "+#"):
            raise UserError(
                "mqtt: 'host' and 'topic' must not be empty, 'topic' and 'node' cannot hold + or #, nor 'node' a /."
            )
        if config.password and not config.username:
            raise UserError("mqtt: a 'password' needs a 'username'. Add one.")
        self._secure = config.tls or bool(config.ca_file)
        self._port = config.port or (8883 if self._secure else 1883)
        self.name = f"MQTT to {config.host}:{self._port}"
        self._paho = client
        self._new_client()  # so that a bad certificate is refused at once
        self._pairing = Pairing()
        self._retained: dict[str, str] = {}
        self._status_sent: dict[str, tuple[str, float]] = {}
        self._complaint = ""
        self._counting = threading.Lock()

    def _new_client(self) -> Any:
        config = self._config
        client = self._paho.Client(self._paho.CallbackAPIVersion.VERSION2, client_id=self._root)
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
        self._client = self._new_client()
        self._published = self._confirmed = 0
        self._client.on_publish = self._count_confirmed
        self._client.will_set(f"{self._root}/online", "false", qos=1, retain=True)
        self._client.reconnect_delay_set(1, 2)
        self._client.on_connect = self._connected
        self._client.on_connect_fail = lambda *_: self._complain(f"cannot connect ({sys.exception()})")
        self._client.on_disconnect = self._disconnected
        self._client.connect_async(self._config.host, self._port, KEEPALIVE_SECONDS)
        self._client.loop_start()

    def _complain(self, complaint: str) -> None:
        if not self._complaint or ("refused" in complaint and complaint != self._complaint):
            log.warning("%s: %s. Events are buffered, and it will be tried again.", self.name, complaint)
            self._complaint = complaint

    def _disconnected(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._complain("the connection was lost")

    def _connected(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._complain(f"the broker refused us ({reason}); check 'username' and 'password'")
            return
        log.info("%s is connected.", self.name)
        self._complaint = ""
        for topic, payload in {f"{self._root}/online": "true", **self._retained}.items():
            self._publish(topic, payload, retain=True)

    def send(self, message: Onset | Offset | Labels | Status) -> None:
        root = f"{self._root}/{message.stream}" if message.stream else self._root
        if isinstance(message, Labels):
            self._retain(f"{root}/labels", message.labels)
        elif isinstance(message, Status):
            state, sent = self._status_sent.get(root, ("", 0.0))
            if state != message.state or time.monotonic() > sent + STATUS_SECONDS:
                self._status_sent[root] = message.state, time.monotonic()
                self._retain(f"{root}/status", message._asdict() | {"time": timestamp(time.time())})
        elif self._pairing.admit(message, self._published - self._confirmed < self._config.buffer):
            event = message.event
            facts = {
                "label": event.label,
                "index": message.slot,
                "time": timestamp(message.wall),
                "velocity": round(event.velocity, 3),
            }
            if isinstance(message, Offset):
                facts["duration"] = round(event.end - event.onset, 4)
            self._publish(f"{root}/{type(message).__name__.lower()}", json.dumps(facts))

    def _retain(self, topic: str, facts: Any) -> None:
        """Only the latest matters, so none is queued while the broker is away."""
        payload = json.dumps(facts)
        if payload != self._retained.get(topic):
            self._retained = self._retained | {topic: payload}
            if self._client.is_connected():
                self._publish(topic, payload, retain=True)

    def _publish(self, topic: str, payload: str, retain: bool = False) -> None:
        """At least once: paho keeps a message, across outages too, until the broker has confirmed it."""
        with self._counting:
            self._published += 1
        self._client.publish(topic, payload, qos=1, retain=retain)

    def _count_confirmed(self, *_: Any) -> None:
        self._confirmed += 1

    def close(self) -> None:
        self._publish(f"{self._root}/online", "false", retain=True)
        deadline = time.monotonic() + 1
        while self._client.is_connected() and self._confirmed < self._published and time.monotonic() < deadline:
            time.sleep(0.01)
        self._client.disconnect()
        self._client.loop_stop()


@dataclass(frozen=True)
class MqttKeys:
    mqtt: MqttConfig | None = None

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        return {self.mqtt: MqttOutput(self.mqtt)} if self.mqtt else {}
