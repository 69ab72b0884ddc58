"""/health and /metrics."""

import threading
import time
from collections import Counter
from typing import Any

from livedetect.core.times import timestamp
from livedetect.dictionary.slots import GAP
from livedetect.ipc.messages import Labels, Onset, Status

STALE_SECONDS = 5.0
SAID_AT_ONCE = "input", "silent", "paused", "output"  # these are reasons before they are alarms


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


class HealthReport:
    """Follows the streams' statuses and onsets. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._statuses: dict[str, tuple[Status, float]] = {}
        self._totals: Counter[tuple[str, str]] = Counter()

    def hear(self, message: Any) -> None:
        with self._lock:
            if isinstance(message, Status):
                self._statuses[message.stream] = message, time.monotonic()
            elif isinstance(message, Onset):
                self._totals[message.stream, message.event.label] += 1
            elif isinstance(message, Labels):  # a counter that appears at 1 has no rate
                self._totals.update({(message.stream, label): 0 for label in message.labels if label != GAP})

    def _current(self) -> tuple[list[Status], list[str]]:
        """Return each stream's status, and the outputs that are failing."""
        with self._lock:
            heard = list(self._statuses.values())
        now = time.monotonic()
        statuses = [
            status if now - when < STALE_SECONDS else status._replace(state="unknown") for status, when in heard
        ]
        return statuses, sorted({name for status in statuses for name in status.failing_outputs})

    def report(self, strict: bool = False) -> dict[str, Any]:
        """Return /health. Healthy means that every stream has lately said it listens; strictly, that all is well."""
        statuses, failing = self._current()
        named = [(f"the stream {status.stream}" if status.stream else "the stream", status) for status in statuses]
        deaf = [f"{name} is {status.state}" for name, status in named if status.state != "listening"]
        if not statuses:
            deaf.append("no stream has reported yet")
        reasons = (
            deaf
            + [f"{name} is paused" for name, status in named if status.paused]
            + [f"{n} is failing" for n in failing]
            + [f"{name}: {a.text}" for name, status in named for a in status.alarms if a.kind not in SAID_AT_ONCE]
        )
        return {
            "healthy": not (reasons if strict else deaf),
            "streams": {status.stream: status.state for status in statuses},
            "paused": [status.stream for status in statuses if status.paused],
            "failing_outputs": failing,
            "alarms": [
                {"stream": alarm.stream, "kind": alarm.kind, "text": alarm.text, "since": timestamp(alarm.since)}
                for status in statuses
                for alarm in status.alarms
            ],
            "reasons": reasons,
        }

    def metrics(self) -> str:
        """Return the figures in Prometheus's text format."""
        statuses, failing = self._current()
        with self._lock:
            totals = sorted(self._totals.items())
        gauges = {
            ("listening", "gauge"): lambda status: int(status.state == "listening"),
            ("paused", "gauge"): lambda status: int(status.paused),
            ("alarms", "gauge"): lambda status: len(status.alarms),
            ("level_dbfs", "gauge"): lambda status: status.level,
            ("load_ratio", "gauge"): lambda status: status.load,
            ("clipping", "gauge"): lambda status: int(status.clipping),
            ("dropped_frames_total", "counter"): lambda status: status.dropped,
        }
        lines = []
        for (name, kind), value in gauges.items():
            lines.append(f"# TYPE livedetect_{name} {kind}")
            lines += [f"livedetect_{name}{{stream={_quoted(status.stream)}}} {value(status)}" for status in statuses]
        lines += ["# TYPE livedetect_failing_outputs gauge", f"livedetect_failing_outputs {len(failing)}"]
        lines.append("# TYPE livedetect_onsets_total counter")
        lines += [
            f"livedetect_onsets_total{{stream={_quoted(stream)},label={_quoted(label)}}} {count}"
            for (stream, label), count in totals
        ]
        return "\n".join(lines) + "\n"
