"""Real performances with their pedal, and random music, on pianos that are put together anew for each scene."""

import re
from collections import defaultdict

import numpy as np
import soundfile

from bundle.training.sounds.singer import RATE, SECONDS
from livedetect.core.events import Event
from livedetect.core.labels import note_name, pitch_of
from livedetect.files.midi import read_midi
from livedetect.learning.augment.random_music import compose
from livedetect.learning.augment.synthesis import Rendition, decibels, log_uniform, play, random_echoes, random_filters
from livedetect.learning.examples.material import Example, Recording
from livedetect.learning.examples.reading import prepare
from livedetect.learning.examples.segments import audible_length, find_sounds

LOWEST, HIGHEST, LAST_DAMPER = 21, 108, 89
DYNAMICS = {"pp": 0.25, "mp": 0.45, "mf": 0.6, "ff": 0.9, "vL": 0.45, "vH": 0.85}
STEPS = {"v": 17, "close": 5.5, "decca": 5.5, "": 127}  # of velocity, by what stands before a layer's number


def _velocity(stem):
    numbered = re.fullmatch(r"([a-z]*)(\d+)", stem)
    return int(numbered[2]) / STEPS[numbered[1]] if numbered else DYNAMICS[stem]


def load_pianos(folders):
    """Each piano, as one pair of microphones heard it: for each key, its layers as velocity, example and length."""
    pianos = defaultdict(lambda: defaultdict(list))
    for folder in folders:
        for path in sorted(folder.glob("*/*.flac")):
            samples = prepare(*soundfile.read(path, dtype="float32"), RATE)
            example = Example(path.parent.name, samples[find_sounds(samples, RATE, "notes")[0][0] :])
            seconds = len(example.samples) / RATE
            lasts = seconds if audible_length(example.samples, RATE, 38) > seconds - 0.05 else 99.0
            pianos[folder, "decca" in path.stem][pitch_of(example.label)].append((_velocity(path.stem), example, lasts))
    return list(pianos.values())


def load_performances(training):
    """Each as rows of onset, offset, key and velocity."""
    return [
        np.array([(e.onset, e.end, pitch_of(e.label), e.velocity) for e in read_midi(path)])
        for path in sorted(training.glob("midi/piano/*.mid"))
    ]


def _excerpt(performances, rng):
    notes, pace = performances[rng.integers(len(performances))], log_uniform(rng, 0.8, 1.35)
    start = notes[rng.integers(len(notes)), 0] - 0.001
    part = notes[(notes[:, 0] >= start) & (notes[:, 0] < start + SECONDS / pace)].copy()
    part[:, :2] = (part[:, :2] - start) * pace + rng.choice([0, rng.uniform(0, 1)])
    part[:, 2] += rng.integers(-6, 7)
    if rng.random() < 0.3:  # as a sequencer plays: chords are struck as one
        for index in np.flatnonzero(np.diff(part[:, 0]) < 0.03):
            part[index + 1, 0] = part[index, 0] + rng.uniform(0, 0.003)
    part[:, 3] = part[:, 3] * rng.uniform(0.8, 1.15) + rng.normal(0, 0.03, len(part))
    return part


def _repeats(rng):
    """Repeated notes, trills and tremolos, with the pedal down or up."""
    notes, now = [], rng.uniform(0, 0.5)
    while now < SECONDS:
        step, count, key = log_uniform(rng, 0.07, 0.25), rng.integers(4, 24), rng.integers(28, 98)
        other, velocity, pedal = rng.choice([0, 0, 0, 1, 2, 2, 3, 12]), rng.uniform(0.35, 0.85), rng.random() < 0.65
        for index in range(count):
            onset = now + step * (index + rng.uniform(0, 0.1))
            offset = now + step * (count + 2) if pedal else onset + 0.7 * step
            notes.append((onset, offset, key + index % 2 * other, velocity + rng.normal(0, 0.04)))
        now += step * (count + 2) + rng.uniform(0, 0.5)
    return np.array(notes)


def _arranged(notes, rng):
    """What is hardest to hear: soft notes under a tune, thick chords, and notes struck again under the pedal."""
    if rng.random() < 0.2:
        doubled = notes[rng.random(len(notes)) < rng.uniform(0.2, 0.7)].copy()
        doubled[:, 2] += rng.choice([-12, -12, 12, 12, -5, 7], len(doubled))
        doubled[:, 0] += np.abs(rng.normal(0, 0.006, len(doubled)))
        notes = np.concatenate((notes, doubled))
    if rng.random() < 0.5:
        near = np.abs(notes[:, None, 0] - notes[:, 0]) < rng.uniform(0.04, 0.5)
        notes[(near * notes[:, 2]).max(axis=1, initial=0) > notes[:, 2], 3] *= rng.uniform(0.55, 0.9)
    if rng.random() < 0.25:
        bar = log_uniform(rng, 0.5, 2.5)
        notes[:, 1] = np.maximum(notes[:, 1], np.ceil(notes[:, 0] / bar) * bar)
    notes[:, 3] *= rng.uniform(0.7, 1.1)
    return notes


def _music(performances, rng):
    choice = rng.random()
    if choice < 0.72:
        notes = _excerpt(performances, rng)
    elif choice < 0.93:
        force = rng.uniform(0.4, 0.75)
        made = compose(rng, LOWEST, HIGHEST, SECONDS, False)
        notes = np.array([(n.onset, n.offset, n.pitch, force * decibels(n.loudness / 2)) for n in made]).reshape(-1, 4)
    else:
        notes = np.concatenate([_repeats(rng) for _ in range(rng.integers(1, 3))])
    notes = _arranged(notes, rng)
    notes = notes[(notes[:, 2] >= LOWEST) & (notes[:, 2] <= HIGHEST) & (notes[:, 0] < SECONDS - 0.02)]
    notes = notes[np.lexsort((notes[:, 0], notes[:, 2]))]
    notes = notes[(np.diff(notes[:, 2], prepend=0) != 0) | (np.diff(notes[:, 0], prepend=0) > 0.06)]
    again = np.flatnonzero(np.diff(notes[:, 2]) == 0)
    notes[again, 1] = np.minimum(notes[again, 1], notes[again + 1, 0])
    notes[:, 1], notes[:, 3] = np.maximum(notes[:, 1], notes[:, 0] + 0.04), notes[:, 3].clip(0.15, 1)
    return notes


def _bell(hertz, gain_db):
    angle = 2 * np.pi * hertz / RATE
    height, width, middle = 10 ** (gain_db / 40), np.sin(angle) / 0.8, -2 * np.cos(angle)
    return np.array([1 + width * height, middle, 1 - width * height, middle, 1 - width / height]) / (1 + width / height)


class Pianist:
    def __init__(self, pianos, performances):
        self._pianos, self._performances = pianos, performances
        # The treble is fainter than the middle for the same touch. Recordings of all pianos give the mean curve.
        loudest = [(key, max(e.level for _, e, _ in own)) for piano in pianos for key, own in piano.items()]
        curve = np.polynomial.Polynomial.fit(*(np.array([(key, 20 * np.log10(level)) for key, level in loudest]).T), 3)
        self._balance = curve(np.arange(128)) - curve(60)

    def scene(self, rng):
        piano, size = self._pianos[rng.integers(len(self._pianos))], rng.normal(0, 1.8)
        recorded, tuning = (
            np.array(sorted(piano)),
            rng.choice([rng.normal(0, 0.06), rng.uniform(-0.36, 0.36)], p=[0.8, 0.2]),
        )
        balance = self._balance * rng.uniform(0.7, 1.2) + rng.normal(0, 0.05) * (np.arange(128) - 60)
        law, release, detuning = rng.uniform(1.5, 2.4), log_uniform(rng, 0.02, 0.09), rng.uniform(0.005, 0.05)
        damping, colouring, brightness = rng.normal(0.1, 0.4), rng.uniform(0.2, 1.2), rng.normal(0, 0.12)
        strings, samples, events = {}, np.zeros(round(SECONDS * RATE), np.float32), []
        for onset, offset, key, velocity in _music(self._performances, rng).tolist():
            if (key := int(key)) not in strings:
                source = recorded[np.abs(recorded - key - size - rng.normal(0, 1)).argmin()]
                speed = 2 ** ((key - source + tuning + rng.normal(0, detuning)) / 12)
                colour = random_filters(rng, RATE, 2, 3 * colouring), random_echoes(rng, RATE, 0.5 * colouring)
                strings[key] = piano[source], speed, rng.normal(0, 1.2), colour
            layers, speed, unevenness, (filters, echoes) = strings[key]
            wanted = velocity + brightness + rng.normal(0, 0.04)
            force, example, lasts = min(layers, key=lambda layer: abs(layer[0] - wanted))
            tone = _bell(min(5000, 1500 + 25 * key), np.clip(25 * (wanted - force), -10, 5))
            level = (velocity / 0.6) ** law
            length = min(offset - onset, lasts / speed - 0.02)
            fall = release * 2 ** ((60 - key) / 40) * rng.uniform(0.7, 1.5) * (1 if key <= LAST_DAMPER else 6)
            gain = level * decibels(balance[key] + unevenness) / example.level * rng.choice([-1, 1])
            rendition = Rendition(gain, speed, length * RATE, fall * RATE, max(damping, -0.3) / RATE)
            play(samples, round(onset * RATE), example.samples, rendition, np.vstack((filters, tone)), echoes)
            events.append(Event(onset, onset + length, note_name(key), 0.6 * level**0.5))
        return Recording(samples, events, touch=1 / 0.6**2)
