"""Players turn examples into dry, labelled scenes: one for each kind of sound."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from livedetect.events import Event
from livedetect.labels import note_name, pitch_of
from livedetect.learning.material import Example, Material, Recording
from livedetect.learning.pitches import instruments
from livedetect.learning.scores import Note, compose
from livedetect.learning.segments import audible_length
from livedetect.learning.synthesis import (
    NO_ECHOES,
    Touch,
    decibels,
    harmonic_tone,
    log_uniform,
    play,
    random_echoes,
    random_filters,
)
from livedetect.settings import Settings

SHORT_BACKGROUND_SECONDS = 3  # a shorter background is a sound of its own; a longer one is a bed


class NotePlayer:
    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate, self._variation = settings.rate, settings.variation
        self._voices = instruments(material.examples)
        self._reach = 2 if settings.fill_pitches else 0
        self._choices = [
            {label: found for label in labels if (found := voice.nearest(label, self._reach))} for voice in self._voices
        ]
        self._lengths = {example: audible_length(example.samples, self._rate, 45) for example in material.examples}
        self._sustained = [
            np.median(
                [
                    audible_length(e.samples, self._rate, 9) / self._lengths[e]
                    for group in voice.examples.values()
                    for e in group
                ]
            )
            > 0.6
            for voice in self._voices
        ]

    def scene(self, rng: np.random.Generator, seconds: float) -> Recording:
        rate, variation, voice = self._rate, self._variation, rng.integers(len(self._voices))
        choices, sustained = self._choices[voice], bool(self._sustained[voice])
        labels = {pitch: label for label in choices if (pitch := pitch_of(label)) is not None}
        first = max(labels, default=59) + 1  # labels that are not pitches take the keys above the others
        labels |= dict(enumerate((label for label in choices if pitch_of(label) is None), first))
        keys = np.array(sorted(labels))
        tuning, detuning = np.clip(rng.normal(0, 0.12 * variation), -0.38, 0.38), rng.uniform(0.01, 0.05) * variation
        force, slope, release = rng.random(), rng.normal(-0.05, 0.1), log_uniform(rng, 0.012, 0.09)
        damping = 0 if sustained else rng.choice([0, rng.uniform(-0.4, 2.5) * variation])
        vibrato = rng.uniform(0, 0.035) if sustained and rng.random() < 0.6 else 0.0
        strings: dict[int, tuple] = {}
        samples, events = np.zeros(round(seconds * rate), np.float32), []
        notes = compose(rng, keys[0], keys[-1], seconds, sustained)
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
            touch = Touch(gain, speed, length * rate, release * rng.uniform(0.7, 1.4) * rate, damping / rate)
            source = example.samples
            if sustained:
                touch, source = self._bowed(rng, touch, source, note, vibrato)
                length = min(length, len(source) / rate / speed)
            elif variation > 1 and rng.random() < 0.15:
                touch = touch._replace(
                    vibrato=rng.uniform(0, 0.012), vibrato_step=rng.uniform(25, 42) / rate, glide=rng.normal(0, 0.015)
                )
            play(samples, round(note.onset * rate), source, touch, *colour)
            events.append(Event(note.onset, note.onset + length, labels[note.pitch]))
        return Recording(samples, events)

    def _bowed(
        self, rng: np.random.Generator, touch: Touch, source: np.ndarray, note: Note, vibrato: float
    ) -> tuple[Touch, np.ndarray]:
        """Vibrato, a scoop into the note, a slow attack or a swell; a slurred note has no attack of its own."""
        rate = self._rate
        attack = log_uniform(rng, 0.004, 0.15)
        if note.slurred and rng.random() < 0.7:
            source, attack = source[min(round(0.2 * rate), len(source) // 4) :], rng.uniform(0.01, 0.06)
        return touch._replace(
            speed=touch.speed * 2 ** (rng.normal(0, 0.08) / 12),
            attack=min(attack * rate, touch.hold / 2),
            damping=rng.normal(0, 0.4) / rate,
            vibrato=vibrato * rng.uniform(0.3, 1),
            vibrato_step=2 * np.pi * rng.uniform(4.5, 7) / rate,
            tremolo=vibrato * rng.uniform(-8, 8),
            glide=float(np.clip(rng.normal(-0.005, 0.025), -0.08, 0.08)),
        ), source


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


class HitPlayer:
    """Beats on a kit put together anew for each scene, sometimes with other instruments on the same grid."""

    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate, self._variation = settings.rate, settings.variation
        self._groups = material.by_label()
        self._lengths = {e: min(audible_length(e.samples, self._rate, 20), 0.6) for e in material.examples}
        self._loud = {label: np.percentile([e.level for e in group], 80) for label, group in self._groups.items()}
        self._others = [Example("", s) for s in material.backgrounds if len(s) < SHORT_BACKGROUND_SECONDS * self._rate]
        rng = np.random.default_rng(settings.seed)
        self._tones = [
            Example(
                "",
                harmonic_tone(
                    log_uniform(rng, 45, 700), self._rate, 0.9, rng.uniform(0.6, 2.5), log_uniform(rng, 0.3, 3)
                ),
            )
            for _ in range(24)
        ]

    def scene(self, rng: np.random.Generator, seconds: float) -> Recording:
        rate, variation = self._rate, self._variation
        pulse = log_uniform(rng, 0.07, 0.35)
        grid = np.arange(rng.random() ** 3 * 1.5, seconds, pulse)
        samples, events = np.zeros(round(seconds * rate), np.float32), []
        loudest, looseness = max(self._loud.values()), rng.choice([0.001, 0.004, 0.009])
        sparse = rng.random() < 0.15
        for label, group in self._groups.items():
            if rng.random() > max(0.3, min(0.8, 4 / len(self._groups))):
                continue
            # Neighbours in a folder tend to be the same drum.
            first = rng.integers(len(group))
            kit = [group[(first + i) % len(group)] for i in range(rng.choice([1, 2, 4, 8]))]
            ringing = np.mean([self._lengths[example] for example in kit]) > 0.4
            density = log_uniform(rng, 0.02, 0.12) if sparse else log_uniform(rng, 0.04 if ringing else 0.12, 0.9)
            level = 10 * np.log10(self._loud[label] / loudest) * rng.uniform(1, 2.2) + rng.normal(0, 4)
            speed, damping = (
                2 ** (rng.normal(0, 1.6 * variation) / 12),
                rng.choice([0, log_uniform(rng, 2, 25) * variation]),
            )
            colour = random_filters(rng, rate, 4, 3.5 * variation), random_echoes(rng, rate, 0.3 * variation, 0.003)
            dynamics, ghosts = rng.uniform(0.5, 4), rng.choice([0, 0, 0.3])
            times = grid[rng.random(len(grid)) < density]
            rolls = times[rng.random(len(times)) < 0.05] + max(0.045, pulse / 2)
            times = np.sort(np.abs(np.concatenate((times, rolls)) + rng.normal(0, looseness, len(times) + len(rolls))))
            times = times[np.diff(times, prepend=-1) > 0.04]
            for onset, following in pairwise([*times.tolist(), seconds + 1]):
                example = kit[rng.integers(len(kit))]
                loudness = level + rng.normal(0, dynamics) - (rng.random() < ghosts) * rng.uniform(6, 18)
                touch = Touch(
                    decibels(loudness) / example.level * rng.choice([-1, 1]),
                    speed * rng.uniform(0.99, 1.01),
                    (following - onset) * rate,
                    rng.choice([0.02, 0.3]) * rate,
                    damping / rate,
                )
                play(samples, round(onset * rate), example.samples, touch, *colour)
                events.append(Event(onset, min(onset + self._lengths[example] / (1 + damping / 8), following), label))
        if rng.random() < (0.55 if self._others else 0.25):
            self._accompany(rng, samples, grid, pulse)
        return Recording(samples, events)

    def _accompany(self, rng: np.random.Generator, samples: np.ndarray, grid: np.ndarray, pulse: float) -> None:
        rate, band_level = self._rate, rng.uniform(-22, -3)
        for _ in range(rng.integers(1, 5)):
            pool = self._others if self._others and rng.random() < 0.9 else self._tones
            first, level, filters = (
                rng.integers(len(pool)),
                band_level + rng.normal(0, 4),
                random_filters(rng, rate, 3, 4),
            )
            times = grid[rng.random(len(grid)) < log_uniform(rng, 0.15, 0.9)]
            for onset, following in pairwise([*times.tolist(), grid[-1] + 1]):
                example = pool[(first + rng.integers(3)) % len(pool)]
                touch = Touch(
                    decibels(level + rng.normal(0, 2)) / example.level,
                    2 ** (rng.integers(-3, 4) / 12),
                    max(pulse / 2, (following - onset) * rng.uniform(0.6, 1.1)) * rate,
                    0.02 * rate,
                    attack=rng.uniform(0.004, 0.02) * rate if pool is self._tones else 1.0,
                )
                play(
                    samples, round(abs(onset + rng.normal(0, 0.01)) * rate), example.samples, touch, filters, NO_ECHOES
                )


class EventPlayer:
    """Sounds at random times, a few of them overlapping."""

    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        self._rate, self._variation = settings.rate, settings.variation
        self._groups = material.by_label()
        self._levels = {e: float(np.sqrt(np.mean(np.square(e.samples)))) + 1e-9 for e in material.examples}

    def scene(self, rng: np.random.Generator, seconds: float) -> Recording:
        rate, variation, labels = self._rate, self._variation, list(self._groups)
        samples, events = np.zeros(round(seconds * rate), np.float32), []
        free_at: dict[str, float] = {}
        for onset in np.sort(rng.uniform(0.3, seconds, 1 + rng.poisson(seconds * rng.uniform(0.3, 0.9)))).tolist():
            label = labels[rng.integers(len(labels))]
            if onset < free_at.get(label, 0):
                continue
            example = self._groups[label][rng.integers(len(self._groups[label]))]
            source = self._recut(rng, example)
            touch = Touch(
                decibels(rng.normal(0, 3)) / self._levels[example],
                2 ** (rng.normal(0, 1.3 * variation) / 12),
                attack=16.0,
            )
            colour = random_filters(rng, rate, 4, 3 * variation), random_echoes(rng, rate, 0.3 * variation, 0.004)
            play(samples, round(onset * rate), source, touch, *colour)
            events.append(Event(onset, onset + len(source) / touch.speed / rate, label))
            free_at[label] = events[-1].end + 0.4
        return Recording(samples, events)

    def _recut(self, rng: np.random.Generator, example: Example) -> np.ndarray:
        """A few examples have few beginnings, so some start from one of their later bursts, or run on into another."""
        source, step = example.samples, self._rate // 100
        if rng.random() < 0.45 * min(1, self._variation) and len(source) > 50 * step:
            levels = np.abs(source[: len(source) // step * step]).reshape(-1, step).max(axis=1)
            starts = np.flatnonzero((levels[3:-25] > 2.5 * levels[:-28]) & (levels[3:-25] > 0.25 * levels.max()))
            if len(starts):
                source = source[rng.choice(starts) * step + step :]
        if rng.random() < 0.15 and len(source) > 100 * step:
            group = self._groups[example.label]
            other = group[rng.integers(len(group))]
            source = np.concatenate((source, other.samples * np.float32(self._levels[example] / self._levels[other])))
        return source


def transposed_event(event: Event, semitones: int) -> Event:
    pitch = pitch_of(event.label)
    return event if pitch is None else replace(event, label=note_name(pitch + semitones))


PLAYERS: dict[str, type[NotePlayer | HitPlayer | EventPlayer]] = {
    "notes": NotePlayer,
    "hits": HitPlayer,
    "events": EventPlayer,
}
