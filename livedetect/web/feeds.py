"""The feeds to browsers: each stream's state, and what sounds in it from moment to moment."""

import base64
import json
import queue
import threading
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from livedetect.core.labels import pitch_of
from livedetect.dictionary.key_table import KeyTable
from livedetect.ipc.messages import (
    Activations,
    BeatNow,
    Features,
    Hits,
    Notice,
    Offset,
    Onset,
    StreamState,
    Timbre,
    Unknown,
)

SPECTRUM_ROWS = 128
MOST_FEEDS = 32
MOST_QUEUED = 1000
RECENT_EVENTS = 20
STALE_SECONDS = 2.5  # a state comes every second, so an older one is a frozen daemon's
Feed = queue.Queue[bytes]


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode((255 * np.clip(values, 0, 1)).astype(np.uint8).tobytes()).decode()


def _spectrum(frame: np.ndarray) -> str:
    starts = np.arange(min(SPECTRUM_ROWS, len(frame))) * len(frame) // min(SPECTRUM_ROWS, len(frame))
    return _bytes(1 + 20 * np.log10(np.maximum.reduceat(frame, starts) + 1e-9) / 120)


def _line(facts: dict[str, Any]) -> bytes:
    return f"data: {json.dumps(facts)}\n\n".encode()


def _facts(message: Any) -> dict[str, Any] | None:
    """Return what the page is told of a message, if anything."""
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
            delay = round(1000 * (event.emitted - event.onset))
            velocity = round(event.velocity, 2)
            facts = {"slot": slot, "label": event.label, "velocity": velocity, "time": wall, "delay": delay}
            return facts | {"level": message.level}
        case Offset(_, slot):
            return {"slot": slot}
        case Unknown(_, velocity):
            return {"velocity": round(velocity, 2), "time": time.time()}
        case Hits(_, hits, alike):
            shown = "key", "label", "peak_db", "outline", "odd", "is_correction"
            return {"hits": [{key: getattr(hit, key) for key in shown} for hit in hits], "alike": alike}
        case Timbre(_, label, _, loudness, centroid, flatness):
            return {"label": label, "loudness": loudness, "centroid": centroid, "flatness": flatness}
        case Notice() | Features() | BeatNow():
            return message._asdict()
    return None


def _state_facts(state: StreamState, table: KeyTable) -> dict[str, Any]:
    parts = {name: part._asdict() if hasattr(part, "_asdict") else part for name, part in state._asdict().items()}
    labels = state.labels.labels
    keys = [[label, key.note, key.channel + 1] for (stream, label), key in table.keys.items() if stream == state.stream]
    pitches = [pitch_of(label) if state.values["pitched"] else None for label in labels]
    parts["status"]["alarms"] = [alarm._asdict() for alarm in state.status.alarms]
    return parts | parts["labels"] | {"kind": "state", "pitches": pitches, "keys": keys}


class Feeds:
    """Sends news to every open page. One that falls behind is cut off, and reconnects. Any thread may call it."""

    def __init__(self, streams: Sequence[str] = ("",)) -> None:
        self._lock = threading.Lock()
        self._streams = streams
        self._table = KeyTable(streams)
        self._feeds: set[Feed] = set()
        self._states: dict[str, tuple[bytes, float]] = {}  # each stream's latest, and when it came
        self._hits: dict[str, bytes] = {}
        self._sounding: dict[tuple[str, int], bytes] = {}
        self._recent: dict[str, deque[bytes]] = defaultdict(lambda: deque(maxlen=RECENT_EVENTS))

    def subscribe(self) -> Feed | None:
        """Return a new feed, which begins with the present. None if there are too many."""
        with self._lock:
            if len(self._feeds) >= MOST_FEEDS:
                return None
            lines = [b": hello\n\n"]
            for stream in self._streams:
                state, came = self._states.get(stream, (b"", 0.0))
                if time.monotonic() < came + STALE_SECONDS:
                    lines += [state, self._hits.get(stream, b""), *self._recent[stream]]
                    lines += [line for (name, _), line in self._sounding.items() if name == stream]
            feed: Feed = queue.Queue()
            feed.put(b"".join(lines))
            self._feeds.add(feed)
            return feed

    def unsubscribe(self, feed: Feed) -> None:
        with self._lock:
            self._feeds.discard(feed)

    def hear(self, message: Any) -> None:
        with self._lock:
            if isinstance(message, StreamState):
                self._table.update(message.labels)
                line = _line(_state_facts(message, self._table))
                self._states[message.stream] = line, time.monotonic()
                self._send(line)
                return
            facts = None if isinstance(message, Activations | Features) and not self._feeds else _facts(message)
            if facts is None:
                return
            facts |= {"kind": type(message).__name__.lower(), "stream": getattr(message, "stream", "")}
            self._send(_line(facts))
            if isinstance(message, Onset):
                self._recent[message.stream].append(_line(facts | {"kind": "earlier"}))
                self._sounding[message.stream, message.slot] = _line(facts | {"kind": "sounding"})
            elif isinstance(message, Offset):
                self._sounding.pop((message.stream, message.slot), None)
            elif isinstance(message, Hits):
                self._hits[message.stream] = _line(facts)

    def _send(self, line: bytes) -> None:
        for feed in list(self._feeds):
            if feed.qsize() > MOST_QUEUED:
                self._feeds.discard(feed)
                feed.put(b"")
            else:
                feed.put(line)
