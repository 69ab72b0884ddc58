"""All the features of one stream, from its samples and the tracker's events. Blocks of any size give the same news."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.core.kernels.compiled import unchecked
from livedetect.core.labels import pitch_of
from livedetect.core.settings import Settings
from livedetect.features import chord, pulse
from livedetect.features.beat import Beat, BeatFollower
from livedetect.features.chroma import chroma_of
from livedetect.features.density import Density
from livedetect.features.descriptors import Descriptors
from livedetect.features.phrase import Phrase
from livedetect.features.pitch import PitchFollower
from livedetect.spectrum.cleaner import Cleaner, clean

READINGS_A_SECOND = 100
CHORD_EVERY = round(chord.STEP_SECONDS * READINGS_A_SECOND)
ROUNDING = 1e-6  # seconds, by which two sums for the same moment may differ


class FeatureReading(NamedTuple):
    time: float  # how much audio had arrived
    pitch: float  # a MIDI number with its fraction, or 0
    clarity: float
    loudness: float  # dBFS
    centroid: float  # Hz
    flatness: float
    density: float  # onsets a second
    in_phrase: bool
    chord: str
    tempo: float  # beats a minute, or 0
    chroma: tuple[float, ...]


class FeatureListener:
    """Reads the features every 10 ms. Only one thread at a time may call it."""

    def __init__(self, rate: int, settings: Settings) -> None:
        self._rate = rate
        self._skipped = self._step_due = 0.0  # seconds
        self._samples = self._readings = 0
        self._block = np.zeros(math.ceil(rate / READINGS_A_SECOND), np.float32)  # the samples since the last reading
        self._filled = 0
        self._cleaner = Cleaner(rate)
        self._clean = unchecked(clean, self._block, self._cleaner.state)
        self._pitch = PitchFollower(rate)
        self._descriptors = Descriptors(rate)
        self._density = Density()
        self._phrase = Phrase()
        self._chord = chord.ChordNamer()
        self._beat = BeatFollower()
        self._waiting: deque[tuple[float, Event]] = deque()
        self._sounding: dict[str, float] = {}  # the labels' velocities
        self._note_sounding()
        self.tune(settings)

    def tune(self, settings: Settings) -> None:
        """Take the input gain and the floor from these settings."""
        self._cleaner.set_gain(10 ** (settings.gain_db / 20))
        self.settings = settings

    @property
    def time(self) -> float:
        return self._skipped + self._samples / self._rate

    @property
    def next_beat(self) -> float:
        """The time at which the next beat is expected, or infinity."""
        return self._beat.next.time if self._beat.next else math.inf

    def hear(self, samples: np.ndarray, events: Iterable[tuple[float, Event]]) -> list[FeatureReading | Beat]:
        """Hear samples, and the events in them with the times at which they were decided. Return the news in order."""
        self._waiting.extend(events)
        news: list[FeatureReading | Beat] = []
        while len(samples):
            missing = (self._readings + 1) * self._rate // READINGS_A_SECOND - self._samples
            part, samples = samples[:missing], samples[missing:]
            self._block[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            self._samples += len(part)
            news += self._due_beats()
            if len(part) == missing:
                news += self._read()
        return news

    def skip(self, samples: int) -> None:
        """Move the clock over audio that was lost. The beats in it are lost too."""
        self._skipped += samples / self._rate
        self._step_beat()
        self._due_beats()

    def _due_beats(self) -> list[Beat]:
        beats = []
        while self.next_beat <= self.time:
            beats.append(self._beat.take())
        return beats

    def _step_beat(self) -> None:
        while self._step_due <= self.time + ROUNDING:
            self._beat.step(min(self._step_due, self.time))
            self._step_due += pulse.STEP_SECONDS

    def _read(self) -> list[FeatureReading | Beat]:
        now = self.time
        samples = self._clean(self._block[: self._filled], self._cleaner.state)
        self._filled = 0
        self._readings += 1
        while self._waiting and self._waiting[0][0] <= now + ROUNDING:
            self._take(self._waiting.popleft()[1])
        if self._phrase.is_open and not self._sounding:
            self._phrase.rest_until(now)
        if self._readings % CHORD_EVERY == 0:
            self._chord.step(self._notes)
        self._step_beat()
        loudness, centroid, flatness = self._descriptors.hear(samples)
        pitch, clarity = self._pitch.hear(samples, self._pitches, loudness, self.settings.floor_db)
        reading = FeatureReading(
            now,
            pitch,
            clarity,
            loudness,
            centroid,
            flatness,
            self._density.after(1 / READINGS_A_SECOND),
            self._phrase.is_open,
            self._chord.name,
            self._beat.next.tempo if self._beat.next else 0.0,
            self._chroma,
        )
        return [*self._due_beats(), reading]

    def _take(self, event: Event) -> None:
        pitch = pitch_of(event.label)
        if event.offset is None:
            self._sounding[event.label] = event.velocity
            self._density.hear_onset()
            self._phrase.hear_onset(event.onset)
            self._beat.hear(event)
            if pitch is not None:
                self._chord.hear_onset(pitch)
        elif self._sounding.pop(event.label, None) is not None:
            self._phrase.hear_offset(event.offset)
        if pitch is not None:
            self._note_sounding()

    def _note_sounding(self) -> None:
        by_pitch = {pitch_of(label): velocity for label, velocity in self._sounding.items()}
        self._notes = {pitch: velocity for pitch, velocity in by_pitch.items() if pitch is not None}
        self._pitches = np.array(list(self._notes), float)
        self._chroma = chroma_of(self._notes)


def load_feature_kernels() -> None:
    """Load or compile all the features' kernels, and read the beat's patterns."""
    FeatureListener(8000, Settings())
    chances = pulse.Pulse()
    chances.move_on()
    chances.hear(0, 0.0)
    chances.likeliest()
