"""What the monitor knows, and its feeds to browsers."""

import base64
import json
import queue
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from livedetect.core.labels import pitch_of
from livedetect.dictionary.key_table import KeyTable
from livedetect.ipc.messages import Activations, Hits, Labels, LiveValues, Offset, Onset, Unknown

SPECTRUM_ROWS = 128
MOST_FEEDS, MOST_QUEUED = 32, 1000
RECENT_EVENTS = 20
LASTING = ("labels", "keys", "status", "tuning", "savestate", "snapshot", "teaching", "hits", "progress")
"""Of these kinds, a browser that joins is told the latest."""
Feed = queue.Queue[bytes]


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode((255 * np.clip(values, 0, 1)).astype(np.uint8).tobytes()).decode()


def _spectrum(frame: np.ndarray) -> str:
    starts = np.arange(min(SPECTRUM_ROWS, len(frame))) * len(frame) // min(SPECTRUM_ROWS, len(frame))
    return _bytes(1 + 20 * np.log10(np.maximum.reduceat(frame, starts) + 1e-9) / 120)


def _line(facts: dict[str, Any]) -> bytes:
    return f"data: {json.dumps(facts)}\n\n".encode()


def _facts(message: Any) -> dict[str, Any]:
    match message:
        case Activations(_, values, _, _, frame):
            level = round(10 * float(np.log10(frame @ frame + 1e-12)), 1)
            return {
                "values": _bytes(np.sqrt(values)),
                "levels": _bytes(message.levels),
                "spectrum": _spectrum(frame),
                "level": level,
            }
        case Onset(_, slot, event, _, wall):
            delay, velocity = round(1000 * (event.emitted - event.onset)), round(event.velocity, 2)
            return {"slot": slot, "label": event.label, "velocity": velocity, "time": wall, "delay": delay}
        case Offset(_, slot):
            return {"slot": slot}
        case Unknown(_, velocity):
            return {"velocity": round(velocity, 2), "time": time.time()}
        case Labels(_, labels, notes, channels):
            pitches = [pitch_of(label) for label in labels]
            return {"labels": labels, "pitches": pitches, "notes": notes, "channels": channels}
        case Hits(_, hits):
            shown = "key", "label", "peak_db", "outline", "odd", "is_correction"
            return message._asdict() | {"hits": [{key: getattr(hit, key) for key in shown} for hit in hits]}
        case LiveValues():
            return message._asdict() | {"kind": "tuning"}
    return dict(message._asdict())


class MonitorState:
    """Any thread may call it. A browser that falls behind is cut off, and reconnects by itself."""

    def __init__(self, streams: Sequence[str] = ("",)) -> None:
        self._lock, self._table = threading.Lock(), KeyTable(streams)
        self._feeds: set[Feed] = set()
        self._latest: dict[str, dict[str, bytes]] = {stream: {} for stream in streams}
        self._recent: dict[str, deque[bytes]] = defaultdict(lambda: deque(maxlen=RECENT_EVENTS))

    def subscribe(self) -> Feed | None:
        with self._lock:
            if len(self._feeds) >= MOST_FEEDS:
                return None
            feed: Feed = queue.Queue()
            for stream, latest in self._latest.items():
                feed.put(b"".join((b": hello\n\n", *latest.values(), *self._recent[stream])))
            self._feeds.add(feed)
            return feed

    def unsubscribe(self, feed: Feed) -> None:
        with self._lock:
            self._feeds.discard(feed)

    def hear(self, message: Any) -> None:
        with self._lock:
            if isinstance(message, Activations) and not self._feeds:
                return
            facts = {"kind": type(message).__name__.lower(), "stream": getattr(message, "stream", "")} | _facts(message)
            self._send(facts)
            if isinstance(message, Onset):
                self._recent[message.stream].append(_line(facts | {"kind": "earlier"}))
            elif isinstance(message, Labels) and self._table.update(message):
                for keys in self._keys():
                    self._send(keys)

    def _keys(self) -> Iterator[dict[str, Any]]:
        """One stream's labels can move another's free notes."""
        for stream in self._latest:
            own = [
                [label, key.note, key.channel + 1] for (name, label), key in self._table.keys.items() if name == stream
            ]
            yield {"kind": "keys", "stream": stream, "keys": own}

    def _send(self, facts: dict[str, Any]) -> None:
        line = _line(facts)
        if facts["kind"] in LASTING and facts["stream"] in self._latest:
            self._latest[facts["stream"]][facts["kind"]] = line
        for feed in list(self._feeds):
            if feed.qsize() > MOST_QUEUED:
                self._feeds.discard(feed)
                feed.put(b"")
            else:
                feed.put(line)
