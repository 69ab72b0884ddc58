"""Random labelled scenes: examples or excerpts of labelled recordings, in a room, over its noise."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from livedetect.core.events import Event
from livedetect.core.labels import transposed_label
from livedetect.core.settings import Settings
from livedetect.learning.augment.acoustics import in_room, rms, room_noise, squashed
from livedetect.learning.augment.beats import HitPlayer
from livedetect.learning.augment.music import NotePlayer
from livedetect.learning.augment.scattered import EventPlayer
from livedetect.learning.augment.solo import SoloPlayer
from livedetect.learning.augment.synthesis import NO_ECHOES, Rendition, decibels, log_uniform, play, random_filters
from livedetect.learning.examples.material import FEWEST_SAMPLES, Material, Recording
from livedetect.tracking.designs import designs_for
from livedetect.tracking.table import MATCHING

PLAYERS: dict[str, type[NotePlayer | HitPlayer | EventPlayer | SoloPlayer]] = {
    "music": NotePlayer,
    "beats": HitPlayer,
    "solo": SoloPlayer,
    "scattered": EventPlayer,
}
EMPTY_SHARE = 0.05  # of scenes hold only the room
PARTS_AT_ONCE = (1, 2, 3, 4, 4, 4)
TRANSPOSITIONS = (-4, -3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3, 4, 5)  # semitones
UNTRUSTED_SECONDS = 0.4  # after a cut into a recording
MOST_NOTES_OF_A_PART = 1.3  # that sound at once, in the mean


def as_loud_as(scenes: list[Recording], material: Material) -> list[Recording]:
    """Scale the scenes that have events to peak as the loud examples do, since a threshold holds at one level only."""
    peak = np.percentile([np.abs(example.samples).max() for example in material.examples], 90)
    return [s._replace(samples=s.samples * np.float32(peak / np.abs(s.samples).max())) for s in scenes if s.events]


def _are_parts(takes: list[Recording], rate: int) -> bool:
    """Return whether the takes are single lines, as an ensemble's are, which are taught apart and heard together."""
    sounding = sum(event.end - event.onset for take in takes for event in take.events)
    return sounding < MOST_NOTES_OF_A_PART * sum(len(take.samples) for take in takes) / rate


class Scenes:
    """Makes random scenes from the material. `make` depends only on its generator, and any thread may call it."""

    def __init__(self, material: Material, labels: tuple[str, ...], settings: Settings) -> None:
        rehearsal = settings.kind.rehearsal
        self._rehearsal = rehearsal
        self.seconds = rehearsal.seconds
        self._settings = settings
        self._rate = settings.rate
        player = designs_for(settings).trial_player if settings.tracker in MATCHING else rehearsal.player
        self._player = PLAYERS[player](material, labels, settings) if material.examples else None
        self._takes = [take for take in material.recordings if len(take.samples) > 0.1 * settings.rate]
        lengths = np.array([len(take.samples) for take in self._takes], float)
        self._take_chances = lengths / max(lengths.sum(), 1)
        self._are_parts = settings.kind.pitched and _are_parts(self._takes, settings.rate)
        self._slices = [piece for take in self._takes for piece in self._cut(take)] if rehearsal.percussive else []
        self._beds = [
            bed for bed in material.backgrounds if len(bed) >= rehearsal.background.shortest_seconds * settings.rate
        ]

    def make(self, rng: np.random.Generator) -> Recording:
        variation = self._settings.variation
        wettest = self._rehearsal.wettest_db
        if rng.random() < EMPTY_SHARE:
            scene = Recording(np.zeros(round(self.seconds * self._rate), np.float32), [])
        elif self._player and (not self._takes or rng.random() < 0.4):
            scene = self._player.scene(rng, self.seconds)
        else:
            scene = self._resequenced(rng) if self._slices and rng.random() < 0.5 else self._excerpts(rng)
            wettest -= 10  # a recording has its room already
        samples = in_room(scene.samples, rng, self._rate, variation, wettest)
        touch = scene.touch * rms(samples) / rms(scene.samples)
        if self._rehearsal.percussive and rng.random() < 0.3 * variation:
            samples = squashed(samples, rng)
        samples = self._with_background(samples, scene.events, rng)
        gain = decibels(rng.uniform(-50 if scene.events else -85, -20)) / rms(samples)
        return scene._replace(samples=samples * np.float32(gain), touch=touch * gain)

    def _with_background(self, samples: np.ndarray, events: list[Event], rng: np.random.Generator) -> np.ndarray:
        background = self._rehearsal.background
        busy = min(1.0, sum(event.end - event.onset for event in events) / self.seconds) if background.matters else 1.0
        level = rms(samples) / np.sqrt(busy) if events else 1.0
        if self._beds and rng.random() < background.share:
            bed = self._bed(rng, len(samples))
            samples += bed * np.float32(level * decibels(rng.uniform(*background.levels)) / rms(bed))
            loudest = background.loudest_noise[0]
        else:
            loudest = background.loudest_noise[1]
        if not events or rng.random() < 0.9:
            noise = room_noise(rng, self._rate, len(samples))
            samples += noise * np.float32(level * decibels(rng.uniform(loudest - 45, loudest)))
        return samples

    def _bed(self, rng: np.random.Generator, length: int) -> np.ndarray:
        """Return one or two stretches of the backgrounds at once, at other speeds and colours."""
        rate = self._rate
        out = np.zeros(length, np.float32)
        for _ in range(rng.choice([1, 1, 2])):
            bed = self._beds[rng.integers(len(self._beds))]
            filters = random_filters(rng, rate, 5, 4)
            speed = log_uniform(rng, 0.7, 1.4)
            if len(bed) < 2 * length:
                looped = np.concatenate((bed, bed[::-1]))
            else:
                looped = bed[rng.integers(len(bed) - length) :][: 2 * length]
            source = np.resize(np.roll(looped, -rng.integers(len(looped))), round(length * speed) + 400)
            play(out, 0, source, Rendition(decibels(rng.normal(0, 3)) / rms(source), speed), filters, NO_ECHOES)
        return out

    def _excerpts(self, rng: np.random.Generator) -> Recording:
        """Play one excerpt of a recording, or several at once, each at another speed, which transposes its notes."""
        rate, variation = self._rate, self._settings.variation
        is_pitched = self._settings.kind.pitched
        samples = np.zeros(round(self.seconds * rate), np.float32)
        events = []
        trusted_from = 0.0
        if self._are_parts:
            layers = rng.choice(PARTS_AT_ONCE)
        else:
            layers = 2 if rng.random() < self._rehearsal.overlay_share else 1
        for layer in range(layers):
            take = self._takes[rng.choice(len(self._takes), p=self._take_chances)]
            shift = int(rng.choice(TRANSPOSITIONS)) if is_pitched and self._settings.fill_pitches else 0
            detuning = rng.normal(0, (0.08 if is_pitched else 1.2) * variation)
            speed = 2 ** ((shift + detuning) / 12)
            needed = self.seconds * speed
            spare = len(take.samples) / rate - needed
            start = float(np.clip(rng.uniform(-1, max(spare, 0) + 1), 0, max(spare, 0)))
            part = take.between(start, start + needed, rate)
            gain = decibels(rng.uniform(-8, 3) if layer else 0) / rms(take.samples[::16])
            filters = random_filters(rng, rate, 3, 3 * variation)
            play(samples, 0, part.samples, Rendition(gain, speed), filters, NO_ECHOES)
            events += [
                Event(e.onset / speed, e.end / speed, transposed_label(e.label, shift), e.velocity * gain**0.5)
                for e in part.events
            ]
            if start > 0:
                trusted_from = UNTRUSTED_SECONDS
        return Recording(samples, events, trusted_from, min(take.touch for take in self._takes))

    def _cut(self, take: Recording) -> list[Recording]:
        """Cut a take of hits into pieces, each from one stroke, or several at once, to the next."""
        onsets = np.array(sorted(event.onset for event in take.events if event.onset >= 0))
        cuts = (onsets[np.diff(onsets, prepend=-1) > 0.045] - 0.012).clip(0).tolist()
        pieces = [
            take.between(start, min(end, start + 1), self._rate)
            for start, end in pairwise([*cuts, len(take.samples) / self._rate])
        ]
        return [
            piece._replace(events=[e for e in piece.events if e.onset >= 0])
            for piece in pieces
            if len(piece.samples) > FEWEST_SAMPLES
        ]

    def _resequenced(self, rng: np.random.Generator) -> Recording:
        """Play the pieces in a new order, some at once, so that the tracker learns the sounds and not the groove."""
        rate, variation = self._rate, self._settings.variation
        samples = np.zeros(round(self.seconds * rate), np.float32)
        events = []
        now = rng.uniform(0, 0.5)
        pulse = log_uniform(rng, 0.08, 0.35)
        speed = 2 ** (rng.normal(0, variation) / 12)
        while now < self.seconds:
            for _ in range(rng.choice([1, 1, 1, 2])):
                piece = self._slices[rng.integers(len(self._slices))]
                start = now + rng.uniform(0, 0.012)
                hold = max(0.5 * len(piece.samples), len(piece.samples) - 0.06 * rate) / speed
                rendition = Rendition(decibels(rng.normal(0, 3)), speed, hold, 0.02 * rate, attack=0.006 * rate)
                filters = random_filters(rng, rate, 2, 4 * variation)
                play(samples, round(start * rate), piece.samples, rendition, filters, NO_ECHOES)
                events += [
                    replace(e, onset=start + e.onset / speed, offset=start + e.end / speed) for e in piece.events
                ]
            now += pulse * rng.choice([1, 1, 1, 2])
        return Recording(samples, events)
