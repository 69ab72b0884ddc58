"""One stream's features, as messages."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from livedetect.core.events import Event
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.engines import EngineGroup
from livedetect.features.beat import Beat
from livedetect.features.chord import NO_CHORD
from livedetect.features.listener import FeatureListener, FeatureReading
from livedetect.ipc.messages import BeatNow, ChordChange, Features, Message, PhraseChange


class FeatureFeed:
    """Posts the features while `is_wanted`, which any thread may set. The stream calls the rest, under its lock."""

    def __init__(self, stream: str, post: Callable[[Message], None]) -> None:
        self.is_wanted = False
        self._stream = stream
        self._post = post
        self._listener: FeatureListener | None = None
        self._latest: FeatureReading | None = None
        self._chord = NO_CHORD
        self._in_phrase = False

    @property
    def seconds_to_beat(self) -> float:
        listener = self._listener
        return listener.next_beat - listener.time if listener else math.inf

    def hear(self, samples: np.ndarray, events: list[Event], engines: EngineGroup, setup: Setup) -> None:
        """Hear the samples that the engines have just heard. A phrase's start is posted before its first onset is."""
        if not self.is_wanted or setup.paused:
            self.end()
            return
        rate = engines.main.rate
        listener = self._listener = self._listener or FeatureListener(rate, setup.settings)
        if listener.settings is not setup.settings:
            listener.tune(setup.settings)
        origin = listener.time + len(samples) / rate - engines.main.time
        timed = [(engines.main.decided_at(event) + origin, _moved(event, origin)) for event in events]
        for news in listener.hear(samples, timed):
            if isinstance(news, Beat):
                self._post(BeatNow(self._stream, news.tempo, news.confidence))
            else:
                self._latest = news
                self._tell_changes(news.chord, news.in_phrase)
        if any(event.offset is None for event in events):
            self._tell_changes(self._chord, True)

    def release(self, label: str) -> None:
        """End a sound that the stream has closed without its engine."""
        if self._listener:
            now = self._listener.time
            self._listener.hear(np.zeros(0, np.float32), [(now, Event(now, now, label))])

    def skip(self, samples: int) -> None:
        if self._listener:
            self._listener.skip(samples)

    def send_latest(self, time: float) -> None:
        if self._latest:
            self._post(Features(self._stream, time, *self._latest[1:]))

    def end(self) -> None:
        """End the phrase and the chord, and bring what a patch has on its faders to rest."""
        if self._listener:
            self._tell_changes(NO_CHORD, False)
            self._post(Features(self._stream, has_ended=True))
        self._listener = self._latest = None

    def _tell_changes(self, chord: str, in_phrase: bool) -> None:
        if in_phrase != self._in_phrase:
            self._in_phrase = in_phrase
            self._post(PhraseChange(self._stream, in_phrase))
        if chord != self._chord:
            self._chord = chord
            self._post(ChordChange(self._stream, chord))


def _moved(event: Event, seconds: float) -> Event:
    return replace(event, onset=event.onset + seconds, offset=None if event.offset is None else event.offset + seconds)
