"""An event's sound, from its clip or its excerpt: to hear, to see, and for the kit to learn from."""

import io
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from livedetect.core.errors import UserError
from livedetect.ipc.messages import Excerpt
from livedetect.outputs.clips import CLIP_NAME, LEAD_SHARE
from livedetect.outputs.history.events import Heard
from livedetect.web.playback import wave_of
from livedetect.web.records import Records


class _Sound(NamedTuple):
    samples: np.ndarray
    rate: int
    onset: float  # seconds into it


class EventSounds:
    """Any thread may call it."""

    def __init__(self, records: Records) -> None:
        self._records = records

    def has(self, event: Heard) -> bool:
        return bool(self._kept(event) or self._clip(event))

    def wave(self, key: str) -> bytes | None:
        wave = self._records.playback.wave(key)
        if wave:
            return wave
        sound = self._sound_under(key)
        return wave_of(sound.samples, sound.rate) if sound else None

    def spectrogram(self, key: str) -> bytes | None:
        sound = self._sound_under(key)
        return _spectrogram(sound.samples, sound.rate) if sound else None

    def excerpt(self, event: Heard) -> Excerpt | None:
        """Return what the kit can learn from, under the label's present name."""
        kept = self._kept(event)
        if kept:
            return kept._replace(label=event.name)
        sound = self._sound(event)
        if not sound:
            return None
        length = round(Excerpt.SECONDS * sound.rate)
        start = length + round((sound.onset - Excerpt.LEAD_SECONDS) * sound.rate)
        samples = np.pad(sound.samples, (length, 2 * length))[start : start + length]
        return Excerpt(event.stream, event.name, event.time, sound.rate, samples)

    def _kept(self, event: Heard) -> Excerpt | None:
        return self._records.playback.excerpt_near(event.stream, event.label, event.time)

    def _clip(self, event: Heard) -> Path | None:
        """Return an event's clip, if it is named as ours are, and so lies in their folder."""
        name = event.clip or ""
        is_ours = self._records.clips and CLIP_NAME.fullmatch(name) and Path(name).name == name
        path = Path(self._records.clips, name)
        return path if is_ours and path.is_file() else None

    def _sound_under(self, key: str) -> _Sound | None:
        with suppress(UserError):
            event = self._records.event(key)
            return self._sound(event) if event else None
        return None

    def _sound(self, event: Heard) -> _Sound | None:
        clip = self._clip(event)
        if clip:
            with suppress(soundfile.SoundFileError):
                samples, rate = soundfile.read(clip, dtype="float32")
                late = event.time - datetime.fromisoformat(clip.name.partition("+")[0]).timestamp()
                return _Sound(samples, rate, late + LEAD_SHARE * len(samples) / rate)
        excerpt = self._kept(event)
        return _Sound(excerpt.samples, excerpt.rate, Excerpt.LEAD_SECONDS) if excerpt else None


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
