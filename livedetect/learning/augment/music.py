"""Plays random music on the examples of one instrument."""

from typing import NamedTuple

import numpy as np

from livedetect.core.events import Event
from livedetect.core.labels import pitch_of
from livedetect.core.settings import Settings
from livedetect.learning.augment.random_music import Note, compose
from livedetect.learning.augment.synthesis import (
    Rendition,
    decibels,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)
from livedetect.learning.examples.material import Example, Material, Recording
from livedetect.learning.examples.pitches import are_held, by_pitch, instruments
from livedetect.learning.examples.segments import audible_length

INTONATION = 0.14  # semitones by which a bowed, blown or sung note is typically off


class _Manner(NamedTuple):
    """How the instrument is tuned and played throughout one scene."""

    is_sustained: bool
    tuning: float  # semitones
    detuning: float  # the spread of each key's tuning round that
    force: float  # from 0 to 1, which chooses between soft and loud examples
    slope: float  # dB a semitone
    release: float  # seconds
    damping: float  # extra decay a second
    vibrato: float
    chorus: list[float]  # the relative error of speed of each reed or player that sounds a note


class _Key(NamedTuple):
    """What one pitch sounds like throughout one scene."""

    examples: list[Example]  # from soft to loud
    shift: float  # semitones
    filters: np.ndarray
    echoes: np.ndarray


class NotePlayer:
    """Plays each scene on one of the examples' instruments."""

    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate = settings.rate
        self._variation = settings.variation
        self._lengthens = settings.tracker != "threshold"  # a threshold is calibrated on the notes as they are
        self._lengths = {example: audible_length(example.samples, self._rate, 45) for example in material.examples}
        self._choices = []  # for each instrument, the examples that may play each label
        self._sustained = []
        reach = 2 if settings.fill_pitches else 0
        for voice in instruments(material.examples):
            nearest = {label: voice.nearest(label, reach) for label in labels}
            self._choices.append({label: groups for label, groups in nearest.items() if groups})
            examples = [example for group in voice.examples.values() for example in group]
            self._sustained.append(are_held(examples, self._rate))

    def scene(self, rng: np.random.Generator, seconds: float, notes: list[Note] | None = None) -> Recording:
        """Play these notes, or random ones."""
        voice = rng.integers(len(self._choices))
        choices = self._choices[voice]
        labels = _keyboard(list(choices))
        pitches = np.array(sorted(labels))
        manner = self._manner(rng, self._sustained[voice])
        if not notes:
            slowness = rng.choice([1, 1, 1, 4]) if manner.is_sustained and self._lengthens else 1
            notes = compose(rng, pitches[0], pitches[-1], seconds / slowness, manner.is_sustained)
            notes = [note._replace(onset=note.onset * slowness, offset=note.offset * slowness) for note in notes]
        if len(pitches) <= (pitches[-1] - pitches[0]) / 2:
            notes = _onto_keys(notes, pitches)
        samples = np.zeros(round(seconds * self._rate), np.float32)
        events = []
        keys: dict[int, _Key] = {}
        for note in notes:
            if note.pitch not in labels:
                continue
            label = labels[note.pitch]
            if note.pitch not in keys:
                keys[note.pitch] = self._key(rng, choices[label], manner)
            length = self._play_note(samples, rng, note, keys[note.pitch], manner, seconds)
            events.append(Event(note.onset, note.onset + length, label))
        return Recording(samples, events)

    def _manner(self, rng: np.random.Generator, is_sustained: bool) -> _Manner:
        variation = self._variation
        tuning = np.clip(rng.normal(0, 0.12 * variation), -0.38, 0.38)
        detuning = rng.uniform(0.01, 0.05) * variation
        force = rng.random()
        slope = rng.normal(-0.05, 0.1)
        release = log_uniform(rng, 0.012, 0.09)
        damping = 0 if is_sustained else rng.choice([0, rng.uniform(-0.4, 2.5) * variation])
        vibrato = rng.uniform(0, 0.035) if is_sustained and rng.random() < 0.6 else 0.0
        chorus = [0.0]
        # Two or three reeds or players to a note beat against each other, and a partial may vanish for a moment.
        if is_sustained and self._lengthens and rng.random() < 0.25:
            spread = rng.uniform(0.002, 0.012)
            chorus = [0.0, spread, -spread * rng.uniform(0.8, 1)][: rng.integers(2, 4)]
            vibrato = 0.0
        return _Manner(is_sustained, tuning, detuning, force, slope, release, damping, vibrato, chorus)

    def _key(self, rng: np.random.Generator, choices: list[tuple[list[Example], int]], manner: _Manner) -> _Key:
        examples, shift = choices[rng.integers(len(choices))]
        filters = random_filters(rng, self._rate, 2, 3 * self._variation)
        echoes = random_echoes(rng, self._rate, min(0.6, 0.45 * self._variation))
        return _Key(examples, shift + manner.tuning + rng.normal(0, manner.detuning), filters, echoes)

    def _play_note(
        self, samples: np.ndarray, rng: np.random.Generator, note: Note, key: _Key, manner: _Manner, longest: float
    ) -> float:
        """Add a note to a scene's samples, and return for how many seconds it sounds."""
        rate = self._rate
        force = np.clip(manner.force + note.loudness / 25 + rng.normal(0, 0.1), 0, 0.999)
        example = key.examples[int(force * len(key.examples))]
        gain = decibels(note.loudness + manner.slope * (note.pitch - 60)) / example.level * rng.choice([-1, 1])
        speed = 2 ** (key.shift / 12)
        length = min(note.offset - note.onset, self._lengths[example] / speed)
        release = manner.release * rng.uniform(0.7, 1.4) * rate
        rendition = Rendition(gain, speed, length * rate, release, manner.damping / rate)
        source = example.samples
        if manner.is_sustained:
            if self._lengthens and note.offset - note.onset > length:
                length = min(note.offset - note.onset, longest)
                source = _looped(source, rate, length * speed + 0.5)
                rendition = rendition._replace(hold=length * rate)
            rendition, source = self._bowed(rng, rendition, source, note, manner.vibrato)
            length = min(length, len(source) / rate / speed)
        elif self._variation > 1 and rng.random() < 0.15:
            rendition = rendition._replace(
                vibrato=rng.uniform(0, 0.012), vibrato_step=rng.uniform(25, 42) / rate, glide=rng.normal(0, 0.015)
            )
        for error in manner.chorus:
            detuned = rendition._replace(speed=rendition.speed * (1 + error))
            play(samples, round(note.onset * rate), source, detuned, key.filters, key.echoes)
        return length

    def _bowed(
        self, rng: np.random.Generator, rendition: Rendition, source: np.ndarray, note: Note, vibrato: float
    ) -> tuple[Rendition, np.ndarray]:
        """Give a note vibrato, a scoop, a slow attack or a swell. A slurred note mostly loses its example's attack."""
        rate = self._rate
        attack = log_uniform(rng, 0.004, 0.15)
        if note.slurred and rng.random() < 0.7:
            source = source[min(round(0.2 * rate), len(source) // 4) :]
            attack = rng.uniform(0.01, 0.06)
        swell_samples = max(rate, rendition.hold / 2) if self._lengthens else rate
        return rendition._replace(
            speed=rendition.speed * 2 ** (rng.normal(0, INTONATION) / 12),
            attack=min(attack * rate, rendition.hold / 2),
            damping=rng.normal(0, 0.4) / swell_samples,
            vibrato=vibrato * rng.uniform(0.3, 1),
            vibrato_step=2 * np.pi * rng.uniform(4.5, 7) / rate,
            tremolo=vibrato * rng.uniform(-8, 8),
            glide=float(np.clip(rng.normal(-0.005, 0.025), -0.08, 0.08)),
        ), source


def _keyboard(labels: list[str]) -> dict[int, str]:
    """Return the label of each key. Labels that are not pitches take the keys above the others."""
    keys = by_pitch(labels)
    first_free = max(keys, default=59) + 1
    unpitched = [label for label in labels if pitch_of(label) is None]
    return keys | dict(enumerate(unpitched, first_free))


def _looped(samples: np.ndarray, rate: int, seconds: float) -> np.ndarray:
    """Lengthen a held note by `seconds`, by fading its steady part into itself again and again."""
    end = round(0.85 * audible_length(samples, rate, 9) * rate)
    steady = samples[end // 3 : end].copy()
    fade = len(steady) // 3
    if fade < 2:
        return samples
    rising = np.sqrt(np.linspace(0, 1, fade, dtype=np.float32))
    steady[:fade] = steady[:fade] * rising + steady[-fade:] * rising[::-1]
    return np.concatenate((samples[: end - fade], np.resize(steady[:-fade], round(seconds * rate))))


def _onto_keys(notes: list[Note], keys: np.ndarray) -> list[Note]:
    """Move each note to the nearest key of an instrument that has few. Drop it if that key is sounding."""
    free_at: dict[int, float] = {}
    moved = []
    for note in sorted(notes):
        key = int(keys[np.argmin(np.abs(keys - note.pitch))])
        if note.onset >= free_at.get(key, 0):
            free_at[key] = note.offset + 0.03
            moved.append(note._replace(pitch=key, slurred=False))
    return moved
