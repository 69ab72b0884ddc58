"""Learns templates of one frame each, of the spectrum and of its rise."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from livedetect.core.kernels.spans import triangles
from livedetect.core.labels import frequency, pitch_of, transposed_label
from livedetect.core.settings import Settings
from livedetect.decomposition.factorise import clusters, fit_to_labels, rank_one, unit_rows
from livedetect.decomposition.rise import frames_before_rise, rise_over
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary import Dictionary
from livedetect.learning.augment.synthesis import harmonic_tone
from livedetect.learning.examples.material import Material, Recording
from livedetect.learning.examples.pitches import instruments
from livedetect.learning.examples.retuning import transposed
from livedetect.spectrum.transform import main_transform
from livedetect.tracking.learned.tracker import LearnedTracker

MOST_FRAMES = 30000  # of labelled recordings, or of one label's examples; more add time and nothing else
MOST_BACKGROUND_SECONDS = 60  # of each file
NEAR_NEIGHBOUR = 0.3  # the weight of a clip that is transposed by less than three semitones
# How firmly a template keeps its shape while it is fitted to labelled recordings.
TRUST_IN_GUESS = 0.1
TRUST_IN_EXAMPLES = 3.0
TRUST_IN_BACKGROUND = 300.0
Clip = tuple[np.ndarray, float]
"""Samples, and how much they count."""


def clips_by_label(
    material: Material, settings: Settings, most_seconds: float | None = None
) -> Callable[[str], list[Clip]]:
    """Return a function that gives a label's clips, the nearest first. A missing note is its neighbour, transposed."""
    examples = material.by_label()
    voices = instruments(material.examples)
    length = round(most_seconds * settings.rate) if most_seconds else None

    def clips(label: str) -> list[Clip]:
        if not settings.kind.pitched or not settings.fill_pitches:
            return [(example.samples, 1.0) for example in examples.get(label, [])]
        found = [(example, shift) for voice in voices for group, shift in voice.nearest(label) for example in group]
        found.sort(key=lambda pair: abs(pair[1]))
        return [(transposed(example.samples[:length], shift), 1 / (1 + abs(shift))) for example, shift in found]

    return clips


class TemplateLearner:
    """Learns templates of the spectrum, or with `rising` of its rise."""

    def __init__(self, settings: Settings, labels: Sequence[str], rising: bool = False) -> None:
        self._settings = settings
        self._labels = labels
        self._rising = rising
        self._transform = main_transform(settings)
        self._rng = np.random.default_rng(settings.seed)
        self._as_paper = settings.tracker == "threshold" and settings.templates == 1
        self._hop = settings.samples(settings.learn_hop_ms) if settings.tracker == "threshold" else settings.hop
        self._count = 1 if rising and settings.kind.pitched else settings.templates

    def learn(self, material: Material, base: Dictionary | None, progress: Callable[[float], None]) -> Templates:
        old = base.templates if base else None
        if base and self._rising and isinstance(base.tracker, LearnedTracker):
            old = base.tracker.rises
        examples = material.by_label()
        most_seconds = 0.3 if self._rising else 1.2
        clips_of = clips_by_label(material, self._settings, None if self._as_paper else most_seconds)
        takes = self._takes(material.recordings)
        groups, trust = [], []
        for index, label in enumerate(self._labels):
            progress(index / len(self._labels))
            clips = clips_of(label)
            known = old.of(base.labels.index(label)) if base and old and label in base.labels else None
            # A far neighbour says less about a note than the dictionary that is being adapted.
            if clips and (known is None or label in examples or clips[0][1] > NEAR_NEIGHBOUR):
                new = self._from_clips(clips)
                groups.append(np.concatenate((known, new)) if known is not None and label in material.adds_to else new)
            else:
                groups.append(self._first_guess(index, takes) if known is None else known)
            is_guess = not clips and known is None and not pitch_of(label)
            trust += [TRUST_IN_GUESS if is_guess else TRUST_IN_EXAMPLES] * len(groups[-1])
        groups.append(self._background(material, old))
        trust += [TRUST_IN_BACKGROUND] * len(groups[-1])
        owners = np.repeat([*range(len(self._labels)), NO_LABEL], [len(group) for group in groups]).astype(np.int64)
        spectra = np.concatenate(groups).astype(np.float32)
        if takes:
            levelled = set(examples)  # the labels whose templates keep their level
            if base and base.tracker.follows_notes:
                levelled.update(base.labels)
            spectra = self._refit(spectra, owners, np.array(trust), takes, levelled)
        return Templates(np.ascontiguousarray(spectra, np.float32), owners)

    def _frames(self, samples: np.ndarray) -> np.ndarray:
        frames = self._transform.of_clip(samples, self._hop)
        return rise_over(frames, frames_before_rise(self._settings, frames.shape[1])) if self._rising else frames

    def _from_clips(self, clips: list[Clip]) -> np.ndarray:
        tail = np.zeros(self._transform.length // 2, np.float32)
        spectrograms = [self._frames(np.concatenate((samples, tail))) for samples, _ in clips]
        if self._as_paper:
            return rank_one(np.concatenate(spectrograms))[None]
        levels = [np.linalg.norm(frames, axis=1) for frames in spectrograms]
        loudness = np.percentile([level.max() for level in levels], 90)
        if self._settings.kind.pitched:
            stages = [self._stages(frames) for frames in spectrograms]
            return loudness * unit_rows(np.average(stages, axis=0, weights=[weight for _, weight in clips]))
        weights = [(level / level.max()) ** 2 for level in levels]
        frames = np.concatenate(spectrograms)
        weight = np.concatenate([of_clip / np.sqrt(of_clip.sum()) for of_clip in weights])
        stride = 1 + len(frames) // MOST_FRAMES
        return loudness * clusters(frames[::stride], weight[::stride], self._count, self._rng)

    def _stages(self, frames: np.ndarray) -> np.ndarray:
        """Return a note's mean spectrum in stretches of growing length: with two, its attack and its sustain."""
        seconds = np.geomspace(0.03, 0.15 if self._rising else 0.9, self._count + 1)
        edges = np.minimum(seconds * self._settings.rate // self._hop, len(frames) - 1).astype(int)
        return unit_rows(np.array([frames[start : end + 1].sum(axis=0) for start, end in pairwise(edges)]))

    def _background(self, material: Material, old: Templates | None) -> np.ndarray:
        count = self._settings.background_templates
        bands = len(self._transform.centres)
        if material.backgrounds:
            length = MOST_BACKGROUND_SECONDS * self._settings.rate
            frames = np.concatenate([self._frames(samples[:length])[::3] for samples in material.backgrounds])
            frames = frames[:: 1 + len(frames) // MOST_FRAMES]
            levels = np.linalg.norm(frames, axis=1)
            return levels.max() * clusters(frames, np.sqrt(levels), count, self._rng)
        if old:
            return old.of(NO_LABEL)
        if self._settings.tracker == "learned" and self._settings.kind.pitched:
            # Smooth humps take the hammer's thump and the hiss, which would otherwise activate low notes.
            return 0.1 * unit_rows(triangles(np.linspace(0, bands - 1, max(count, 2)), np.arange(float(bands))))
        return np.zeros((0, bands), np.float32)

    def _takes(self, recordings: list[Recording]) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the frames of labelled recordings, and which labels may sound in each. Transposing fills in notes."""
        if not recordings:
            return None
        settings = self._settings
        shifts = (0, -1, 1) if settings.kind.pitched and settings.fill_pitches else (0,)
        stride = 1 + sum(len(take.samples) for take in recordings) // self._hop // MOST_FRAMES
        index_of = {label: index for index, label in enumerate(self._labels)}
        ring = self._transform.length / settings.rate + settings.kind.ringing
        all_frames, all_marks = [], []
        for take in recordings:
            for shift in shifts:
                frames = self._frames(transposed(take.samples, shift))
                marks = np.zeros((len(frames), len(self._labels)), bool)
                per_second = settings.rate / self._hop / 2 ** (shift / 12)
                for event in take.events:
                    label = transposed_label(event.label, shift)
                    if label not in index_of:
                        continue
                    if self._rising:
                        end = event.onset + settings.rise_ms / 1000 + 2 * self._transform.lag
                    else:
                        end = event.end + ring
                    first = max(0, int(event.onset * per_second))
                    last = max(0, int(end * per_second))
                    marks[first : last + 1, index_of[label]] = True
                used = np.flatnonzero(marks.any(axis=1))[:: stride * (4 if shift else 1)]
                all_frames.append(frames[used])
                all_marks.append(marks[used])
        return np.concatenate(all_frames), np.concatenate(all_marks)

    def _first_guess(self, index: int, takes: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
        """Guess the templates of a label with no example, from a tone at its pitch or where it is most alone."""
        pitch = pitch_of(self._labels[index])
        if pitch is not None:
            tone = harmonic_tone(frequency(pitch), self._settings.rate, 1.0, slope=1.0, decay=0.6)
            return self._from_clips([(0.1 * tone, 1.0)])
        assert takes
        frames, marks = takes
        is_sounding = marks[:, index]
        if not is_sounding.any():
            return np.full((self._count, frames.shape[1]), 1e-3, np.float32)
        weights = np.linalg.norm(frames[is_sounding], axis=1) / marks[is_sounding].sum(axis=1) ** 6
        return clusters(frames[is_sounding], weights, self._count, self._rng)

    def _refit(
        self, spectra: np.ndarray, owners: np.ndarray, trust: np.ndarray, takes: tuple, levelled: set[str]
    ) -> np.ndarray:
        """Fit templates to labelled recordings. Those of labels that are not `levelled` get their level there."""
        frames, marks = takes
        allowed = np.where(owners == NO_LABEL, True, marks[:, owners])
        shapes = fit_to_labels(frames, allowed, spectra, trust)
        lengths = np.linalg.norm(spectra, axis=1)
        # A projection overstates a label that is never alone, so notes share one level, as an instrument's do.
        peaks = {}
        for index, label in enumerate(self._labels):
            if label not in levelled and marks[:, index].any():
                peaks[index] = np.percentile((frames[marks[:, index]] @ shapes[owners == index].T).max(axis=1), 99)
        for index, label in enumerate(self._labels):
            if peaks and label not in levelled and pitch_of(label) is not None:
                lengths[owners == index] = 1.5 * np.percentile(list(peaks.values()), 80)
            elif index in peaks:
                lengths[owners == index] = 1.2 * peaks[index]
        return shapes * np.maximum(lengths, 1e-6)[:, None]
