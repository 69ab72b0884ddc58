"""A history as text, and as a table for a spreadsheet."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from livedetect.core.labels import BACKGROUND
from livedetect.core.times import timestamp
from livedetect.files.atomic import replacing
from livedetect.files.event_writer import as_text
from livedetect.outputs.history.summary import ABSENT, DEAF, LISTENING, Heard, Summary

COLUMNS = "time", "label", "duration", "velocity", "confidence", "stream", "clip"
SHORTEST_LISTED, MOST_LISTED = 10, 30  # seconds; stretches
WORDS = {ABSENT: ABSENT, "silent": "deaf: the input was silent", "waiting": "deaf: there was no input"}


def period(start: float, end: float) -> str:
    return f"{timestamp(start, 'seconds')} to {timestamp(end, 'seconds')}"


def _length(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"{seconds:.1f} s" if seconds < 120 else f"{minutes} min" if minutes < 120 else f"{seconds / 3600:.1f} h"


def lines_of(summary: Summary) -> Iterator[str]:
    days, labels, width = summary.days, summary.labels, max(map(len, ["unknown", *summary.events]))
    daily: Counter[tuple[date, str]] = Counter()
    for label, hours in summary.events.items():
        for (day, _), count in hours.items():
            daily[day, label] += count
    for day in days:
        listening, deaf = (
            sum(summary.running.get(((day, hour), own), 0) for hour in range(24)) for own in (LISTENING, DEAF)
        )
        yield f"{day} {day:%a}: listened for {_length(listening)}" + f", deaf for {_length(deaf)}" * (
            deaf >= SHORTEST_LISTED
        )
        heard = [label for label in labels if daily[day, label]]
        yield from (f"  {own:{width}} {daily[day, own]:7}  {_length(summary.seconds[day, own]):>9}" for own in heard)
        yield from ["  no events"] * (not heard and listening > 0)
        yield from [f"  {'unknown':{width}} {summary.unknown[day]:7}"] * bool(summary.unknown[day])
    yield from ["In all:"] * (len(days) > 1 and bool(labels))
    for label in labels if len(days) > 1 else ():
        seconds = sum(summary.seconds[day, label] for day in days)
        yield f"  {label:{width}} {summary.events[label].total():7}  {_length(seconds):>9}"
    yield from _outages(summary)


def _outages(summary: Summary) -> Iterator[str]:
    lost = [own for own in summary.stretches if own.state != LISTENING]
    absent, deaf = (
        sum(own.end - own.start for own in lost if (own.state == ABSENT) == which) for which in (True, False)
    )
    yield (
        f"It was deaf for {_length(deaf)}, and not running for {_length(absent)}."
        if lost
        else "It listened all the time."
    )
    listed = sorted(
        (own for own in lost if own.end - own.start >= SHORTEST_LISTED), key=lambda own: own.start - own.end
    )
    for start, end, state in sorted(listed[:MOST_LISTED]):
        yield f"  {period(start, end)}  {_length(end - start):>8}  {WORDS.get(state, f'deaf: {state}')}"
    yield from [f"  and {len(listed) - MOST_LISTED} shorter times"] * (len(listed) > MOST_LISTED)


def write_table(path: Path, events: Iterable[Heard]) -> None:
    """Those that the user has marked to be ignored are left out."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")  # without the mark, Excel misreads other scripts
        table = csv.writer(text)
        table.writerow(COLUMNS)
        for own in (event for event in events if event.mark != BACKGROUND):
            numbers = (
                "" if value is None else round(value, 3) for value in (own.duration, own.velocity, own.confidence)
            )
            names = (as_text(name or "") for name in (own.mark or own.label, own.stream, own.clip))
            table.writerow([timestamp(own.time), next(names), *numbers, *names])
        text.detach()
