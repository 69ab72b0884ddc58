"""The audio that the page can play: recorded hits, and while the user reviews, the latest events."""

import io
import secrets
import threading
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.ipc.messages import Excerpt, Hit, Hits

KEPT_EXCERPTS = 40  # of each stream, and only in memory
HEARD_LEAD_SECONDS = 0.15
SAME_SECONDS = 0.05  # between an event and its excerpt


def wave_of(samples: np.ndarray, rate: int) -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, samples.clip(-1, 1), rate, "PCM_16", format="WAV")
    return buffer.getvalue()


class Playback:
    """Keeps that audio by key. Any thread may call it. A request names a key, and never a path."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._excerpts: dict[str, dict[str, Excerpt]] = defaultdict(dict)
        self._hits: dict[str, dict[str, Hit]] = {}

    def keep_hits(self, hits: Hits) -> None:
        self._hits = self._hits | {hits.stream: {hit.key: hit for hit in hits.hits}}

    def keep_excerpt(self, excerpt: Excerpt) -> None:
        with self._lock:
            kept = self._excerpts[excerpt.stream]
            kept[f"event-{secrets.token_hex(6)}"] = excerpt
            if len(kept) > KEPT_EXCERPTS:
                del kept[next(iter(kept))]

    def drop_excerpts(self, stream: str) -> None:
        with self._lock:
            self._excerpts.pop(stream, None)

    def excerpts(self, stream: str) -> list[dict[str, Any]]:
        """Return a stream's excerpts, the newest first."""
        with self._lock:
            kept = list(self._excerpts.get(stream, {}).items())
        return [{"key": key, "label": excerpt.label, "time": excerpt.wall} for key, excerpt in reversed(kept)]

    def excerpt_near(self, stream: str, label: str, wall: float) -> Excerpt | None:
        """Return an event's excerpt, whose time was taken a moment apart."""
        with self._lock:
            alike = [excerpt for excerpt in self._excerpts.get(stream, {}).values() if excerpt.label == label]
        nearest = min(alike, key=lambda excerpt: abs(excerpt.wall - wall), default=None)
        return nearest if nearest and abs(nearest.wall - wall) < SAME_SECONDS else None

    def excerpt(self, key: str) -> Excerpt | None:
        with self._lock:
            return next((kept[key] for kept in self._excerpts.values() if key in kept), None)

    def wave(self, key: str) -> bytes | None:
        excerpt = self.excerpt(key)
        if excerpt:
            start = round((Excerpt.LEAD_SECONDS - HEARD_LEAD_SECONDS) * excerpt.rate)
            return wave_of(excerpt.samples[start:], excerpt.rate)
        hit = next((kept[key] for kept in self._hits.values() if key in kept), None)
        if hit:
            from livedetect.learning.examples.stored import read_blob

            with suppress(UserError, OSError):
                samples, rate = read_blob(hit.audio)
                return wave_of(samples[hit.start : hit.end], rate)
        return None
