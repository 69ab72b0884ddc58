"""Made-up sites: a few sources are taught, and then heard among others, with talk and music, in a noisy place."""

import zlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.signal import oaconvolve

from bundle.everyday.families import STEADY, scene_families
from bundle.training.mixer import Mixer, Venue
from bundle.training.sounds import synthetic_everyday as synthetic
from bundle.training.sounds.distractors import band, talk
from bundle.training.sounds.library import read
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.core.events import Event
from livedetect.learning.augment.acoustics import rms
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.examples.reading import LEAD_FRAMES
from livedetect.learning.examples.segments import audible_length, find_sounds

BRIEF = {
    "source": 4,
    "excerpt": 2,
    "office": 3,
    "class": 0.4,
    "made-up": 5,
    "foley": 1.5,
    "hit": 0.8,
    "series": 1.5,
    "voice": 0.4,
    "tone": 0.4,
}
LASTING = {"recording": 3, "machine": 2}
VENUE = Venue(places=0.7)


class Sources(NamedTuple):
    families: dict  # of sources, each a list of takes
    library: tuple


class Site(NamedTuple):
    material: Material
    samples: np.ndarray
    events: list


def load_sources(library, corpus, held_out=False, made_up=500):
    """A quarter of the real sources is held out, and so are other made-up ones. None takes them all."""

    def chosen(items, names=None):
        marks = [zlib.crc32(repr(name).encode()) % 4 == 0 for name in names or range(len(items))]
        return [item for item, mark in zip(items, marks, strict=True) if held_out in (mark, None)]

    rng, names = np.random.default_rng(bool(held_out)), chosen(list(library.everyday), list(library.everyday))
    library = library._replace(
        everyday={name: library.everyday[name] for name in names},
        speech=chosen(library.speech),
        notes=chosen(library.notes),
        families={name: chosen(sounds) for name, sounds in library.families.items() if name != "vocal"},
    )
    families, office = defaultdict(list, scene_families(library)), corpus / "office" / "learn"
    for (name, _), clips in library.everyday.items():
        whole = np.concatenate([np.trim_zeros(clip) for clip in clips])
        if name in (*STEADY, "clock-tick", "crying-baby") and len(whole) > 4 * RATE:
            families["recording"].append([whole])
            families["excerpt"].append([whole])
    for folder in sorted(office.glob("[a-z]*/"))[int(bool(held_out)) :: 1 if held_out is None else 2]:
        takes = [read(path, 3) for path in sorted(folder.iterdir())]
        families["office"].append([take[find_sounds(take, RATE, "events")[0][0] :] for take in takes])
    for index in range(made_up):
        take = synthetic.BRIEF[index % len(synthetic.BRIEF)](rng)
        families["made-up"].append([take().astype(np.float32) for _ in range(10)])
        if index % 4 == 0:
            families["machine"].append([synthetic.LASTING[index // 4 % 6](rng).astype(np.float32)])
    places = [read(path) for path in sorted(office.glob("_background/*"))] * 8
    places += [clips[0] for clips in families["steady"]] + library.places * 2
    return Sources(dict(families), library._replace(places=places))


def _pick(items, rng):
    return items[rng.integers(len(items))]


def _looped(clip, rng, length):
    return np.resize(np.roll(np.concatenate((clip, clip[::-1])), -rng.integers(2 * len(clip))), length)


class Source:
    """Its takes are split into those that are taught and those that are played."""

    def __init__(self, sources, rng, lasts, like=None):
        shares = LASTING if lasts else BRIEF
        self.family = rng.choice(list(shares), p=np.array(list(shares.values())) / sum(shares.values()))
        self.family = like.family if like else self.family
        self.takes = takes = _pick(sources.families[self.family], rng)
        self.lasts, self.is_cut = self.family in LASTING, self.family in (*LASTING, "excerpt")
        self.semitones, self.filters = rng.normal(12 * (self.family == "tone"), 3), random_filters(rng, RATE, 2, 5)
        if like and self.family in ("made-up", "tone") and rng.random() < 0.4:  # another device of the same make
            self.takes = takes = like.takes
            self.semitones = like.semitones + rng.choice([-1, 1]) * rng.uniform(3, 9)
        takes = np.array_split(takes[0], 2) if self.is_cut else [takes[i] for i in rng.permutation(len(takes))]
        self.taught, self.played = takes[: max(1, len(takes) // 2)], takes[len(takes) // 2 :]
        self.variation = max(log_uniform(rng, 0.03, 0.7), 0.4 * (len(takes) < 3 and not self.is_cut))
        self.period, self.jitter = log_uniform(rng, 0.06, 0.35), rng.choice([0.02, 0.1, 0.4])

    def take(self, rng, seconds, index=None):
        """With an RMS level of 1. Those with an index are taught."""
        takes = self.played if index is None else self.taught
        source, attack = _pick(takes, rng) if index is None else takes[index % len(takes)], 16.0
        if self.is_cut:
            source = _looped(source, rng, round(RATE * (seconds if self.lasts else rng.uniform(0.5, 1.5))))
            attack = RATE * log_uniform(rng, 0.005, 1.0 if self.lasts else 0.05)
        elif self.family == "series":
            starts = np.cumsum([0, *self.period * np.exp(rng.normal(0, self.jitter, rng.integers(1, 6)))]) * RATE
            source = np.zeros(int(starts[-1]) + 6400, np.float32)
            for start in starts.astype(int):
                stroke = _pick(takes, rng)[:6400]
                source[start : start + len(stroke)] += stroke * np.float32(decibels(rng.normal(0, 10 * self.jitter)))
        speed = 2 ** (rng.normal(self.semitones, self.variation) / 12)
        out = np.zeros(round(len(source) / speed) + 640, np.float32)
        filters = np.vstack((self.filters, random_filters(rng, RATE, 2, 4 * self.variation)))
        play(out, 0, source, Rendition(speed=speed, attack=attack), filters, NO_ECHOES)
        out = out[: round(RATE * audible_length(out, RATE, 35))]
        return out / np.float32(rms(out))


def _place(sources, rng, length):
    """Noise, most often with a recording, and now and then with far birds or voices."""
    bed = Mixer(sources.library, VENUE).noise(rng, length)
    for _ in range(rng.choice([0, 0, 1, 3, 4])):
        source, level = Source(sources, rng, False), rng.uniform(-18, 0)
        for start in rng.integers(length, size=length // RATE // 3):
            _add(bed, start, source.take(rng, 0), rng.normal(level, 3))
    if rng.random() < 0.12:
        bed += synthetic.gusts(rng, length) * np.float32(rms(bed) * decibels(rng.uniform(-3, 25)))
    return bed / np.float32(rms(bed))


def _add(scene, start, take, level):
    scene[start : start + len(take)] += take[: len(scene) - start] * np.float32(decibels(level))


def _examples(label, source, rng, count, room, bed, level):
    """Cut out of their files as `learn` does."""
    examples, rumble = [], rng.uniform(-18, -3) if rng.random() < 0.12 else -99  # which `_background` lacks
    for index in range(count):
        take = source.take(rng, rng.uniform(2, 6), index)
        take = np.pad(take, (rng.choice([0, 8000]), 6000))
        take = take if room is None else oaconvolve(take, room)[: len(take)]
        take = take + synthetic.gusts(rng, len(take), 0) * decibels(rumble)
        samples = (0.01 * (take + _looped(bed, rng, len(take)) * decibels(-level))).astype(np.float32)
        examples += [
            Example(label, samples[start:end], lead=samples[max(0, start - 320 * LEAD_FRAMES) : start])
            for start, end in find_sounds(samples, RATE, "events")
            if end - start >= 64
        ]
    return examples


def make_site(sources, rng, seconds=36):
    length, room = seconds * RATE, Mixer(sources.library, VENUE).room(rng) if rng.random() < 0.5 else None
    room = None if room is None else (room[:24000] / np.linalg.norm(room[:24000])).astype(np.float32)
    count = rng.choice([1, 2, 3, 4, 5, 8], p=[0.08, 0.1, 0.15, 0.22, 0.35, 0.1])
    taught = [Source(sources, rng, rng.random() < 0.35) for _ in range(count)]
    strangers = [Source(sources, rng, rng.random() < 0.3, _pick(taught, rng) if i < 4 else None) for i in range(12)]
    bed, level, usual = (
        _place(sources, rng, length + 6 * RATE),
        rng.uniform(2, 26),
        rng.choice([1, 2, 3, 3, 4, 4, 4, 6, 10]),
    )
    home, bed, material = bed[length:], bed[:length], Material()
    if moved := rng.random() < 0.25:
        home = _place(sources, rng, 6 * RATE)
    noise_level, taught_room = rng.choice([rng.uniform(12, 35), 70]), room if rng.random() < 0.7 else None
    for label, source in enumerate(taught):
        takes = min(usual, 2) if source.lasts else usual
        material.examples += _examples(str(label), source, rng, takes, taught_room, home, noise_level)
    if rng.random() < 0.8:
        material.backgrounds.append(home * np.float32(0.01 * decibels(-(noise_level if moved else level))))
    samples, events, free_at, onset = np.zeros(length, np.float32), [], {}, rng.uniform(0.5, 2)
    overlap = rng.choice([0.1, 0.5])
    while onset < seconds - 0.6:
        label = str(rng.integers(count)) if rng.random() < 0.45 else ""
        take = (taught[int(label)] if label else _pick(strangers, rng)).take(
            rng, log_uniform(rng, 2.5, 12 if label else 6)
        )
        if onset > free_at.get(label, 0):
            _add(samples, round(onset * RATE), take, rng.normal(0, 3))
            if label:
                events.append(Event(onset, onset + len(take) / RATE, label))
                free_at[label] = events[-1].end + 1
            onset += min(len(take) / RATE, 5) * (rng.random() >= overlap)
        onset += rng.uniform(0.2, 1.2)
    for _ in range(rng.choice([0, 1, 2, 4])):
        other = (talk if rng.random() < 0.75 else band)(sources.library, rng, 6 * RATE, np.arange(0.1, 5.9, 0.25))
        _add(samples, rng.integers(length), other / np.float32(rms(other) + 1e-6), rng.uniform(-16, 0))
    samples = samples if room is None else oaconvolve(samples, room)[:length]
    bed *= np.exp(rng.uniform(0, 0.3) * synthetic.wander(rng, length, 4)).astype(np.float32)
    return Site(material, (samples + bed * np.float32(decibels(-level))) * np.float32(0.01), events)
