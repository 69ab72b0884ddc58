"""What the monitor knows, and its feeds to browsers."""

import base64
import json
import queue
import threading
import time
from collections import Counter, deque
from typing import Any

import numpy as np

from livedetect.ipc.messages import Activations, Labels, LiveValues, Notice, Offset, Onset, Status, Teaching
from livedetect.labels import pitch_of

SPECTRUM_ROWS = 128
MOST_FEEDS, MOST_QUEUED = 32, 1000
KEPT_MINUTES, RECENT_EVENTS = 24 * 60, 30
STALE_SECONDS = 5.0
Feed = queue.Queue[bytes]


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode((255 * np.clip(values, 0, 1)).astype(np.uint8).tobytes()).decode()


def _spectrum(frame: np.ndarray) -> str:
    starts = np.arange(min(SPECTRUM_ROWS, len(frame))) * len(frame) // min(SPECTRUM_ROWS, len(frame))
    return _bytes(1 + 20 * np.log10(np.maximum.reduceat(frame, starts) + 1e-9) / 120)


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


class MonitorState:
    """Any thread may call it. A browser that falls behind is cut off, and reconnects by itself."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._feeds: set[Feed] = set()
        self._latest: dict[tuple[str, str], bytes] = {}
        self._recent: deque[bytes] = deque(maxlen=RECENT_EVENTS)
        self._statuses: dict[str, tuple[Status, float]] = {}
        self._totals: Counter[tuple[str, str]] = Counter()
        self._minutes: deque[tuple[int, Counter[tuple[str, str]]]] = deque(maxlen=KEPT_MINUTES)

    def subscribe(self) -> Feed | None:
        with self._lock:
            if len(self._feeds) >= MOST_FEEDS:
                return None
            feed: Feed = queue.Queue()
            for line in (*self._latest.values(), *self._recent):
                feed.put(line)
            self._feeds.add(feed)
            return feed

    def unsubscribe(self, feed: Feed) -> None:
        with self._lock:
            self._feeds.discard(feed)

    def hear(self, message: Any) -> None:
        with self._lock:
            if isinstance(message, Activations) and not self._feeds:
                return
            kind = "tuning" if isinstance(message, LiveValues) else type(message).__name__.lower()
            stream = getattr(message, "stream", "")
            facts = {"kind": kind, "stream": stream} | self._facts(message)
            line = self._line(facts)
            if isinstance(message, Labels | Status | LiveValues | Teaching):
                self._latest[stream, kind] = line
            elif isinstance(message, Onset):
                self._recent.append(self._line(facts | {"kind": "earlier"}))
                self._count(message)
            for feed in list(self._feeds):
                if feed.qsize() > MOST_QUEUED:
                    self._feeds.discard(feed)
                    feed.put(b"")
                else:
                    feed.put(line)

    @staticmethod
    def _line(facts: dict[str, Any]) -> bytes:
        return f"data: {json.dumps(facts)}\n\n".encode()

    def _facts(self, message: Any) -> dict[str, Any]:
        match message:
            case Activations(_, values, _, _, frame):
                level = round(10 * float(np.log10(frame @ frame + 1e-12)), 1)
                return {"values": _bytes(np.sqrt(values)), "spectrum": _spectrum(frame), "level": level}
            case Onset(_, slot, event, _, wall):
                delay = round(1000 * (event.emitted - event.onset))
                return {
                    "slot": slot,
                    "label": event.label,
                    "velocity": round(event.velocity, 2),
                    "time": wall,
                    "delay": delay,
                }
            case Offset(_, slot):
                return {"slot": slot}
            case Labels(_, labels):
                return {"labels": labels, "pitches": [pitch_of(label) for label in labels]}
            case Status():
                self._statuses[message.stream] = message, time.monotonic()
        assert isinstance(message, Status | LiveValues | Teaching | Notice)
        return message._asdict()

    def _count(self, onset: Onset) -> None:
        minute = int(onset.wall // 60)
        if not self._minutes or self._minutes[-1][0] < minute:
            self._minutes.append((minute, Counter()))
        for counter in (self._totals, self._minutes[-1][1]):
            counter[onset.stream, onset.event.label] += 1

    def counts(self, stream: str, minutes: int, columns: int = 60) -> list[tuple[str, list[int]]]:
        """Onsets of each label in equal parts of the last minutes, the busiest label first."""
        rows: dict[str, list[int]] = {}
        now = int(time.time() // 60)
        with self._lock:
            for minute, counter in self._minutes:
                for (own, label), count in counter.items() if 0 <= now - minute < minutes else ():
                    if own == stream:
                        rows.setdefault(label, [0] * columns)[-1 - (now - minute) * columns // minutes] += count
        return sorted(rows.items(), key=lambda row: -sum(row[1]))

    def health(self) -> tuple[bool, dict[str, str]]:
        """Healthy means that every stream is listening, and has said so lately."""
        with self._lock:
            now = time.monotonic()
            states = {
                name: s.state if now - heard < STALE_SECONDS else "unknown"
                for name, (s, heard) in self._statuses.items()
            }
        return set(states.values()) == {"listening"}, states

    def metrics(self) -> str:
        """In Prometheus's text format."""
        states = self.health()[1]
        with self._lock:
            statuses, totals = [status for status, _ in self._statuses.values()], sorted(self._totals.items())
        gauges = {
            ("listening", "gauge"): lambda status: int(states.get(status.stream) == "listening"),
            ("level_dbfs", "gauge"): lambda status: status.level,
            ("load_ratio", "gauge"): lambda status: status.load,
            ("clipping", "gauge"): lambda status: int(status.clipping),
            ("dropped_frames_total", "counter"): lambda status: status.dropped,
        }
        lines = []
        for (name, kind), value in gauges.items():
            lines.append(f"# TYPE livedetect_{name} {kind}")
            lines += [f"livedetect_{name}{{stream={_quoted(status.stream)}}} {value(status)}" for status in statuses]
        lines.append("# TYPE livedetect_onsets_total counter")
        lines += [
            f"livedetect_onsets_total{{stream={_quoted(stream)},label={_quoted(label)}}} {count}"
            for (stream, label), count in totals
        ]
        return "\n".join(lines) + "\n"
