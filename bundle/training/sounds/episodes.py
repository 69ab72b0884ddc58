"""Episodes: a few sounds are taught by some of their takes, and then others are played among distractors."""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from bundle.training.mixer import Mixer, Venue
from bundle.training.sounds.distractors import distractor
from bundle.training.sounds.library import peak_level
from bundle.training.sounds.nothing import nothing
from bundle.training.sounds.rolls import add_bounces, add_click
from bundle.training.sounds.synthetic_hits import RATE
from livedetect.learning.augment.strokes import StruckSound, add_stroke, play_strokes
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters
from livedetect.learning.examples.material import Example

SECONDS, EXAMPLE_SAMPLES, LEAD_SAMPLES = 5.0, 5600, 2496
VENUE = Venue(places=0.2, squashed=0.12)
ROLL_SHARE = 0.3
CLICK_SHARE = 0.27
# Some episodes come through a telephone or a camera. Their made-up bands all flutter together, as if at a stroke.
NARROW_SHARE = 0.15
NARROW_TOPS_HZ = (3000, 7500)
HISS_SHARE = 0.35  # of the narrow episodes in which nobody plays
FAMILY_SHARES = {
    "synthetic": 5, "vocal": 5, "syllables": 1, "frankensnare": 2, "stargate": 3, "world": 2.5,
    "beatbox": 1.2, "muldjord": 1.5, "gogodze": 1.5, "sonicpi": 1.5, "kenney": 1.2, "openclonk": 1.2,
    "keys": 0.4, "virtuosity": 1, "audiophob": 0.2,
}  # fmt: skip


class Episode(NamedTuple):
    examples: list  # for each label
    samples: np.ndarray
    events: list  # labels are indices, as text; a stroke of another sound has none
    cluttered: bool  # it has onsets that the events leave out
    top: float  # Hz, at which its input ends


def _recoloured(takes, rng, semitones, spread_db):
    rendition, filters = Rendition(speed=2 ** (semitones / 12)), random_filters(rng, RATE, 3, spread_db)
    out = [np.zeros(min(round(len(take) / rendition.speed), 14000), np.float32) for take in takes]
    for target, take in zip(out, takes, strict=True):
        play(target, 0, take, rendition._replace(hold=9000.0, release=1000.0), filters, NO_ECHOES)
    gain = np.float32(1 / peak_level(out[0]))
    return [take * gain for take in out]


def _choose(families, rng, count):
    """Often of one family, or even one drum struck in several places, since those are the hard ones."""
    names = list(families)
    shares = np.array([FAMILY_SHARES.get(name, 0.4) for name in names])
    kin, family, chosen = rng.random() < 0.5, rng.choice(len(names), p=shares / shares.sum()), {}
    for _ in range(count):
        family = family if kin else rng.choice(len(names), p=shares / shares.sum())
        sounds = families[names[family]]
        chances = np.array([min(len(takes), 8) for takes in sounds], float)
        index = rng.choice(len(sounds), p=chances / chances.sum())
        chosen[family, index] = sounds[index]
    takes = list(chosen.values())
    if rng.random() < 0.2 and len(takes[0]) >= 6:
        zones = [_recoloured(takes[0], rng, rng.normal(0, 1), 6) for _ in range(rng.integers(1, 4))]
        takes = (takes[:1] + zones + takes[1:])[: max(count, 2)]
    return takes


def _sounds(families, rng, count, label=str):
    """Each as it is taught, and as it is played."""
    semitones, looseness, sounds = rng.normal(0, 2.5), log_uniform(rng, 0.12, 1.7), []
    for takes in _choose(families, rng, count):
        takes = [takes[i] for i in rng.permutation(len(takes))[:10]]
        half, variation = max(1, len(takes) // 2), max(looseness * rng.uniform(0.7, 1.3), 0.55 * (len(takes) < 4))
        takes = _recoloured(takes, rng, semitones + rng.normal(0, 0.7), 2.5)
        played = takes[half:] or takes
        if rng.random() < 0.6:  # nobody plays a piece as they gave the examples
            played = _recoloured(played, rng, rng.normal(0, variation), 4 * variation)
        taught = StruckSound("", takes[:half], variation, rng.normal(0, 4))
        sounds.append((taught, taught._replace(label=label(len(sounds)), takes=played)))
    return sounds


def _examples(sound, rng, count, room, noise):
    slots, dynamics = np.zeros((count, LEAD_SAMPLES + EXAMPLE_SAMPLES), np.float32), rng.uniform(1, 6)
    for index, slot in enumerate(slots):
        stroke, level = sound.takes[index % len(sound.takes)], sound.level - abs(rng.normal(0, dynamics))
        add_stroke(slot, LEAD_SAMPLES + rng.integers(96), stroke, level, sound.variation * 0.8, rng, RATE)
    slots = fftconvolve(slots, room[None, :EXAMPLE_SAMPLES], axes=1)[:, : slots.shape[1]]
    slots = (slots + np.resize(noise, slots.shape)) * np.float32(0.03)
    return [Example("", slot[LEAD_SAMPLES:], lead=slot[:LEAD_SAMPLES]) for slot in slots]


def make_episode(library, families, rng, seconds=SECONDS):
    length, count = (
        round(seconds * RATE),
        rng.choice([1, 2, 3, 4, 5, 6, 7, 10], p=[0.05, 0.12, 0.25, 0.2, 0.2, 0.08, 0.06, 0.04]),
    )
    mixer = Mixer(library, VENUE)
    sounds = _sounds(families, rng, count)
    room = mixer.room(rng)
    noise = mixer.noise(rng, length) * np.float32(decibels(rng.uniform(-70, -32)))
    usual, hiss = (
        rng.choice([1, 2, 3, 4, 5, 6, 8, 10], p=[0.05, 0.05, 0.1, 0.15, 0.25, 0.15, 0.15, 0.1]),
        noise * (rng.random() < 0.8),
    )
    examples = [
        _examples(sound, rng, max(1, usual + rng.integers(-1, 2) * (usual > 2)), room, hiss) for sound, _ in sounds
    ]
    others = {
        name: own
        for name, own in families.items()
        if name in ("synthetic", "vocal", "syllables", "openclonk", "kenney")
    }
    strangers = _sounds(others or families, rng, 2, lambda index: "") if rng.random() < 0.3 else []
    if strangers and len(examples[0]) > 3:  # a breath or a click in a take, which was taken for an example
        examples[0] += _examples(strangers[-1][0]._replace(level=rng.uniform(-25, -5)), rng, 1, room, hiss)
    mode = rng.choice(["alone", "over", "instead"], p=[0.54, 0.22, 0.24])
    samples, events, grid = play_strokes([own for _, own in sounds], [own for _, own in strangers], rng, RATE, length)
    if rng.random() < ROLL_SHARE:
        add_bounces(samples, events, [own for _, own in sounds], rng)
    if rng.random() < CLICK_SHARE:
        _, stranger = _sounds(others or families, rng, 1)[0]
        add_click(samples, events, grid, stranger.takes[0], rng)
    is_narrow = rng.random() < NARROW_SHARE
    if mode == "over":
        samples += distractor(library, rng, length, grid, [0.4, 0.15, 0.05, 0.4]) * np.float32(
            decibels(rng.uniform(-30, -9))
        )
    elif mode == "instead":
        if is_narrow and rng.random() < HISS_SHARE:
            other = rng.standard_normal(length, np.float32)
        elif rng.random() < 0.45:
            other = nothing(library, rng, length)
        else:
            other = distractor(library, rng, length, grid, [0.5, 0.25, 0.2, 0.05])
        other *= np.float32(decibels(rng.uniform(-24, -4)))
        cut = round(rng.choice([0, 0, rng.uniform(0.5, 2.5)]) * RATE)  # a piece ends, and the talk begins
        fade = np.clip((np.arange(length, dtype=np.float32) - cut) / 3200, 0, 1)
        samples, events = (
            samples * (1 - fade) * (cut > 0) + other * fade,
            [e for e in events if e.onset * RATE < cut + 1600],
        )
        events = events if cut else []
    if rng.random() < 0.25:  # the stage is not the practice room
        room = fftconvolve(room[: rng.choice([200, 24000])], mixer.room(rng))[:24000]
        room = room / np.linalg.norm(room)
    samples, _ = mixer.mix(samples, rng, room, noise * np.float32(decibels(rng.normal(0, 4))))
    top = log_uniform(rng, *NARROW_TOPS_HZ) if is_narrow else np.inf
    return Episode(examples, samples, events, mode != "alone", top)
