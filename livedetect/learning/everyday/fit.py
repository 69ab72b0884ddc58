"""The user's examples beside the shipped takes of anything else."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND as BACKGROUND_LABEL
from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED_FOLDER
from livedetect.learning.augment.envelopes import sound_of
from livedetect.learning.everyday.takes import MOST_BACKGROUND_ROWS, PIECE, Cutter
from livedetect.learning.everyday.trial import trial_scene
from livedetect.learning.examples.material import Example, Material
from livedetect.learning.lesson import Lesson
from livedetect.learning.report import hold_back, with_stand_ins
from livedetect.tracking.everyday.cues import facts_of
from livedetect.tracking.everyday.matching import library_of, usable_rows
from livedetect.tracking.everyday.takes import BACKGROUND, BANDS, Takes
from livedetect.tracking.everyday.tracker import EverydayTracker

WEIGHTS = "everyday.npz"
FOLDS = 6
SHORTEST = 0.15  # seconds, of a sound that a table marks
MANY, LONG, VARIED = 7, 2.5, -0.2  # examples a label; seconds; the log of a ratio of distances


@cache
def shipped() -> tuple[EverydayTracker, str]:
    """With no label yet, and its credits."""
    with np.load(BUNDLED_FOLDER / WEIGHTS) as file:
        takes = Takes(file["spectra"].astype(np.float32), file["owners"], file["places"])
        return EverydayTracker(tuple(file[f"layer_{index}"] for index in range(4)), takes), str(file["credits"])


def takes_of(material: Material, labels: Sequence[str], cutter: Cutter) -> tuple[Takes, np.ndarray]:
    """And the room's spectrum."""
    (room, background), groups = cutter.background(material.backgrounds), material.by_label()
    parts = [cutter.takes(groups.get(label, []), room, index) for index, label in enumerate(labels)]
    return Takes.joined([background, *parts]), room


def _cut_up(material: Material, rate: int) -> Material:
    """A recording's sounds are examples, those that are alone if there are any. What lies between is background."""
    examples, backgrounds, together = list(material.examples), list(material.backgrounds), list[Example]()
    for take in material.recordings:
        free = np.ones(len(take.samples), bool)
        for event in take.events:
            start, end = round(max(event.onset, 0) * rate), round(max(event.end, event.onset + SHORTEST) * rate)
            lead = take.samples[max(start - rate // 4, 0) : start]
            others = (own for own in take.events if own is not event)
            crowded = any(own.onset < event.end and own.end > event.onset for own in others)
            if len(samples := take.samples[start:end]):
                (together if crowded else examples).append(Example(event.label, samples, lead=lead))
            free[max(start - rate // 4, 0) : end + rate] = False
        backgrounds += [take.samples[free]] if free.sum() > 2 * rate else []
    alone = {example.label for example in examples}
    examples += [example for example in together if example.label not in alone]
    return replace(material, examples=examples, recordings=[], backgrounds=backgrounds)


def wants_training(material: Material, settings: Settings) -> bool:
    """Many brief examples that are hardly more like each other than like anything else, as coughs of many people."""
    material = _cut_up(material, settings.rate)
    groups = material.by_label()
    lasts = any(min(len(own.samples) for own in group) > LONG * settings.rate for group in groups.values())
    if lasts or not groups or len(material.examples) < MANY * len(groups):
        return False
    takes = Takes.joined([shipped()[0].takes, takes_of(material, list(groups), Cutter(settings))[0]])
    if not set(range(len(groups))) <= set(takes.owners[usable_rows(takes)]):
        return False
    to_own, to_others = facts_of(library_of(takes, len(groups)))[:, :2].T
    return bool(np.median(to_own - to_others) > VARIED)


def _remembered(base: Dictionary, label: str, owner: int, cutter: Cutter) -> Takes:
    """What a dictionary that is being adapted has of a label. One with a tracker of its own has only envelopes."""
    index, rng = base.labels.index(label), np.random.default_rng(0)
    if isinstance(base.tracker, EverydayTracker):
        own = base.tracker.takes.only(base.tracker.takes.owners == index)
        return replace(own, owners=np.full_like(own.owners, owner))
    envelopes = (bands for known, bands in getattr(base.tracker, "envelopes", ()) if known == index)
    examples = [Example(label, sound_of(bands, base.settings.rate, rng)) for bands in envelopes]
    return cutter.takes(examples, np.zeros(BANDS, np.float32), owner)


def _tracker(lesson: Lesson, material: Material) -> EverydayTracker:
    cutter, base, kept = Cutter(lesson.settings), lesson.base, material.kept_of(lesson.labels)
    takes, room = takes_of(_cut_up(material, lesson.settings.rate), lesson.labels, cutter)
    parts = [shipped()[0].takes, takes]
    if base:
        parts += [_remembered(base, label, lesson.labels.index(label), cutter) for label in kept & set(base.labels)]
    if base and isinstance(base.tracker, EverydayTracker):
        known = base.tracker.takes.only(base.tracker.takes.owners == BACKGROUND)
        parts += [new for new in known.stretches() if not takes.holds(new)][-MOST_BACKGROUND_ROWS // PIECE :]
        room = room if room.any() else base.tracker.room
    takes = Takes.joined(parts)
    for index in sorted(set(range(len(lesson.labels))) - set(takes.owners[usable_rows(takes)])):
        raise UserError(f"There is no example of '{lesson.labels[index]}' that stands out from the room. Add one.")
    return replace(shipped()[0], takes=takes, room=room)


def _try_out(lesson: Lesson, plain: Dictionary) -> None:
    """Each fold holds other examples back, since one of so few says little."""
    material, rate = _cut_up(lesson.material, lesson.settings.rate), lesson.settings.rate
    rng = np.random.default_rng(lesson.settings.seed)
    for fold in range(FOLDS):
        lesson.progress("trying it out", fold / FOLDS)
        kept, held = hold_back(material, rate, rng)
        scenes = (trial_scene(with_stand_ins(held, kept), rate, rng) for _ in range(2))
        with suppress(UserError):  # the only example of a label that stands out was held back
            lesson.report.listen(replace(plain, tracker=_tracker(lesson, kept)), scenes)
        lesson.report.held_back = held.labels


def learn(lesson: Lesson) -> Dictionary:
    """Without `quick` it is the same, and is tried out."""
    plain = lesson.templates(lesson.material)
    plain = replace(plain, credits="\n".join(dict.fromkeys([*plain.credits.splitlines(), shipped()[1]])))
    dictionary = replace(plain, tracker=_tracker(lesson, lesson.material))
    if not lesson.quick and not lesson.material.kept_of(lesson.labels):
        _try_out(lesson, plain)
    return dictionary


def with_examples(dictionary: Dictionary, marked: Sequence[tuple[str, np.ndarray]], lead: float) -> Dictionary:
    """Takes labels, and samples whose onset is `lead` seconds in. Those that it holds already change nothing."""
    assert isinstance(dictionary.tracker, EverydayTracker)
    cutter, takes, start = Cutter(dictionary.settings), dictionary.tracker.takes, round(lead * dictionary.settings.rate)
    for label, samples in marked:
        owner = BACKGROUND if label == BACKGROUND_LABEL else dictionary.labels.index(label)
        new = cutter.takes([Example(label, samples[start:], lead=samples[:start])], dictionary.tracker.room, owner)
        takes = takes if takes.holds(new) else Takes.joined([takes, new])
    return dictionary if takes is dictionary.tracker.takes else dictionary.with_tracker(takes=takes)
