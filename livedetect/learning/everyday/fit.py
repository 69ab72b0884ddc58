"""Puts the user's examples beside the shipped takes of anything else."""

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
from livedetect.tracking.everyday.bouts import first_sound
from livedetect.tracking.everyday.cues import facts_of
from livedetect.tracking.everyday.matching import library_of, usable_rows
from livedetect.tracking.everyday.takes import BACKGROUND, BANDS, Takes
from livedetect.tracking.everyday.tracker import EverydayTracker

WEIGHTS = "everyday.npz"
FOLDS = 6
SHORTEST = 0.15  # seconds, of a sound that a table marks
MANY = 7  # examples a label
LONG = 2.5  # seconds
VARIED = -0.2  # the log of a ratio: the distance within a label, over that to anything else


@cache
def shipped() -> tuple[EverydayTracker, str]:
    """Return the shipped tracker, which has no label yet, and its credits."""
    with np.load(BUNDLED_FOLDER / WEIGHTS) as file:
        takes = Takes(file["spectra"].astype(np.float32), file["owners"], file["places"])
        return EverydayTracker(tuple(file[f"layer_{index}"] for index in range(4)), takes), str(file["credits"])


def takes_of(material: Material, labels: Sequence[str], cutter: Cutter) -> tuple[Takes, np.ndarray]:
    """Return the takes of the background and of each label, and the room's spectrum."""
    room, background = cutter.background(material.backgrounds)
    groups = material.by_label()
    parts = [cutter.takes(groups.get(label, []), room, index) for index, label in enumerate(labels)]
    return Takes.joined([background, *parts]), room


def _cut_up(material: Material, rate: int) -> Material:
    """Cut recordings into examples, of sounds that are alone if there are any. What lies between is background."""
    examples = list(material.examples)
    backgrounds = list(material.backgrounds)
    together: list[Example] = []
    for take in material.recordings:
        free = np.ones(len(take.samples), bool)
        for event in take.events:
            start, end = round(max(event.onset, 0) * rate), round(max(event.end, event.onset + SHORTEST) * rate)
            lead = take.samples[max(start - rate // 4, 0) : start]
            others = (other for other in take.events if other is not event)
            is_crowded = any(other.onset < event.end and other.end > event.onset for other in others)
            samples = take.samples[start:end]
            if len(samples):
                group = together if is_crowded else examples
                group.append(Example(event.label, samples, lead=lead))
            free[max(start - rate // 4, 0) : end + rate] = False
        if free.sum() > 2 * rate:
            backgrounds.append(take.samples[free])
    alone = {example.label for example in examples}
    examples += [example for example in together if example.label not in alone]
    return replace(material, examples=examples, recordings=[], backgrounds=backgrounds)


def wants_training(material: Material, settings: Settings) -> bool:
    """Say whether a learned tracker would do better.

    It does with many brief examples that are hardly more like each other than like anything else, as people's coughs.
    """
    material = _cut_up(material, settings.rate)
    groups = material.by_label()
    lasts = any(min(len(example.samples) for example in group) > LONG * settings.rate for group in groups.values())
    if lasts or not groups or len(material.examples) < MANY * len(groups):
        return False
    takes = Takes.joined([shipped()[0].takes, takes_of(material, list(groups), Cutter(settings))[0]])
    if not set(range(len(groups))) <= set(takes.owners[usable_rows(takes)]):
        return False
    within_label, to_others = facts_of(library_of(takes, len(groups)))[:, :2].T
    return bool(np.median(within_label - to_others) > VARIED)


def _remembered(base: Dictionary, label: str, owner: int, cutter: Cutter) -> Takes:
    """Return the takes that a base has of a label. With a learned tracker, they are made from its envelopes."""
    index = base.labels.index(label)
    if isinstance(base.tracker, EverydayTracker):
        takes = base.tracker.takes.only(base.tracker.takes.owners == index)
        return replace(takes, owners=np.full_like(takes.owners, owner))
    rng = np.random.default_rng(0)
    envelopes = (bands for known, bands in getattr(base.tracker, "envelopes", ()) if known == index)
    examples = [Example(label, sound_of(bands, base.settings.rate, rng)) for bands in envelopes]
    return cutter.takes(examples, np.zeros(BANDS, np.float32), owner)


def tracker_for(lesson: Lesson, material: Material) -> EverydayTracker:
    """Make a tracker with the takes of the material, and those of the base that still hold."""
    cutter = Cutter(lesson.settings)
    base = lesson.base
    kept = material.kept_of(lesson.labels)
    takes, room = takes_of(_cut_up(material, lesson.settings.rate), lesson.labels, cutter)
    parts = [shipped()[0].takes, takes]
    if base:
        parts += [_remembered(base, label, lesson.labels.index(label), cutter) for label in kept & set(base.labels)]
    if base and isinstance(base.tracker, EverydayTracker):
        known = base.tracker.takes.only(base.tracker.takes.owners == BACKGROUND)
        parts += [new for new in known.stretches() if not takes.holds(new)][-MOST_BACKGROUND_ROWS // PIECE :]
        room = room if room.any() else base.tracker.room
    takes = Takes.joined(parts)
    usable = set(takes.owners[usable_rows(takes)])
    for index, label in enumerate(lesson.labels):
        if index not in usable:
            raise UserError(f"There is no example of '{label}' that stands out from the room. Add one.")
    return replace(shipped()[0], takes=takes, room=room)


def _try_out(lesson: Lesson, plain: Dictionary) -> None:
    """Fill in the report. Each fold holds other examples back, since one of so few says little."""
    rate = lesson.settings.rate
    material = _cut_up(lesson.material, rate)
    rng = np.random.default_rng(lesson.settings.seed)
    for fold in range(FOLDS):
        lesson.progress("trying it out", fold / FOLDS)
        kept, held = hold_back(material, rate, rng)
        scenes = (trial_scene(with_stand_ins(held, kept), rate, rng) for _ in range(2))
        with suppress(UserError):  # the only example of a label that stands out was held back
            lesson.report.listen(replace(plain, tracker=tracker_for(lesson, kept)), scenes)
        lesson.report.held_back = held.labels


def credited(dictionary: Dictionary) -> Dictionary:
    """Add the shipped tracker's credits to a dictionary's."""
    return replace(dictionary, credits="\n".join(dict.fromkeys([*dictionary.credits.splitlines(), shipped()[1]])))


def learn(lesson: Lesson) -> Dictionary:
    """Make a dictionary with the everyday tracker. A quick lesson gives the same one, but does not try it out."""
    plain = credited(lesson.templates(lesson.material))
    dictionary = replace(plain, tracker=tracker_for(lesson, lesson.material))
    if not lesson.quick and not lesson.material.kept_of(lesson.labels):
        _try_out(lesson, plain)
    return dictionary


def with_examples(dictionary: Dictionary, marked: Sequence[tuple[str, np.ndarray]], lead: float) -> Dictionary:
    """Add marked sounds, each a label and samples whose onset is `lead` seconds in. None is added twice."""
    assert isinstance(dictionary.tracker, EverydayTracker)
    cutter = Cutter(dictionary.settings)
    takes = dictionary.tracker.takes
    start = round(lead * dictionary.settings.rate)
    for label, samples in marked:
        owner = BACKGROUND if label == BACKGROUND_LABEL else dictionary.labels.index(label)
        new = cutter.takes([Example(label, samples[start:], lead=samples[:start])], dictionary.tracker.room, owner)
        if owner != BACKGROUND:
            new = first_sound(new, dictionary.tracker.parting_pause(owner))
        if not takes.holds(new):
            takes = Takes.joined([takes, new])
    return dictionary if takes is dictionary.tracker.takes else dictionary.with_tracker(takes=takes)
