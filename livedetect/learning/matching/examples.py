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
STRAY_DB, STRAY_DISTANCE, STRAY_FRAMES = 18.0, 9.0, 66
ALONE_SECONDS = 0.04  # in a recording, a stroke with no other this near is an example


def _distances(attacks: Attacks) -> np.ndarray:
    """Between each two, in dB a band, whatever their levels."""
    shapes = np.maximum.reduceat(attacks.frames[:, 1:, MAIN:], [0, 3, 6, 9, 12], axis=1).reshape(
        len(attacks.owners), -1
    )
    shapes = np.maximum(shapes - shapes.max(axis=1, keepdims=True), -35) / np.sqrt(shapes.shape[1])
    squares = np.square(shapes).sum(axis=1)
    return np.sqrt((squares[:, None] + squares - 2 * shapes @ shapes.T).clip(0))


def typical(attacks: Attacks, count: int) -> Attacks:
    """Chosen one by one, each to bring the rest nearest to one that is chosen."""
    if len(attacks.owners) <= count:
        return attacks
    distances = _distances(attacks)
    nearest, chosen = distances.max(axis=0), []
    for _ in range(count):
        chosen.append(int(np.argmin(np.minimum(distances, nearest).sum(axis=1))))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return attacks[np.unique(chosen)]


def without_strays(material: Material, listener: Listener) -> Material:
    """Strays are the breaths and clicks in a take: far fainter than the other examples, and like none of them."""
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
    """By label, the strokes that are alone, and the others; and the onsets that the table does not name."""
    heard, hop_seconds = listener.hear(np.pad(take.samples, (0, listener.tail))), listener.settings.hop_seconds
    times = np.array([event.onset for event in take.events])
    rows = HISTORY + (times / hop_seconds).astype(int)
    groups: list[dict[str, list[tuple[int, float]]]] = [defaultdict(list), defaultdict(list)]
    for event, row in zip(take.events, rows.tolist(), strict=True):
        if event.onset >= 0:
            crowded = np.sum(np.abs(times - event.onset) < ALONE_SECONDS) > 1
            groups[int(crowded)][event.label].append((onset_near(heard, row), event.end - event.onset))
    alone, together = (
        {
            label: listener.cut(heard, *zip(*own[:: 1 + len(own) // MOST_EXAMPLES], strict=True))
            for label, own in group.items()
        }
        for group in groups
    )
    likely = heard.onsets[heard.probabilities > 0.5].tolist()
    unnamed = [onset for onset in likely if np.abs(rows - onset).min(initial=999) > -2 * EARLIEST]
    return alone, together, listener.cut(heard, unnamed[:: 1 + len(unnamed) // MOST_EXAMPLES])


def _remembered(listener: Listener, base: Dictionary | None, label: str) -> list[Attacks]:
    """What a dictionary that is being adapted has of a label. One with a tracker of its own has only envelopes."""
    if not base or label not in base.labels:
        return []
    index, rng = base.labels.index(label), np.random.default_rng(0)
    if isinstance(base.tracker, MatchingTracker):
        return [base.tracker.attacks[base.tracker.attacks.owners == index]]
    envelopes = getattr(base.tracker, "envelopes", ())
    sounds = [sound_of(bands, listener.settings.rate, rng) for owner, bands in envelopes if owner == index]
    return [listener.of_examples([Example(label, sound) for sound in sounds])[0]] if sounds else []


def find_attacks(material: Material, listener: Listener, labels: tuple[str, ...], base: Dictionary | None) -> Attacks:
    settings, examples, parts = listener.settings, material.by_label(), []
    takes = [_of_recording(listener, take) for take in material.recordings]
    ignored = [unnamed for _, _, unnamed in takes]
    ignored += [
        _of_recording(listener, Recording(samples[: 60 * settings.rate], []))[2] for samples in material.backgrounds
    ]
    ignored += listener.of_examples(material.strays)[:1] if material.strays else []
    if base and isinstance(base.tracker, MatchingTracker):
        ignored.append(base.tracker.attacks[base.tracker.attacks.owners == NO_LABEL])
    for index, label in enumerate(labels):
        found = [alone[label] for alone, _, _ in takes if label in alone]
        if group := examples.get(label):
            own, inner = listener.of_examples(group[:: 1 + len(group) // MOST_EXAMPLES])
            found, ignored = [*found, own], [*ignored, inner]
        if sum(len(part.owners) for part in found) < 3:
            found += [together[label] for _, together, _ in takes if label in together]
        found += _remembered(listener, base, label) if label in material.adds_to or not found else []
        if not found:
            raise UserError(f"There is no example of '{label}' to compare with. Add one, or leave out --quick.")
        parts.append(typical(Attacks.joined(found), ATTACKS_A_TEMPLATE * settings.templates).owned_by(index))
    if any(len(part.owners) for part in ignored):
        parts.append(typical(Attacks.joined(ignored), 2 * settings.background_templates))
    return Attacks.joined(parts)
