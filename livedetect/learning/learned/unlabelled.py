"""Labels a recording of playing with a dictionary's own best guess, to adapt that dictionary to it.

The guess is better than the live answer: it waits longer, and the recording is heard at several pitches, which vote.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.core.labels import transposed_label
from livedetect.core.settings import Settings
from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.plan import Plan
from livedetect.learning.backpropagation import SHARDS
from livedetect.learning.examples.material import Material, Recording
from livedetect.learning.examples.retuning import transposed
from livedetect.tracking.learned.tracker import LearnedTracker
from livedetect.tracking.tracker import CANNOT_ADAPT

SHIFTS = 0, -1, 1, -2, 2, -3, 3
SAME_ONSET = 0.05  # seconds
FEWEST_NOTES = 60
MOST_SECONDS = 1200  # more adds time and nothing else


def _heard(plan: Plan, settings: Settings, samples: np.ndarray, shift: int) -> list[Event]:
    """Return the events that are heard in the samples when transposed, at their original pitches and times."""
    engine = Engine(plan, settings.rate, settings)
    speed = 2 ** (shift / 12)
    events = engine.process(transposed(samples, shift)) + engine.close_events()
    return [
        Event(e.onset * speed, e.offset * speed, transposed_label(e.label, -shift))
        for e in events
        if e.offset is not None
    ]


def agreed(hearings: list[list[Event]], votes: int) -> list[Event]:
    """Return the notes that enough of the hearings have, at the middle of their times."""
    groups: list[list[Event]] = []
    for event in sorted((event for events in hearings for event in events), key=lambda e: (e.label, e.onset)):
        if groups and groups[-1][0].label == event.label and event.onset < groups[-1][0].onset + SAME_ONSET:
            groups[-1].append(event)
        else:
            groups.append([event])
    notes = [
        replace(group[len(group) // 2], offset=float(np.median([event.end for event in group])))
        for group in groups
        if len(group) >= votes
    ]
    return sorted(notes, key=lambda note: note.onset)


def guessed_material(
    takes: list[np.ndarray], base: Dictionary, settings: Settings, progress: Callable[[float], None]
) -> Material:
    """Return the takes as recordings that the base has labelled. They must be at the dictionary's rate."""
    adaptation = base.tracker.design.adaptation if isinstance(base.tracker, LearnedTracker) else None
    if not adaptation:
        raise UserError(CANNOT_ADAPT)
    plan = Plan(base)
    unhurried = base.settings.changed({**adaptation.unhurried, "tuning_hz": settings.tuning_hz})
    share = min(1.0, MOST_SECONDS * settings.rate / max(1, sum(map(len, takes))))
    material = Material(guessed=True)
    with ThreadPoolExecutor(SHARDS) as pool:
        for index, take in enumerate(takes):
            progress(index / len(takes))
            samples = take[: round(share * len(take))]
            jobs = [pool.submit(_heard, plan, unhurried, samples, shift) for shift in SHIFTS]
            voted = agreed([job.result() for job in jobs], adaptation.votes)
            notes = [note for note in voted if note.label in base.labels]
            if notes:
                material.recordings.append(Recording(samples, notes))
    count = sum(len(take.events) for take in material.recordings)
    if count < FEWEST_NOTES:
        raise UserError(
            f"Only {count} notes were heard, and adapting needs {FEWEST_NOTES}. "
            "Play for a minute or more, high and low, soft and loud."
        )
    return material
