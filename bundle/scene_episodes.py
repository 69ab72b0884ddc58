"""Episodes of everyday sounds: long or repeated ones, in a noisy room where people talk."""

from collections import defaultdict

import numpy as np
from scipy.signal import fftconvolve

from bundle.distractors import distractor
from bundle.episodes import Episode, random_room
from bundle.synthetic_hits import RATE
from livedetect.core.events import Event
from livedetect.learning.augment.acoustics import rms, room_noise
from livedetect.learning.augment.synthesis import NO_ECHOES, Playback, decibels, log_uniform, play, random_filters
from livedetect.learning.examples.material import Example
from livedetect.learning.examples.segments import find_sounds

SECONDS, EXAMPLE_SAMPLES, LEAD_SAMPLES, LONGEST = 9.0, 26240, 8320, 2 * RATE
STEADY = ("chainsaw", "helicopter", "rain", "sea-waves", "crackling-fire")
SHARES = {"source": 4, "class": 2, "voice": 1.5, "steady": 1, "tone": 1.5, "foley": 2, "series": 3, "hit": 1}


def _trimmed(samples):
    """From where it comes within 30 dB of its peak."""
    return samples[max(0, np.argmax(np.abs(samples) > 0.03 * np.abs(samples).max()) - 32) :][:LONGEST]


def _cut(clip):
    spans = find_sounds(clip, RATE, "notes")
    pieces = [_trimmed(clip[start:end]) for start, end in spans if start > 160 and end - start > 2400]
    return [piece for piece in pieces if np.abs(piece).max() > 0.2 * np.abs(clip).max()]


def scene_families(library):
    """Sounds whose takes come from one recording, and harder ones whose takes share only a class."""
    families, by_class = defaultdict(list), defaultdict(list)
    for (name, _), clips in library.everyday.items():
        if name in STEADY:
            families["steady"].append(clips)
        elif takes := [take for clip in clips for take in _cut(clip)]:
            families["source"].append(takes)
            by_class[name] += takes[:2]
    families["class"] = list(by_class.values())
    families["voice"] = [takes for samples in library.speech if len(takes := _cut(samples)) > 1]
    families["tone"] = [[_trimmed(note)] for note in library.notes]
    families["foley"] = [
        [_trimmed(take) for take in takes] for name in ("kenney", "openclonk") for takes in library.families[name]
    ]
    families["hit"] = families["series"] = [sound for sounds in library.families.values() for sound in sounds[:150]]
    return dict(families)


class _Sound:
    def __init__(self, families, rng):
        shares = np.array(list(SHARES.values()))
        self.family = list(SHARES)[rng.choice(len(shares), p=shares / shares.sum())]
        takes = families[self.family][rng.integers(len(families[self.family]))]
        takes = [takes[i] for i in rng.permutation(len(takes))]
        self.taught, self.played = takes[: max(1, len(takes) // 2)], takes[len(takes) // 2 :]
        self.variation = max(log_uniform(rng, 0.1, 1.3), 0.6 * (len(takes) < 3))
        self.semitones, self.filters = rng.normal(12 * (self.family == "tone"), 4), random_filters(rng, RATE, 2, 5)
        self.period, self.jitter = log_uniform(rng, 0.05, 0.28), rng.choice([0.02, 0.1, 0.4])
        self.attack = log_uniform(rng, 0.003, 0.15) * RATE if self.family == "steady" or rng.random() < 0.15 else 16.0
        self.glide = rng.normal(0, 0.1) * (self.family == "tone")

    def take(self, takes, rng, length):
        """With an RMS level of 1."""
        source = takes[rng.integers(len(takes))]
        if self.family == "steady":
            source = source[rng.integers(len(source) // 2) :][: round(rng.uniform(0.4, 1.6) * RATE)]
        elif self.family == "series":
            starts = np.cumsum([0, *self.period * np.exp(rng.normal(0, self.jitter, rng.integers(1, 7)))]) * RATE
            source = np.zeros(int(starts[-1]) + 6400, np.float32)
            for start in starts.astype(int):
                stroke = takes[rng.integers(len(takes))][:6400]
                source[start : start + len(stroke)] += stroke * np.float32(decibels(rng.normal(0, 10 * self.jitter)))
        speed = 2 ** (rng.normal(self.semitones, 1.2 * self.variation) / 12)
        out = np.zeros(min(round(len(source) / speed), length), np.float32)
        filters = np.vstack((self.filters, random_filters(rng, RATE, 2, 4 * self.variation)))
        playback = Playback(
            speed=speed,
            hold=0.9 * LONGEST,
            release=1500.0,
            attack=self.attack * rng.uniform(0.5, 1.5),
            glide=self.glide,
        )
        play(out, 0, source, playback, filters, NO_ECHOES)
        return out / np.float32(rms(out))


def _background(library, families, rng, length):
    bed = room_noise(rng, RATE, length)
    if rng.random() < 0.6:
        clip = families["steady"][rng.integers(len(families["steady"]))][0]
        bed = bed * np.float32(decibels(rng.uniform(-25, 0))) + np.resize(
            np.concatenate((clip, clip[::-1])), length
        ) / np.float32(rms(clip))
    return bed / np.float32(rms(bed))


def _examples(sound, rng, count, room, noise):
    slots = np.zeros((count, LEAD_SAMPLES + EXAMPLE_SAMPLES), np.float32)
    for slot in slots:
        take = sound.take(sound.taught, rng, EXAMPLE_SAMPLES - 320)
        slot[LEAD_SAMPLES + rng.integers(320) :][: len(take)] = take * np.float32(decibels(rng.normal(0, 4)))
    slots = slots if room is None else fftconvolve(slots, room[None, :12000], axes=1)[:, : slots.shape[1]]
    slots = (slots + np.resize(noise, slots.shape)) * np.float32(0.02)
    lead = LEAD_SAMPLES * (rng.random() < 0.5)  # many files start with their sound
    return [Example("", slot[LEAD_SAMPLES:], lead=slot[LEAD_SAMPLES - lead : LEAD_SAMPLES]) for slot in slots]


def make_episode(library, families, rng):
    length, room = round(SECONDS * RATE), random_room(library, rng) if rng.random() < 0.5 else None
    sounds = [
        _Sound(families, rng) for _ in range(rng.choice([1, 2, 3, 4, 5, 8], p=[0.07, 0.15, 0.25, 0.28, 0.15, 0.1]))
    ]
    bed, usual = (
        _background(library, families, rng, length),
        rng.choice([1, 2, 3, 4, 5, 8], p=[0.05, 0.1, 0.2, 0.35, 0.2, 0.1]),
    )
    noise = bed * np.float32(decibels(rng.uniform(-60, -18)))
    examples = [_examples(sound, rng, usual, room if rng.random() < 0.6 else None, noise) for sound in sounds]
    samples, events, free_at, onset = np.zeros(length, np.float32), [], {}, rng.uniform(0.5, 1.2)
    stranger, overlap = _Sound(families, rng), rng.choice([0, 0.4])
    while onset < SECONDS - 0.45:
        label = str(rng.integers(len(sounds))) if rng.random() < 0.88 else ""
        sound = sounds[int(label)] if label else stranger
        take = sound.take(sound.played, rng, min(LONGEST, length - round(onset * RATE)))
        if onset > free_at.get(label, 0):
            samples[round(onset * RATE) :][: len(take)] += take * np.float32(decibels(rng.normal(0, 4)))
            events.append(Event(onset + min(0.3 * sound.attack / RATE, 0.03), onset + len(take) / RATE, label))
            free_at[label] = events[-1].end + 0.3
        onset += rng.uniform(0.1, 0.6) + len(take) / RATE * (rng.random() >= overlap)
    samples = samples if room is None else fftconvolve(samples, room / np.linalg.norm(room))[:length]
    samples += bed * np.float32(decibels(-rng.uniform(-5, 28)))
    if rng.random() < 0.55:
        other = distractor(library, rng, length, np.arange(0.2, SECONDS, 0.3), [0.75, 0.15, 0.03, 0.07])
        samples += other * np.float32(decibels(rng.uniform(-24, -4)))
    return Episode(
        examples, (samples * (decibels(rng.uniform(-42, -24)) / rms(samples))).astype(np.float32), events, True
    )
