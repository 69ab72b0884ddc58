"""What the page's History shows: the history's events if there is one, and the sounds that are kept for review."""

import io
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.core.times import timestamp
from livedetect.ipc.messages import Excerpt
from livedetect.outputs.clips import CLIP_NAME, LEAD_SHARE
from livedetect.outputs.history.file import opened
from livedetect.outputs.history.summary import DEAF, LISTENING, Heard, events_in, hour_of, midnight, summary_of
from livedetect.web.playback import Playback, wave_of

LISTED = 20
MOST_LISTED = 1000
MOST_ROWS = 24
MONTH = 30
SAME_SECONDS = 0.05  # between an event and its excerpt


def _period(query: Mapping[str, str]) -> tuple[list[date], float, float]:
    """Return the days that end with the chosen one, and the time that they cover."""
    last = date.fromisoformat(query["day"]) if query.get("day") else date.today()
    days = [last - timedelta(ago) for ago in reversed(range(MONTH if query.get("span") == "month" else 1))]
    return days, midnight(days[0]), midnight(last + timedelta(1))


class Past:
    """Answers questions about the past. Any thread may call it.

    A query that makes no sense is a ValueError. An event's key is `TIME+STREAM+LABEL`.
    """

    def __init__(self, history: str, clips: str, playback: Playback) -> None:
        self._history = Path(history) if history else None
        self._clips = clips
        self._playback = playback

    def picture(self, query: Mapping[str, str]) -> dict[str, Any] | None:
        """Return each label's events, and the seconds of listening and of being deaf, by hour or by day."""
        if not (self._history and self._history.exists()):
            return None
        days, since, until = _period(query)
        with opened(self._history) as database:
            summary = summary_of(database, query.get("stream", ""), since, max(min(until, time.time()), since))
        hours = [[(day, hour) for hour in range(24)] for day in days]
        columns = hours if len(days) > 1 else [[hour] for hour in hours[0]]
        now = hour_of(time.time())
        return {
            "columns": [
                {"day": str(column[0][0]), "hour": column[0][1] if len(column) == 1 else None}
                | {state: round(sum(summary.running.get((h, state), 0) for h in column)) for state in (LISTENING, DEAF)}
                | {"seconds": sum(3600 if hour < now else _into_this_hour() if hour == now else 0 for hour in column)}
                for column in columns
            ],
            "rows": [
                [label, [sum(summary.events[label][hour] for hour in column) for column in columns]]
                for label in summary.labels[:MOST_ROWS]
            ],
        }

    def events(self, query: Mapping[str, str]) -> list[dict[str, Any]]:
        stream = query.get("stream", "")
        label = query.get("label", "")
        count = min(max(int(query.get("count", LISTED)), 1), MOST_LISTED)
        kept: list[dict[str, Any]] = [row | {"has_sound": True} for row in self._playback.excerpts(stream)]
        if not (self._history and self._history.exists()):
            return kept
        _, since, until = _period(query)
        most = float(query["confidence"]) if query.get("confidence") else None
        if query.get("hour"):
            start = datetime.fromtimestamp(since).replace(hour=int(query["hour"]))
            since, until = start.timestamp(), (start + timedelta(hours=1)).timestamp()
        by_doubt = query.get("order") == "doubt"
        with opened(self._history) as database:
            order = "confidence IS NULL, mark IS NOT NULL, confidence" if by_doubt else "time DESC"
            rows = [
                self._row(row)
                for row in events_in(database, since, until, stream, [label] if label else [], most, order, count)
            ]
        if not (label or most or by_doubt):
            rows += [row for row in kept if not row["label"] and since <= row["time"] < until]
            rows.sort(key=lambda row: -row["time"])
        return [row | {"when": timestamp(row["time"], "seconds")} for row in rows[:count]]

    def _row(self, event: Heard) -> dict[str, Any]:
        has_sound = bool(self._kept_key(event) or self._clip(event))
        shown = {key: getattr(event, key) for key in ("time", "label", "duration", "confidence", "mark")}
        return shown | {"key": f"{event.time}+{event.stream}+{event.label}", "has_sound": has_sound}

    def _event(self, key: str) -> Heard | None:
        with suppress(ValueError, UserError):
            when, stream, label = key.split("+", 2)
            with opened(self._history or Path()) as database:
                found = events_in(database, float(when), math.nextafter(float(when), math.inf), stream)
                return next((event for event in list(found) if event.label == label), None)
        return None

    def _kept_key(self, event: Heard) -> str:
        alike = (row for row in self._playback.excerpts(event.stream) if row["label"] == event.label)
        return next((row["key"] for row in alike if abs(row["time"] - event.time) < SAME_SECONDS), "")

    def _clip(self, event: Heard) -> Path | None:
        """Return an event's clip, if it is named as ours are, and so lies in their folder."""
        name = event.clip or ""
        is_ours = self._clips and CLIP_NAME.fullmatch(name) and Path(name).name == name
        path = Path(self._clips, name)
        return path if is_ours and path.is_file() else None

    def _sound(self, key: str, event: Heard | None) -> tuple[np.ndarray, int, float] | None:
        """Return samples, their rate, and when the event begins in them."""
        clip = self._clip(event) if event else None
        if event and clip:
            with suppress(soundfile.SoundFileError):
                samples, rate = soundfile.read(clip, dtype="float32")
                late = event.time - datetime.fromisoformat(clip.name.partition("+")[0]).timestamp()
                return samples, rate, late + LEAD_SHARE * len(samples) / rate
        excerpt = self._playback.excerpt(self._kept_key(event) if event else key)
        return (excerpt.samples, excerpt.rate, Excerpt.LEAD_SECONDS) if excerpt else None

    def wave(self, key: str) -> bytes | None:
        wave = self._playback.wave(key)
        if wave:
            return wave
        sound = self._sound(key, self._event(key))
        return wave_of(*sound[:2]) if sound else None

    def spectrogram(self, key: str) -> bytes | None:
        sound = self._sound(key, self._event(key))
        return _spectrogram(*sound[:2]) if sound else None

    def mark(self, stream: str, key: str, label: str) -> Excerpt | None:
        """Mark an event. Returns what the kit can learn from, if the sound is still kept."""
        event = self._event(key)
        if not event:
            return self._playback.take_excerpt(stream, key)
        sound = self._sound(key, event)
        if event.stream != stream or not sound:
            return None
        samples, rate, onset = sound
        length = round(Excerpt.SECONDS * rate)
        start = length + round((onset - Excerpt.LEAD_SECONDS) * rate)
        with opened(self._history or Path(), to_write=True) as database:
            database.execute(
                "UPDATE events SET mark = ? WHERE time = ? AND stream = ? AND label = ?", (label, *event[:3])
            )
        cut = Excerpt(
            stream, event.label, event.time, rate, np.pad(samples, (length, 2 * length))[start : start + length]
        )
        return self._playback.excerpt(self._kept_key(event)) or cut


def _into_this_hour() -> int:
    now = datetime.now()
    return 60 * now.minute + now.second + 1


def _spectrogram(samples: np.ndarray, rate: int, width: int = 128, height: int = 48) -> bytes:
    """Return a PNG, from 100 Hz up on a log scale."""
    from matplotlib.image import imsave

    size = round(0.03 * rate)
    starts = np.linspace(0, max(len(samples) - size, 0), width).astype(int)
    spectra = np.abs(np.fft.rfft(np.pad(samples, (0, size))[starts[:, None] + np.arange(size)] * np.hanning(size)))
    edges = (np.geomspace(100, min(0.48 * rate, 16000), height) * size / rate).astype(int)
    levels = 20 * np.log10(np.maximum.reduceat(spectra, edges, axis=1).T + 1e-9)
    buffer = io.BytesIO()
    imsave(buffer, levels, levels.max() - 60, levels.max(), "magma", "png", "lower")
    return buffer.getvalue()
