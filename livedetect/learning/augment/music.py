"""Plays random music on the examples of one instrument."""

import numpy as np

from livedetect.core.events import Event
from livedetect.core.labels import pitch_of
from livedetect.core.settings import Settings
from livedetect.learning.augment.random_music import Note, compose
from livedetect.learning.augment.synthesis import (
    Playback,
    decibels,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)
from livedetect.learning.examples.material import Material, Recording
from livedetect.learning.examples.pitches import are_held, instruments
from livedetect.learning.examples.segments import audible_length


class NotePlayer:
    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate, self._variation = settings.rate, settings.variation
        self._lengthens = settings.tracker != "threshold"  # a threshold is calibrated on the notes as they are
        self._voices = instruments(material.examples)
        self._reach = 2 if settings.fill_pitches else 0
        self._choices = [
            {label: found for label in labels if (found := voice.nearest(label, self._reach))} for voice in self._voices
        ]
        self._lengths = {example: audible_length(example.samples, self._rate, 45) for example in material.examples}
        self._sustained = [
            are_held([e for own in voice.examples.values() for e in own], self._rate) for voice in self._voices
        ]

    def scene(self, rng: np.random.Generator, seconds: float, notes: list[Note] | None = None) -> Recording:
        """Of these notes, or of random ones."""
        rate, variation, voice = self._rate, self._variation, rng.integers(len(self._voices))
        choices, sustained = self._choices[voice], bool(self._sustained[voice])
        labels = {pitch: label for label in choices if (pitch := pitch_of(label)) is not None}
        first = max(labels, default=59) + 1  # labels that are not pitches take the keys above the others
        labels |= dict(enumerate((label for label in choices if pitch_of(label) is None), first))
        keys = np.array(sorted(labels))
        lengthens = sustained and self._lengthens
        tuning, detuning = np.clip(rng.normal(0, 0.12 * variation), -0.38, 0.38), rng.uniform(0.01, 0.05) * variation
        force, slope, release = rng.random(), rng.normal(-0.05, 0.1), log_uniform(rng, 0.012, 0.09)
        damping = 0 if sustained else rng.choice([0, rng.uniform(-0.4, 2.5) * variation])
        vibrato = rng.uniform(0, 0.035) if sustained and rng.random() < 0.6 else 0.0
        # Two or three reeds or players to a note beat against each other, and a partial may vanish for a moment.
        chorus = rng.uniform(0.002, 0.012) if lengthens and rng.random() < 0.25 else 0.0
        detunings = [0.0, chorus, -chorus * rng.uniform(0.8, 1)][: rng.integers(2, 4)] if chorus else [0.0]
        vibrato *= not chorus
        strings: dict[int, tuple] = {}
        samples, events = np.zeros(round(seconds * rate), np.float32), []
        slowness = rng.choice([1, 1, 1, 4]) if lengthens and not notes else 1
        notes = notes or compose(rng, keys[0], keys[-1], seconds / slowness, sustained)
        notes = [note._replace(onset=note.onset * slowness, offset=note.offset * slowness) for note in notes]
        for note in notes if len(keys) > (keys[-1] - keys[0]) / 2 else _onto_keys(notes, keys):
            if note.pitch not in labels:
                continue
            if note.pitch not in strings:
                group, shift = choices[labels[note.pitch]][rng.integers(len(choices[labels[note.pitch]]))]
                colour = (
                    random_filters(rng, rate, 2, 3 * variation),
                    random_echoes(rng, rate, min(0.6, 0.45 * variation)),
                )
                strings[note.pitch] = group, shift + tuning + rng.normal(0, detuning), colour
            group, shift, colour = strings[note.pitch]
            example = group[int(np.clip(force + note.loudness / 25 + rng.normal(0, 0.1), 0, 0.999) * len(group))]
            gain = decibels(note.loudness + slope * (note.pitch - 60)) / example.level * rng.choice([-1, 1])
            speed = 2 ** (shift / 12)
            length = min(note.offset - note.onset, self._lengths[example] / speed)
            playback = Playback(gain, speed, length * rate, release * rng.uniform(0.7, 1.4) * rate, damping / rate)
            source = example.samples
            if sustained:
                if lengthens and note.offset - note.onset > length:
                    length = min(note.offset - note.onset, seconds)
                    source = _looped(source, self._rate, length * speed + 0.5)
                    playback = playback._replace(hold=length * rate)
                playback, source = self._bowed(rng, playback, source, note, vibrato)
                length = min(length, len(source) / rate / speed)
            elif variation > 1 and rng.random() < 0.15:
                playback = playback._replace(
                    vibrato=rng.uniform(0, 0.012), vibrato_step=rng.uniform(25, 42) / rate, glide=rng.normal(0, 0.015)
                )
            for off in detunings:
                own = playback._replace(speed=playback.speed * (1 + off))
                play(samples, round(note.onset * rate), source, own, *colour)
            events.append(Event(note.onset, note.onset + length, labels[note.pitch]))
        return Recording(samples, events)

    def _bowed(
        self, rng: np.random.Generator, playback: Playback, source: np.ndarray, note: Note, vibrato: float
    ) -> tuple[Playback, np.ndarray]:
        """Vibrato, a scoop into the note, a slow attack or a swell; a slurred note has no attack of its own."""
        rate = self._rate
        attack = log_uniform(rng, 0.004, 0.15)
        if note.slurred and rng.random() < 0.7:
            source, attack = source[min(round(0.2 * rate), len(source) // 4) :], rng.uniform(0.01, 0.06)
        return playback._replace(
            speed=playback.speed * 2 ** (rng.normal(0, 0.08) / 12),
            attack=min(attack * rate, playback.hold / 2),
            damping=rng.normal(0, 0.4) / max(rate, self._lengthens * playback.hold / 2),
            vibrato=vibrato * rng.uniform(0.3, 1),
            vibrato_step=2 * np.pi * rng.uniform(4.5, 7) / rate,
            tremolo=vibrato * rng.uniform(-8, 8),
            glide=float(np.clip(rng.normal(-0.005, 0.025), -0.08, 0.08)),
        ), source


def _looped(samples: np.ndarray, rate: int, seconds: float) -> np.ndarray:
    """A held note's steady part, faded into itself again and again."""
    end = round(0.85 * audible_length(samples, rate, 9) * rate)
    steady = samples[end // 3 : end].copy()
    fade = len(steady) // 3
    if fade < 2:
        return samples
    rising = np.sqrt(np.linspace(0, 1, fade, dtype=np.float32))
    steady[:fade] = steady[:fade] * rising + steady[-fade:] * rising[::-1]
    return np.concatenate((samples[: end - fade], np.resize(steady[:-fade], round(seconds * rate))))


def _onto_keys(notes: list[Note], keys: np.ndarray) -> list[Note]:
    """For an instrument with few notes: each goes to the nearest key, unless that is sounding."""
    free_at: dict[int, float] = {}
    moved = []
    for note in sorted(notes):
        key = int(keys[np.argmin(np.abs(keys - note.pitch))])
        if note.onset >= free_at.get(key, 0):
            free_at[key] = note.offset + 0.03
            moved.append(note._replace(pitch=key, slurred=False))
    return moved
