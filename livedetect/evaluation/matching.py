"""Pairs detected onsets with true ones."""

from collections import defaultdict, deque
from collections.abc import Iterable

from livedetect.core.events import Event

_ROUNDING = 1e-9  # seconds, so that an onset exactly at the tolerance counts


def f_measure(right: float, true: float, found: float) -> float:
    return 2 * right / (true + found) if right else 0.0


def pair_onsets(truth: Iterable[Event], found: Iterable[Event], tolerance: float) -> list[tuple[Event, Event]]:
    """Pair events one to one within each label. On a line, taking the earliest that fits gives the most pairs."""
    queues: defaultdict[str, deque[Event]] = defaultdict(deque)
    for event in sorted(found, key=lambda event: event.onset):
        queues[event.label].append(event)
    pairs = []
    for true in sorted(truth, key=lambda event: event.onset):
        queue = queues[true.label]
        while queue and true.onset - queue[0].onset > tolerance + _ROUNDING:
            queue.popleft()
        if queue and queue[0].onset - true.onset <= tolerance + _ROUNDING:
            pairs.append((true, queue.popleft()))
    return pairs
