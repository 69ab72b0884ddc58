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
from livedetect.outputs.history.events import Heard
from livedetect.outputs.history.summary import ABSENT, DEAF, LISTENING, Summary

COLUMNS = "time", "label", "duration", "velocity", "confidence", "stream", "clip"
SHORTEST_LISTED = 10  # seconds
MOST_LISTED = 30  # stretches
WORDS = {ABSENT: ABSENT, "silent": "deaf: the input was silent", "waiting": "deaf: there was no input"}


def period(start: float, end: float) -> str:
    return f"{timestamp(start, 'seconds')} to {timestamp(end, 'seconds')}"


def _length(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.1f} s"
    if minutes < 120:
        return f"{minutes} min"
    return f"{seconds / 3600:.1f} h"


def lines_of(summary: Summary) -> Iterator[str]:
    """Yield the report on one stream: each day, the totals, the times at which it did not listen, and its alarms."""
    days = summary.days
    labels = summary.labels
    width = max(map(len, ["unknown", *labels]))
    daily: Counter[tuple[date, str]] = Counter()
    for label, hours in summary.events.items():
        for (day, _), count in hours.items():
            daily[day, label] += count

    def row(label: str, count: int, seconds: float) -> str:
        return f"  {label:{width}} {count:7}  {_length(seconds):>9}"

    for day in days:
        listening = _seconds_in(summary, day, LISTENING)
        deaf = _seconds_in(summary, day, DEAF)
        heading = f"{day} {day:%a}: listened for {_length(listening)}"
        if deaf >= SHORTEST_LISTED:
            heading += f", deaf for {_length(deaf)}"
        yield heading
        heard = [label for label in labels if daily[day, label]]
        for label in heard:
            yield row(label, daily[day, label], summary.seconds[day, label])
        if listening > 0 and not heard:
            yield "  no events"
        if unknown := sum(summary.unknown[day, hour] for hour in range(24)):
            yield f"  {'unknown':{width}} {unknown:7}"
    if len(days) > 1 and labels:
        yield "In all:"
        for label in labels:
            yield row(label, summary.events[label].total(), sum(summary.seconds[day, label] for day in days))
    yield from _outages(summary)
    yield from _alarms(summary)


def _seconds_in(summary: Summary, day: date, state: str) -> float:
    return sum(summary.running.get(((day, hour), state), 0) for hour in range(24))


def _outages(summary: Summary) -> Iterator[str]:
    lost = [stretch for stretch in summary.stretches if stretch.state != LISTENING]
    if not lost:
        yield "It listened all the time." if summary.stretches else "It was not in use then."
        return
    absent = sum(stretch.seconds for stretch in lost if stretch.state == ABSENT)
    deaf = sum(stretch.seconds for stretch in lost if stretch.state != ABSENT)
    yield f"It was deaf for {_length(deaf)}, and not running for {_length(absent)}."
    listed = [stretch for stretch in lost if stretch.seconds >= SHORTEST_LISTED]
    listed.sort(key=lambda stretch: -stretch.seconds)
    for start, end, state in sorted(listed[:MOST_LISTED]):
        yield f"  {period(start, end)}  {_length(end - start):>8}  {WORDS.get(state, f'deaf: {state}')}"
    if len(listed) > MOST_LISTED:
        yield f"  and {len(listed) - MOST_LISTED} shorter times"


def _alarms(summary: Summary) -> Iterator[str]:
    if not summary.alarms:
        return
    yield f"There {'was 1 alarm' if len(summary.alarms) == 1 else f'were {len(summary.alarms)} alarms'}."
    longest = sorted(summary.alarms, key=lambda alarm: alarm.start - alarm.end)[:MOST_LISTED]
    for start, end, kind, text in sorted(longest):
        yield f"  {period(start, end)}  {_length(end - start):>8}  {kind}: {text}"
    if len(summary.alarms) > MOST_LISTED:
        yield f"  and {len(summary.alarms) - MOST_LISTED} shorter ones"


def write_table(path: Path, events: Iterable[Heard]) -> None:
    """Write events as CSV, without those that the user has marked to be ignored."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")  # without the mark, Excel misreads other scripts
        table = csv.writer(text)
        table.writerow(COLUMNS)
        for event in events:
            if event.mark == BACKGROUND:
                continue
            label = as_text(event.mark or event.name)
            numbers = (event.duration, event.velocity, event.confidence)
            cells = ["" if number is None else round(number, 3) for number in numbers]
            table.writerow([timestamp(event.time), label, *cells, as_text(event.stream), as_text(event.clip or "")])
        text.detach()
