"""Home Assistant's MQTT discovery: a device for the node, with entities for each label and for health."""

import hashlib
import json
import re
import threading
from collections.abc import Callable, Iterable
from importlib.metadata import version
from typing import Any

from livedetect.outputs.mqtt_outbox import Post

STALE_SECONDS = 60  # without a status
_GAP = "-"  # stands in the list of labels where one was forgotten
_PROBLEM = (
    "value_json.state not in ['listening', 'starting', 'stopping'] "
    "or value_json.get('failing_outputs') or value_json.get('alarms')"
)
_ALARMS = "(value_json.get('alarms', []) | map(attribute='text') | join(' '))[:255] or 'none'"  # the longest state
_HEALTH: dict[str, tuple[str, dict[str, Any]]] = {
    "Problem": (
        "binary_sensor",
        {"device_class": "problem", "value_template": f"{{{{ 'ON' if {_PROBLEM} else 'OFF' }}}}"},
    ),
    "Alarm": ("sensor", {"value_template": f"{{{{ {_ALARMS} }}}}"}),
    "State": ("sensor", {"value_template": "{{ 'paused' if value_json.get('paused') else value_json.state }}"}),
    "Level": (
        "sensor",
        {"value_template": "{{ value_json.level }}", "unit_of_measurement": "dBFS", "state_class": "measurement"},
    ),
}


def identifier(text: str) -> str:
    """Make a name that is safe in a topic and for Home Assistant, and differs for different texts."""
    readable = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:40]
    return f"{readable}_{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("_")


class HomeAssistant:
    """This tells Home Assistant of our entities and their states. Any thread may call it."""

    def __init__(self, prefix: str, root: str, node: str, streams: Iterable[str], post: Callable[[Post], None]) -> None:
        self._prefix = prefix
        self._root = root
        self._id = identifier(root)
        self._post = post
        self.watched = f"{prefix}/+/{self._id}/+/config"
        software = {"sw_version": version("livedetect")}
        self._common = {
            "device": {"identifiers": [self._id], "name": node, "model": "livedetect", **software},
            "origin": {"name": "livedetect", **software},
            "availability_topic": f"{root}/online",
            "payload_available": "true",
            "payload_not_available": "false",
        }
        self._lock = threading.Lock()
        self._unheard = set(streams)
        self._labels: dict[str, tuple[str, ...]] = {}
        self._entities: dict[str, dict[str, str]] = {}  # by stream: each config's topic, and its state's
        self._on_broker: dict[str, str] = {}

    def announce(self, stream: str, labels: tuple[str, ...]) -> None:
        with self._lock:
            if self._labels.get(stream) == labels:
                return
            self._labels[stream] = labels
            before = self._entities.get(stream, {})
            now = {}
            status = f"{self._root}/{stream}/status" if stream else f"{self._root}/status"
            health = {"state_topic": status, "entity_category": "diagnostic", "expire_after": STALE_SECONDS}
            for name, (component, details) in _HEALTH.items():
                topic = self._configure(component, stream, "health", name, health | details)
                now[topic] = ""
            for label in labels:
                if label == _GAP:
                    continue
                state = self._state_topic(stream, label)
                details = {"device_class": "sound", "state_topic": state, "payload_on": "true", "payload_off": "false"}
                topic = self._configure("binary_sensor", stream, "sound", label, details)
                now[topic] = state
                if topic not in before:
                    self._post(Post(state, "false", True))
            self._entities[stream] = now
            self._unheard.discard(stream)
            self._on_broker |= before
            self._withdraw()

    def sounding(self, stream: str, label: str, is_on: bool) -> None:
        with self._lock:
            if label in self._labels.get(stream, ()):  # a forgotten label's last offset must not bring it back
                self._post(Post(self._state_topic(stream, label), json.dumps(is_on), True))

    def found(self, topic: str, payload: bytes) -> None:
        """Take note of a config that the broker has kept, perhaps from before this start."""
        try:
            state = json.loads(payload)["state_topic"]
        except (ValueError, KeyError, TypeError):
            state = ""
        ours = re.fullmatch(rf"{re.escape(self._root)}/([\w-]+/)?sounding/\w+", str(state))
        with self._lock:
            self._on_broker[topic] = state if ours else ""
            self._withdraw()

    def _withdraw(self) -> None:
        """Remove stale entities, but only once every stream has named its labels, or one would go and come back."""
        while self._on_broker and not self._unheard:
            config, state = self._on_broker.popitem()
            if not any(config in entities for entities in self._entities.values()):
                for topic in filter(None, (config, state)):
                    self._post(Post(topic, "", True))

    def _state_topic(self, stream: str, label: str) -> str:
        return "/".join(filter(None, (self._root, stream, "sounding", identifier(label))))

    def _configure(self, component: str, stream: str, kind: str, name: str, details: dict[str, Any]) -> str:
        key = identifier(f"{stream}/{kind}/{name}")
        topic = f"{self._prefix}/{component}/{self._id}/{key}/config"
        config = {"name": f"{stream} {name}".strip(), "unique_id": f"{self._id}_{key}", **details, **self._common}
        self._post(Post(topic, json.dumps(config), True))
        return topic
