"""The pieces of a stream's audio that it posts: clips, excerpts for review, and takes."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from livedetect.daemon.recent_audio import RecentAudio
from livedetect.ipc.messages import Clip, Excerpt, Message, Onset, Take
from livedetect.outputs.clips import LEAD_SHARE, clip_name

TAKE_PIECE_SECONDS = 0.05
MOST_OPEN_EXCERPTS = 16


class _Cutting(NamedTuple):
    start: int  # in the audio's samples
    label: str
    wall: float


class Cuttings:
    """Keeps a stream's recent audio, and posts each piece once it has all been heard. The stream's lock guards it."""

    def __init__(self, stream: str, post: Callable[[Message], None]) -> None:
        self.audio = RecentAudio(1)
        self.clip_seconds = 0.0
        self.reviewing = False
        self._stream = stream
        self._post = post
        self._rate = 1
        self._clip: _Cutting | None = None
        self._excerpts: list[_Cutting] = []
        self._take: _Cutting | None = None
        self._send_piece: Callable[[Take], None] | None = None

    def begin(self, rate: int) -> None:
        """Start on a new input. A take goes on in it."""
        self._rate = rate
        self.audio = RecentAudio(rate)
        if self._take:
            self._take = self._take._replace(start=0)

    def end(self) -> None:
        """Post what there is of the open clip, since the input has gone."""
        self._post_clip()
        self._excerpts = []

    def clip_for(self, onset: Onset, age: float) -> str:
        """Return the name of the clip that an onset will be in, which may be an earlier onset's."""
        if not self._clip:
            start = self._ago(age + LEAD_SHARE * self.clip_seconds)
            self._clip = _Cutting(start, onset.event.label, onset.wall)
        return clip_name(self._stream, self._clip.label, self._clip.wall)

    def open_excerpt(self, label: str, age: float) -> None:
        """Keep the audio round an event that began `age` seconds ago, if the user is reviewing."""
        if self.reviewing and len(self._excerpts) < MOST_OPEN_EXCERPTS:
            self._excerpts.append(_Cutting(self._ago(age + Excerpt.LEAD_SECONDS), label, time.time() - age))

    def review(self, wanted: bool) -> None:
        self.reviewing = wanted
        if not wanted:
            self._excerpts = []

    @property
    def is_recording(self) -> bool:
        return self._take is not None

    def record(self, label: str | None, send: Callable[[Take], None] | None) -> None:
        """Send the audio from now on as a take of this label; None stops."""
        self._post_take()
        self._send_piece = send
        self._take = None if label is None else _Cutting(self.audio.written, label, 0.0)

    def post_finished(self) -> None:
        """Post the pieces that the latest block has completed."""
        if self._clip and self._has_heard(self._clip, self.clip_seconds):
            self._post_clip()
        if self._excerpts and self._has_heard(self._excerpts[0], Excerpt.SECONDS):
            self._post_excerpt(self._excerpts.pop(0))
        if self._take and self._has_heard(self._take, TAKE_PIECE_SECONDS):
            self._post_take()

    def _ago(self, seconds: float) -> int:
        return self.audio.written - round(seconds * self._rate)

    def _has_heard(self, cutting: _Cutting, seconds: float) -> bool:
        return cutting.start <= self._ago(seconds)

    def _post_clip(self) -> None:
        if self._clip:
            start, label, wall = self._clip
            self._clip = None
            end = min(start + round(self.clip_seconds * self._rate), self.audio.written)
            self._post(Clip(self._stream, label, wall, self._rate, self.audio.between(start, end)))

    def _post_excerpt(self, cutting: _Cutting) -> None:
        length = round(Excerpt.SECONDS * self._rate)
        samples = self.audio.between(cutting.start, cutting.start + length)
        padded = np.pad(samples, (length - len(samples), 0))
        self._post(Excerpt(self._stream, cutting.label, cutting.wall, self._rate, padded))

    def _post_take(self) -> None:
        if self._take and self._send_piece and self._take.start < self.audio.written:
            samples = self.audio.between(self._take.start, self.audio.written)
            self._send_piece(Take(self._stream, self._take.label, time.time(), self._rate, samples))
            self._take = self._take._replace(start=self.audio.written)
