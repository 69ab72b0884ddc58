"""Tells the barks of a bout apart. The network hears one event, so their levels must show where each begins.

That is done only for a *brief* label, which has at least one short take. A siren or a pump has none.
"""

from typing import Any

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.everyday.takes import Takes

BRIEF = 20  # steps
LEAST_PAUSE = 5  # steps,
LONGER = 1.5  # and so many times the longest pause within a take, as between an alarm clock's beeps
QUIET, LOUD = 0.1, 0.2  # of a sound's loudest level: under one it pauses, and over the other it is back
FIELDS = (
    "loudest",  # level in the open event
    "quiet_steps",  # in a row
    "last_loud",  # the frame before those
    "first_loud",  # the frame after them
)


def _loud_steps(take: Takes) -> np.ndarray:
    levels = np.linalg.norm(take.spectra, axis=1)
    return np.flatnonzero(levels >= QUIET * levels.max())


def parting_pause(takes: Takes, label: int) -> float:
    """Return for how many steps a label must pause, for what follows to be another event. It may be infinite."""
    louds = [_loud_steps(take) for take in takes.only(takes.owners == label).stretches()]
    if not any(loud[-1] - loud[0] < BRIEF for loud in louds):
        return np.inf
    return max(LEAST_PAUSE, LONGER * max(np.diff(loud).max(initial=1) - 1 for loud in louds))


def first_sound(take: Takes, pause: float) -> Takes:
    """Cut a take at its first parting pause. Otherwise a marked bark would teach that the next one is part of it."""
    if not len(take.owners):
        return take
    loud = _loud_steps(take)
    partings = np.flatnonzero(np.diff(loud) - 1 >= pause)
    return take.only(np.arange(loud[partings[0]] + 2)) if len(partings) else take


@kernel
def begin_sound(record: Any, level: float, now: int) -> None:
    record.loudest = level
    record.quiet_steps = 0
    record.last_loud = now


@kernel
def is_back(record: Any, level: float, now: int, step: int, pause: float) -> bool:
    """Follow an open event's level through one step of so many frames. Say if it is back after a parting pause."""
    if level < QUIET * record.loudest:
        record.quiet_steps += 1
        record.first_loud = now + 1
    elif record.quiet_steps < pause or now - record.first_loud > BRIEF * step:
        begin_sound(record, max(record.loudest, level), now)
    return record.quiet_steps >= pause and level > LOUD * record.loudest
