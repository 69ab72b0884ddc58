"""Chooses the attacks that a matching tracker compares with."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from livedetect.core.errors import UserError
from livedetect.decomposition.templates import NO_LABEL
from livedetect.dictionary import Dictionary
from livedetect.learning.augment.envelopes import sound_of
from livedetect.learning.examples.material import Example, Material, Recording
from livedetect.learning.matching.listener import EARLIEST, Listener, onset_near
from livedetect.tracking.matching.attacks import Attacks
from livedetect.tracking.matching.comparison import HISTORY
from livedetect.tracking.matching.rows import MAIN
from livedetect.tracking.matching.tracker import MatchingTracker

ATTACKS_A_TEMPLATE = 4
MOST_EXAMPLES = 200  # of one label, to choose among
FEWEST_ALONE = 3  # with fewer strokes that are alone, those that are not are used too
MOST_BACKGROUND_SECONDS = 60  # of each file
STRAY_DB = 18.0  # a stray is so much fainter than the usual example,
STRAY_FRAMES = 66  # over its first frames,
STRAY_DISTANCE = 9.0  # and so many dB a band from every loud one
ALONE_SECONDS = 0.04  # in a recording, a stroke with no other this near is an example


def _distances(attacks: Attacks) -> np.ndarray:
    """Return the distance between each two attacks, in dB a band, whatever their levels."""
    peaks = np.maximum.reduceat(attacks.frames[:, 1:, MAIN:], [0, 3, 6, 9, 12], axis=1)
    shapes = peaks.reshape(len(attacks.owners), -1)
    shapes = np.maximum(shapes - shapes.max(axis=1, keepdims=True), -35) / np.sqrt(shapes.shape[1])
    squares = np.square(shapes).sum(axis=1)
    return np.sqrt((squares[:, None] + squares - 2 * shapes @ shapes.T).clip(0))


def typical(attacks: Attacks, count: int) -> Attacks:
    """Choose up to `count` attacks one by one, each so as to bring the rest nearest to one that is chosen."""
    if len(attacks.owners) <= count:
        return attacks
    distances = _distances(attacks)
    nearest = distances.max(axis=0)
    chosen = []
    for _ in range(count):
        chosen.append(int(np.argmin(np.minimum(distances, nearest).sum(axis=1))))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return attacks[np.unique(chosen)]


def without_strays(material: Material, listener: Listener) -> Material:
    """Set the strays apart: a take's breaths and clicks, far fainter than the other examples and like none of them."""
    strays = []
    for group in material.by_label().values():
        first = [example.samples[: STRAY_FRAMES * listener.settings.hop] for example in group]
        levels = 10 * np.log10(np.array([(np.square(s).sum(), np.square(s).max()) for s in first]) + 1e-20)
        below = (np.median(levels, axis=0) - levels).max(axis=1)  # in energy, or at the peak
        loud, faint = below < STRAY_DB / 2, below > STRAY_DB
        if faint.any() and loud.sum() >= 3 and len(group) <= MOST_EXAMPLES:
            nearest = _distances(listener.of_examples(group)[0])[:, loud].min(axis=1)
            strays += [group[index] for index in np.flatnonzero(faint & (nearest > STRAY_DISTANCE))]
    return replace(material, examples=[e for e in material.examples if e not in strays], strays=strays)


def _of_recording(listener: Listener, take: Recording) -> tuple[dict[str, Attacks], dict[str, Attacks], Attacks]:
    """Cut out a recording's attacks: by label those that are alone and the others, and those that have no label."""
    heard = listener.hear(np.pad(take.samples, (0, listener.tail)))
    times = np.array([event.onset for event in take.events])
    rows = HISTORY + (times / listener.settings.hop_seconds).astype(int)
    lone_strokes: dict[str, list[tuple[int, float]]] = defaultdict(list)  # each stroke's row and length
    crowded_strokes: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for event, row in zip(take.events, rows.tolist(), strict=True):
        if event.onset >= 0:
            is_crowded = np.sum(np.abs(times - event.onset) < ALONE_SECONDS) > 1
            group = crowded_strokes if is_crowded else lone_strokes
            group[event.label].append((onset_near(heard, row), event.end - event.onset))

    def cut(strokes: list[tuple[int, float]]) -> Attacks:
        onsets, lengths = zip(*strokes[:: 1 + len(strokes) // MOST_EXAMPLES], strict=True)
        return listener.cut(heard, onsets, lengths)

    alone = {label: cut(strokes) for label, strokes in lone_strokes.items()}
    together = {label: cut(strokes) for label, strokes in crowded_strokes.items()}
    likely = heard.onsets[heard.probabilities > 0.5].tolist()
    unnamed = [onset for onset in likely if np.abs(rows - onset).min(initial=999) > -2 * EARLIEST]
    return alone, together, listener.cut(heard, unnamed[:: 1 + len(unnamed) // MOST_EXAMPLES])


def _remembered(listener: Listener, base: Dictionary | None, label: str) -> list[Attacks]:
    """Return the attacks that a base has of a label. With a learned tracker, they are made from its envelopes."""
    if not base or label not in base.labels:
        return []
    index = base.labels.index(label)
    if isinstance(base.tracker, MatchingTracker):
        return [base.tracker.attacks[base.tracker.attacks.owners == index]]
    rng = np.random.default_rng(0)
    envelopes = getattr(base.tracker, "envelopes", ())
    sounds = [sound_of(bands, listener.settings.rate, rng) for owner, bands in envelopes if owner == index]
    return [listener.of_examples([Example(label, sound) for sound in sounds])[0]] if sounds else []


def find_attacks(material: Material, listener: Listener, labels: tuple[str, ...], base: Dictionary | None) -> Attacks:
    """Return the typical attacks of each label, and then those of sounds that are to be ignored."""
    settings = listener.settings
    examples = material.by_label()
    takes = [_of_recording(listener, take) for take in material.recordings]
    ignored = [unnamed for _, _, unnamed in takes]
    for samples in material.backgrounds:
        _, _, unnamed = _of_recording(listener, Recording(samples[: MOST_BACKGROUND_SECONDS * settings.rate], []))
        ignored.append(unnamed)
    if material.strays:
        ignored.append(listener.of_examples(material.strays)[0])
    if base and isinstance(base.tracker, MatchingTracker):
        ignored.append(base.tracker.attacks[base.tracker.attacks.owners == NO_LABEL])
    parts = []
    for index, label in enumerate(labels):
        found = [alone[label] for alone, _, _ in takes if label in alone]
        if label in examples:
            group = examples[label]
            first, inner = listener.of_examples(group[:: 1 + len(group) // MOST_EXAMPLES])
            found.append(first)
            ignored.append(inner)
        if sum(len(part.owners) for part in found) < FEWEST_ALONE:
            found += [together[label] for _, together, _ in takes if label in together]
        if label in material.adds_to or not found:
            found += _remembered(listener, base, label)
        if not found:
            raise UserError(f"There is no example of '{label}' to compare with. Add one, or leave out --quick.")
        parts.append(typical(Attacks.joined(found), ATTACKS_A_TEMPLATE * settings.templates).owned_by(index))
    if any(len(part.owners) for part in ignored):
        parts.append(typical(Attacks.joined(ignored), 2 * settings.background_templates))
    return Attacks.joined(parts)
