"""Three rooms break, and everyone hears of it."""

import json
import socket
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from galleries import RATE, scene
from inboxes import web_inbox
from paho.mqtt.client import CallbackAPIVersion, Client
from rig import Broker, Daemon, fetch, free_port, serving, wait_until

FAULTS = {"off": {"gains": (0,)}, "down": {"gains": (0.25,)}, "unplugged": {"gains": (1,), "is_plugged": False}}
KINDS = {"off": "loudspeakers", "down": "loudspeakers", "unplugged": "microphone"}


def write_rooms(path, *parts):
    """Each part is its seconds, and whether the rooms are broken. The last channel is the reference."""
    blocks = []
    for seconds, is_broken in parts:
        rooms = [scene(seconds, **(fault if is_broken else {"gains": (1,)})) for fault in FAULTS.values()]
        blocks.append(np.array([*(heard for heard, _ in rooms), rooms[0][1][0]]).T)
    soundfile.write(path, np.vstack(blocks), RATE, "FLOAT")


@contextmanager
def subscribed(broker):
    lines, client = [], Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: lines.append((message.topic, message.payload.decode()))
    client.connect("127.0.0.1", broker.port)
    client.subscribe("livedetect/#")
    client.loop_start()
    try:
        yield lines
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.mark.slow
def test_alarms_reach_every_output(tones, tmp_path, needs, cli):
    needs("mosquitto")
    write_rooms(tmp_path / "day.wav", (20, False), (27, True), (40, False))
    port = free_port(socket.SOCK_STREAM)
    with Broker(tmp_path) as broker, web_inbox() as hook, web_inbox() as service:
        config = {
            "dictionary": str(tones / "tones.ldict"),
            "input": "file:day.wav",
            "reference": 4,
            "hours": "always",
            "streams": {name: {} for name in FAULTS},
            "history": "h.db",
            "web": port,
            "mqtt": {"port": broker.port, "node": "museum", "home_assistant": True},
            "notify": f"http://{hook.address}/SECRET",
            "heartbeat": f"http://{service.address}/SECRET",
            "heartbeat_seconds": 5,
        }
        (tmp_path / "c.yaml").write_text(json.dumps(config))
        with subscribed(broker) as lines, Daemon("--config", "c.yaml", cwd=tmp_path) as daemon:
            serving(port)
            daemon.wait_for_state("listening", stream="off/")
            daemon.tell("notify")
            texts = {name: daemon.osc.wait_for(f"{name}/alarm", kind)[1] for name, kind in KINDS.items()}
            assert daemon.osc.all("off/reference")[-1] == [0, 0]
            wait_until(lambda: len(json.loads(fetch(port, "/health")[1])["alarms"]) >= 3, "the page's process")
            status, report = fetch(port, "/health?strict")
            assert (status, fetch(port, "/health")[0]) == (503, 200)
            assert {(alarm["stream"], alarm["kind"]) for alarm in json.loads(report)["alarms"]} >= set(KINDS.items())
            daemon.tell("down/accept")
            wait_until(lambda: fetch(port, "/health?strict")[0] == 200, "the end of the alarms")
            wait_until(lambda: "".join(body for _, body in hook.received).count("Over since") == 3, "their ends")
    told = "".join(body for _, body in hook.received)
    report = cli("report", tmp_path / "h.db")
    for name, kind in KINDS.items():
        assert daemon.osc.all(f"{name}/alarm") == [[kind, texts[name], 1], [kind, texts[name], 0]]
        assert [json.loads(body)["on"] for topic, body in lines if topic.endswith(f"{name}/alarm")] == [True, False]
        assert any(topic.endswith(f"{name}/status") and texts[name] in body for topic, body in lines)
        assert told.count(texts[name]) == 2 and f"{kind}: {texts[name]}" in report
    assert "Alarms will reach you" in told and "down: The room as it is now is taken for normal" in daemon.output
    assert len(service.received) > 5 and "SECRET" not in daemon.output + str(lines)
    assert len(list(tmp_path.glob("taught/.alarms/normal-*.json"))) == 3
