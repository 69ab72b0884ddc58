"""The config key `hours`: when the piece should be sounding, by this computer's clock."""

import re
from datetime import datetime
from typing import Any, NamedTuple

from livedetect.core.errors import UserError

DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
DAY, WEEK = 24 * 60, 7 * 24 * 60  # minutes
_CLOCK = r"(\d{1,2})(?:[:.]([0-5]\d))?"
_PART = re.compile(rf"(?:([a-z]+)(?:-([a-z]+))?|{_CLOCK}-{_CLOCK})(?![\w:.-])[\s,;:]*")


class Hours(NamedTuple):
    spans: tuple[tuple[int, int], ...]  # the minute of the week at which each begins, and its length

    def include(self, moment: datetime) -> bool:
        minute = moment.weekday() * DAY + 60 * moment.hour + moment.minute
        return any((minute - start) % WEEK < length for start, length in self.spans)


def parse_hours(value: Any) -> Hours | None:
    """Read a text such as `Tue-Sun 10:00-18:00`, a list of those, or a mapping from days to times."""
    if not value:
        return None
    if isinstance(value, dict):
        value = [f"{days} {times}" for days, times in value.items()]
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    try:
        return Hours(tuple(_spans(text)))
    except ValueError:
        raise UserError(
            f"'hours' cannot be '{text[:100]}'. Write 10:00-18:00, Tue-Sun 10:00-18:00, a list of those, or always."
        ) from None


def _spans(text: str) -> list[tuple[int, int]]:
    """Days hold for the times that follow them. Times with no days before them hold for every day."""
    rest = re.sub(r"\s*[-\u2013]\s*", "-", text.strip().lower())
    if rest == "always":
        return [(0, WEEK)]
    spans: list[tuple[int, int]] = []
    days = list(range(7))
    follows_days = False
    while rest:
        part = _PART.match(rest)
        if not part:
            raise ValueError(rest)
        rest = rest[part.end() :]
        if part[1]:
            first, last = _day(part[1]), _day(part[2] or part[1])
            named = [(first + step) % 7 for step in range((last - first) % 7 + 1)]
            days = days + named if follows_days else named
        else:
            start, end = _minute(part[3], part[4]), _minute(part[5], part[6])
            length = (end - start) % DAY or DAY  # it may run past midnight
            spans += [(day * DAY + start, length) for day in days]
        follows_days = bool(part[1])
    if follows_days or not spans:
        raise ValueError("days without times")
    return spans


def _day(word: str) -> int:
    (day,) = (index for index, name in enumerate(DAYS) if name.startswith(word))
    return day


def _minute(hour: str, minute: str | None) -> int:
    minutes = 60 * int(hour) + int(minute or 0)
    if minutes > DAY:
        raise ValueError(hour)
    return minutes
