from datetime import datetime, timedelta

import pytest

from livedetect import UserError
from livedetect.daemon.config.hours import parse_hours

MONDAY = datetime(2026, 3, 2)


@pytest.mark.parametrize(
    ("value", "by_day"),
    [
        ("always", [24] * 7),
        ("0:00-24:00", [24] * 7),
        ("10:00 - 18:00", [8] * 7),
        ("Tue-Sun 10-12:30, 14.00-18", [0, *[6.5] * 6]),
        (["Sat-Mon 10:00-11:00", "wed, Friday 22:00-02:00"], [1, 0, 2, 2, 2, 3, 1]),
        ({"sun": "23:00-01:00"}, [1, 0, 0, 0, 0, 0, 1]),
    ],
)
def test_the_hours_of_each_day(value, by_day):
    hours = parse_hours(value)
    halves = [[MONDAY + timedelta(day, minutes=30 * half) for half in range(48)] for day in range(7)]
    assert [sum(map(hours.include, day)) / 2 for day in halves] == by_day


@pytest.mark.parametrize("value", ["Mon", "10:00", "25:00-26:00", "10:70-11", "T 10-18", "10am-6pm", "10-18 Mon", [[]]])
def test_other_hours_are_refused(value):
    with pytest.raises(UserError, match="Tue-Sun 10:00-18:00"):
        parse_hours(value)
